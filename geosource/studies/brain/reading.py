"""Reading a brain study's patients, and checking them against the ears and the head."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geosource.engines import distances
from geosource.errors import InputError
from geosource.inputs import covariates as covariate_columns
from geosource.inputs.audit import Audit
from geosource.inputs.files import open_account, read_table, split_name
from geosource.inputs.reader import Reader
from geosource.inputs.records import tumours as reading
from geosource.inputs.records.tumours import BOTH, LEFT, RIGHT, SIDES, Tumours
from geosource.inputs.volumes import read_mask
from geosource.options.declaration import Data, refuse_given
from geosource.options.methods import Head
from geosource.options.studies import BrainSettings
from geosource.prepare.models import check_independent
from geosource.prepare.participants import years_of_diagnosis
from geosource.running.context import Context
from geosource.space.voxels import Voxels, default_head
from geosource.studies.brain.patients import Patients

_PAPER_EDGES = (55.0, 75.0, 95.0, 115.0)
_EARS_APART = (80.0, 260.0)
_LEAST_SPREAD = 25.0  # a brain in centimetres is narrower than this
_MARGIN = 5.0  # how far outside a mask a tumour may lie


@dataclass(frozen=True)
class Inputs:
    """Everything that a brain study reads."""

    patients: Patients
    edges: tuple[float, ...]  # between the bands of distance from the ear
    years: tuple[int, ...]  # the first and last in which a tumour was diagnosed, if the file says


def read(context: Context, settings: BrainSettings) -> Inputs:
    """Read and check every file and option."""
    patients = _read_patients(settings.data, settings.head, context.reader)
    edges = _band_edges(settings.laterality.bands, patients, context.audit)
    return Inputs(patients, edges, years_of_diagnosis(patients.tumours.table, None))


def _read_patients(file: Data, head: Head, reader: Reader) -> Patients:
    """Read the tumours, the ears and the grid, and keep those who can be compared."""
    mask = _read_mask(head, reader)
    table = read_table(file, "TUMOURS", reader)
    table, side = reading.with_sides(table, head.id, head.side)
    files = reading.file_column(table, head.origin, head.x)
    ears = _ears(head, reader.audit, standard=mask is not None or files is not None)
    named = (*head.covariate, *head.strata)
    reading.check_one_value_each(table, named)
    if files:
        refuse_given(head, "does not apply to NIfTI origins", ("x", "y", "z", "coordinates"))
        folder = Path() if isinstance(file, pd.DataFrame) else split_name(file)[0].parent
        tumours = reading.from_files(table, side, files, folder, head.centroid)
    else:
        names = head.x, head.y, head.z
        tumours = reading.from_columns(table, side, names, head.coordinates, mask, head.centroid)
        _check_spread(tumours, head)
    tumours = _inside(tumours, ears, mask)
    tumours = tumours.without(
        covariate_columns.incomplete(tumours.table, named), "a missing covariate"
    )
    for lacking in {LEFT, RIGHT} - set(tumours.side):
        raise InputError(
            f"{table.name} has no {SIDES[lacking]}-side user who can be used, and the method "
            "compares the two sides. Check --side."
        )
    keys = covariate_columns.read_covariates(tumours.table, named).values()
    tumours = tumours.take(np.lexsort([*keys, tumours.side, *tumours.xyz.round(6).T]))
    table.account.totals["patients"] = len(tumours.side)
    grid = default_head(ears, tumours.xyz) if mask is None else mask
    strata, dose_name, dose = _covariates(tumours, head)
    return Patients(tumours, ears, grid, strata, dose_name, dose)


def _read_mask(head: Head, reader: Reader) -> Voxels | None:
    if head.mask is None:
        return None
    mask = read_mask(head.mask, "--mask", reader)
    if not mask.inside.any():
        raise InputError("--mask has no voxel above zero. Give a mask of the brain.")
    account = open_account("--mask", reader, Path(str(head.mask)).name)
    account.totals["voxels above zero"] = mask.inside.sum()
    return mask


def _ears(head: Head, audit: Audit, standard: bool) -> np.ndarray:
    """The two ears. `standard` says that the axes are NIfTI's, where x rises to the right."""
    ears = np.array([_ear(head.left_ear, "--left-ear"), _ear(head.right_ear, "--right-ear")])
    apart = float(np.linalg.norm(ears[1] - ears[0]))
    if not _EARS_APART[0] <= apart <= _EARS_APART[1]:
        guess = " They look like centimetres." if 8 <= apart <= 26 else ""
        raise InputError(
            f"The ears are {apart:.3g} mm apart, and a head is about 170 mm wide.{guess} Give "
            "--left-ear and --right-ear in millimetres."
        )
    if ears[1, 0] - ears[0, 0] < apart / 2:
        doubt = "The ears may be swapped: x does not rise from the left ear to the right"
        if standard:
            raise InputError(f"{doubt}, as it does in NIfTI. Check --left-ear and --right-ear.")
        audit.warn(f"{doubt}. That is right only if your axes are not NIfTI's (DICOM's are not).")
    return ears


def _ear(text: str | None, option: str) -> np.ndarray:
    try:
        place = np.array([float(part) for part in (text or "").split(",")])
    except ValueError:
        place = np.empty(0)
    if len(place) != 3 or not np.isfinite(place).all():
        example = "-85,0,0" if "left" in option else "85,0,0"
        given = "missing" if text is None else repr(text)
        raise InputError(f"{option} is {given}. Give x, y and z in mm, like {option}={example}.")
    return place


def _check_spread(tumours: Tumours, head: Head) -> None:
    spread = np.ptp(tumours.xyz, axis=0).max()
    if head.coordinates is None and len(tumours.xyz) >= 5 and spread < _LEAST_SPREAD:
        raise InputError(
            f"{tumours.table.name}: all tumours lie within {spread:.3g} mm, so the coordinates look "
            "like centimetres or voxel indices. Say which with --coordinates cm, voxel or mm."
        )


def _inside(tumours: Tumours, ears: np.ndarray, mask: Voxels | None) -> Tumours:
    """Without a mask, a tumour is outside if it lies beyond an ear, or too far from both."""
    if mask is None:
        offset = tumours.xyz - ears.mean(axis=0)
        across = (ears[1] - ears[0]) / 2
        half = np.linalg.norm(across)
        outside = np.abs(offset @ across) / half > half + _MARGIN
        outside |= np.linalg.norm(offset, axis=1) > 1.9 * half
    else:
        if (mask.gap(ears) > 60).any():
            raise InputError(
                "An ear lies over 60 mm from --mask. Give the ears in the mask's own millimetres."
            )
        outside = mask.gap(tumours.xyz) > _MARGIN
    if outside.mean() > 0.2:
        cure = "Check that tumours, ears and any --mask share one origin, and check --coordinates."
        tumours.table.refuse(outside, None, "the tumour lies outside the head", cure)
    return tumours.without(outside, "outside the head")


def _covariates(
    tumours: Tumours, head: Head
) -> tuple[dict[str, np.ndarray], str | None, np.ndarray | None]:
    """A numeric covariate modifies the curve. Strata, and categories, adjust the baseline."""
    table = tumours.table
    sided = tumours.side != BOTH
    given = covariate_columns.read_covariates(table, head.covariate)
    doses = {name: given.pop(name) for name in head.covariate if name in given}
    strata = covariate_columns.read_covariates(table, head.strata) | given
    for group in (strata, doses):
        check_independent(
            {name: each[sided] for name, each in group.items()}, np.zeros(sided.sum(), np.int64)
        )
    if len(doses) > 1:
        raise InputError(
            "One --covariate, such as call time, can modify the curve. Give age or sex as --strata."
        )
    if not doses:
        if head.fourth_root or head.covariate_form != "linear":
            raise InputError("--fourth-root and --covariate-form need a numeric --covariate.")
        return strata, None, None
    name, dose = doses.popitem()
    cure = "It measures use, so it starts at 0. To adjust for something else, give --strata."
    table.check(dose < 0, table.column(name, "--covariate"), "the covariate is negative", cure)
    return strata, name, dose**0.25 if head.fourth_root else dose


def _band_edges(metres: tuple[float, ...], patients: Patients, audit: Audit) -> tuple[float, ...]:
    """The bands' edges, in mm. An empty band is refused if the user chose it, and merged otherwise."""
    given = [round(1000 * edge, 9) for edge in metres]
    edges = np.array(given or _PAPER_EDGES)
    distance = patients.ipsilateral
    occupied = np.unique(distances.band_of(distance, edges))
    if len(occupied) <= len(edges):
        empty = min(set(range(len(edges) + 1)) - set(occupied))
        where = f"beyond {edges[-1]:g}"
        if empty < len(edges):
            where = f"in the band out to {edges[empty]:g}"
        fault = (
            f"A band is empty: no tumour lies {where} mm from the preferred ear (they lie from "
            f"{distance.min():.0f} to {distance.max():.0f} mm)."
        )
        if given:
            raise InputError(f"{fault} Choose other --bands, such as 55mm,75mm,95mm,115mm.")
        audit.warn(f"{fault} It was merged with its neighbour.")
    return tuple(edges[occupied[:-1]].tolist())
