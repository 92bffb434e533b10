"""Tumours: each patient's preferred side, and the one place where the tumour began."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import counted
from geosource.inputs.names import plain
from geosource.inputs.records.people import PERSON_ID_NAMES
from geosource.inputs.table import Table
from geosource.inputs.volumes import read_mask
from geosource.space.voxels import Voxels

MOST_TUMOURS = 5_000
SIDES = ("left", "right", "both")
LEFT, RIGHT, BOTH = range(3)
_SIDE_OF = {"left": LEFT, "l": LEFT, "right": RIGHT, "r": RIGHT, "both": BOTH, "b": BOTH}
_SIDE_NAMES = ("side", "preferred_side", "phone_side")
_FILE_NAMES = ("origin", "mask", "nifti", "file", "path")


@dataclass(frozen=True)
class Tumours:
    """A row for each patient."""

    table: Table
    xyz: np.ndarray  # millimetres
    side: np.ndarray  # LEFT, RIGHT or BOTH

    def take(self, rows: np.ndarray) -> "Tumours":
        """Some patients, by mask or position."""
        return Tumours(self.table.take(rows), self.xyz[rows], self.side[rows])

    def without(self, rows: np.ndarray, reason: str) -> "Tumours":
        """The patients less some, who are counted as left out."""
        self.table.without(rows, reason)
        return self.take(~rows)


def with_sides(table: Table, id_column: str | None, name: str | None) -> tuple[Table, np.ndarray]:
    """The rows whose preferred side is known, and that side."""
    id_column = table.find_ids(id_column, PERSON_ID_NAMES)
    table = table.labelled(id_column, unique=False) if id_column else table
    if len(set(table.ids)) > MOST_TUMOURS:
        raise InputError(
            f"{table.name} is past the limit of {MOST_TUMOURS:,} patients. Study them in groups."
        )
    column = table.choose(name, _SIDE_NAMES, "--side", "the preferred side for the phone")
    table = table.without(table.is_missing(column), "no preferred side")
    side = table.text(column).str.lower().astype(object).map(_SIDE_OF)
    cure = "Write left, right or both, or leave the cell empty if it is not known."
    table.check(side.isna().to_numpy(), column, "the side is not known", cure)
    return table, side.to_numpy(int)


def check_one_value_each(table: Table, columns: tuple[str, ...]) -> None:
    """Stop if rows that share an id disagree in a column that describes the patient."""
    for name in columns:
        column = table.column(name.removesuffix(":category"), "--covariate or --strata")
        values = table.text(column).groupby(table.ids).transform("nunique").to_numpy()
        table.check(
            values > 1,
            column,
            "one id has several values",
            "Repeat a patient's value on each of their rows.",
        )


def file_column(table: Table, name: str | None, x: str | None) -> str | None:
    """The column that names each patient's NIfTI file, if that is how the tumours are given."""
    if name:
        return table.column(name, "--origin")
    column = None if x or table.find(["x", "x_mm", "i"]) else table.find(_FILE_NAMES)
    return column if column and table.text(column).str.contains(r"(?i)\.nii").any() else None


def from_files(
    table: Table, side: np.ndarray, column: str, folder: Path, centroid: bool
) -> Tumours:
    """Tumours from a NIfTI mask each, whose paths are relative to `folder`."""
    cure = "Give each patient one row."
    table.check(pd.Series(table.ids).duplicated().to_numpy(), None, "an id is repeated", cure)
    xyz = np.full((len(table), 3), np.nan)
    marked = np.zeros(len(table), int)
    for row, name in enumerate(table.text(column)):
        if name:
            path = folder / name.replace("\\", "/")
            voxels = read_mask(path, f"{table.name}, column {column!r}", table.reader).centres
            xyz[row] = voxels.mean(axis=0) if len(voxels) else np.nan
            marked[row] = len(voxels)
    return _single(Tumours(table, xyz, side), marked, centroid)


def from_columns(
    table: Table,
    side: np.ndarray,
    names: tuple[str | None, ...],
    unit: str | None,
    mask: Voxels | None,
    centroid: bool,
) -> Tumours:
    """Tumours from three columns. Rows that share an id are one tumour's origin voxels."""
    columns = [
        table.choose(name, (axis, f"{axis}_mm", f"{axis}_cm", index), f"--{axis}", axis)
        for name, axis, index in zip(names, "xyz", "ijk")
    ]
    if len(set(columns)) < 3:
        raise InputError("--x, --y and --z must name three different columns.")
    values = np.column_stack([table.numbers(column, missing=True) for column in columns])
    if unit is None and [plain(each) for each in columns] == ["i", "j", "k"]:
        raise InputError(
            f"{table.name} seems to hold voxel indices. Say where they start: --coordinates voxel "
            "for 0, or voxel1 for 1."
        )
    unit = unit or ("cm" if all(plain(each).endswith("cm") for each in columns) else "mm")
    if unit.startswith("voxel"):
        if mask is None:
            raise InputError("Voxel indices need --mask, whose affine turns them into millimetres.")
        values = mask.to_millimetres(values - (unit == "voxel1"))
    return _by_patient(Tumours(table, values * (10 if unit == "cm" else 1), side), centroid)


def _by_patient(rows: Tumours, centroid: bool) -> Tumours:
    patient = pd.factorize(rows.table.ids)[0]
    first = np.unique(patient, return_index=True)[1]
    cure = "Correct it, or name a column that tells patients apart with --id."
    rows.table.check(rows.side != rows.side[first][patient], None, "one id has two sides", cure)
    voxels = pd.DataFrame(rows.xyz).assign(patient=patient).dropna()
    if repeats := voxels.duplicated().sum():
        rows.table.audit.warn(
            f"{rows.table.name}: {counted(repeats, 'row')} only repeated an id and a place, and "
            "counted once."
        )
    grouped = voxels.drop_duplicates().groupby("patient")
    everyone = range(len(first))
    tumours = replace(rows.take(first), xyz=grouped.mean().reindex(everyone).to_numpy())
    return _single(tumours, grouped.size().reindex(everyone, fill_value=0).to_numpy(), centroid)


def _single(tumours: Tumours, marked: np.ndarray, centroid: bool) -> Tumours:
    """Those with one origin voxel, or on request several."""
    tumours = tumours.without(marked == 0, "no origin marked")
    several = marked[marked > 0] > 1
    if not centroid:
        return tumours.without(several, "several origin voxels; --centroid would keep it")
    if several.any():
        tumours.table.audit.note(
            f"{counted(several.sum(), 'tumour')} with several origin voxels lay at their centroid."
        )
    return tumours
