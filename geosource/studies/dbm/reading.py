"""Reading and checking a dbm study's people, their histories, the reference and the region."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from geosource.engines.dbm import MOST_PAIRS
from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.inputs.reader import Reader
from geosource.inputs.records import reference
from geosource.inputs.records.histories import Stays
from geosource.inputs.records.people import (
    CASE_NAMES,
    People,
    at_one_address,
    check_both_groups,
    read_status,
    with_ids,
)
from geosource.inputs.table import Table
from geosource.options.data import Status, Weighting
from geosource.options.methods import Mapping
from geosource.options.studies import DbmSettings
from geosource.prepare import residence
from geosource.prepare.boundaries import read_boundaries
from geosource.prepare.participants import years_of_diagnosis
from geosource.running.context import Context
from geosource.space.ground import LARGEST_SCALE_ERROR, Ground
from geosource.studies.dbm.region import StudyRegion, box_round


@dataclass(frozen=True)
class Population:
    """A reference population: places on the plane, and how many people live at each."""

    xy: np.ndarray
    people: np.ndarray


@dataclass(frozen=True)
class Inputs:
    """Everything that a dbm study reads."""

    people: People
    region: StudyRegion
    population: Population | None  # within the region; None if cases are compared with controls
    inhabited: np.ndarray  # every address, and every place of the user's reference
    years: tuple[int, ...]  # the first and last in which a case was diagnosed, if the file says
    scheme: str | None  # how past addresses are weighted, if there are histories
    other_weightings: dict[str, People]  # by scheme; they are mapped, but not tested
    weight_in_doubt: dict[str, float]  # mean shares that fell in gaps, overlaps or unknown places
    redraws_addresses: bool  # whether the null treats one person's addresses as independent
    boundaries: gpd.GeoSeries | None
    # For the public map. They are the user's own, since the default region follows the homes.
    public_outlines: gpd.GeoSeries | None


def read(context: Context, settings: DbmSettings) -> Inputs:
    """Read and check every file and option."""
    reader = context.reader
    columns = settings.columns
    mapping = settings.mapping
    weighting = settings.residence.weighting
    has_reference = mapping.reference is not None or mapping.uniform

    table = with_ids(read_table(settings.data, "PEOPLE", reader), columns.id)
    table, is_case = _with_status(table, settings.status, has_reference)
    if table.traits.has_heights or (table.geometry is None and table.find(["z"])):
        context.audit.warn(
            f"{table.name} has heights, which were ignored, since the map is flat. In Python, "
            "geosource.dbm_score scores places in three dimensions."
        )
    located = residence.stays_of(settings.residence, columns, table)
    addresses = at_one_address(table, is_case, columns.x, columns.y) if located is None else located
    ground = addresses.ground
    population = _read_population(mapping, ground, reader)
    outline = _read_outline(mapping, ground, reader, _places(addresses.xy, population))

    if isinstance(addresses, People):
        people = addresses
        scheme = None
        weight_in_doubt = dict[str, float]()
        other_weightings = dict[str, People]()
    else:
        stays = addresses.within(outline)
        people, weight_in_doubt = residence.checked_residents(weighting, table, is_case, stays)
        scheme = weighting.scheme
        other_weightings = _other_weightings(table, is_case, stays, weighting, has_reference)
    is_outside = people.mean(shapely.intersects_xy(outline, people.xy)) == 0
    people = people.without(is_outside, "outside the region")
    people.record_totals()

    region = StudyRegion.within(outline, ground, settings.drawing.cell_size)
    inhabited = _places(people.xy, population)
    if mapping.uniform:
        lattice = reference.lattice(outline)
        population = Population(lattice, np.ones(len(lattice)))
    if population is None:
        check_both_groups(people)
    else:
        population = _within(population, outline)
    for group in (people, *other_weightings.values()):
        _check_size(len(region.cells) + len(_places(group.xy, population)), mapping.circle_points)

    has_moves = len(people.xy) > len(people)
    redraws_addresses = has_reference and has_moves and mapping.resample == "addresses"
    if redraws_addresses:
        context.audit.warn(
            "Each past address was redrawn on its own. Real people move short distances, so the "
            "test may overstate the evidence. --resample people avoids this."
        )
    boundaries = read_boundaries(settings.drawing.boundaries, reader, ground)
    public_outlines = boundaries
    if boundaries is None:
        public_outlines = read_boundaries(mapping.region, reader, ground)
    return Inputs(
        people=people,
        region=region,
        population=population,
        inhabited=inhabited,
        years=years_of_diagnosis(people.table.take(people.is_case), scheme and columns.diagnosed),
        scheme=scheme,
        other_weightings=other_weightings,
        weight_in_doubt=weight_in_doubt,
        redraws_addresses=redraws_addresses,
        boundaries=boundaries,
        public_outlines=public_outlines,
    )


def _with_status(table: Table, status: Status, has_reference: bool) -> tuple[Table, np.ndarray]:
    """The people, and who is a case. Against a reference, only cases are kept."""
    if has_reference and not status.case and not table.find(CASE_NAMES):
        return table, np.ones(len(table), bool)
    table, is_case = read_status(table, status.case, status.control)
    if has_reference:
        return table.without(~is_case, "a control, and a reference was given"), is_case[is_case]
    return table, is_case


def _read_population(mapping: Mapping, ground: Ground, reader: Reader) -> Population | None:
    if mapping.reference is None:
        return None
    xy, people = reference.read_reference(mapping.reference, mapping.population, ground, reader)
    return Population(xy, people)


def _places(addresses: np.ndarray, population: Population | None) -> np.ndarray:
    """The addresses, and the places of any reference population."""
    if population is None:
        return addresses
    return np.vstack([addresses, population.xy])


def _read_outline(
    mapping: Mapping, ground: Ground, reader: Reader, xy: np.ndarray
) -> shapely.Geometry:
    """The polygons of `--region`, or else a box round the places `xy`."""
    audit = reader.audit
    audit.note(ground.describe())
    if ground.scale_error > LARGEST_SCALE_ERROR:
        audit.warn(
            f"The region is so wide that its one projection is up to {ground.scale_error:.1%} out."
        )
    if mapping.region is not None:
        return reference.read_polygons(mapping.region, "--region", ground, reader)
    box = box_round(xy)
    if mapping.uniform:
        audit.warn("No --region was given, so the even spread is over a box round the addresses.")
    return box


def _within(population: Population, outline: shapely.Geometry) -> Population:
    """The inhabited places inside an outline, in an order that does not depend on the file's."""
    is_kept = shapely.intersects_xy(outline, population.xy) & (population.people > 0)
    if is_kept.sum() < 2:
        raise InputError(
            "The reference has no people in the region. Check its coordinates and --population."
        )
    xy = population.xy[is_kept]
    people = population.people[is_kept]
    order = np.lexsort((people, xy[:, 0], xy[:, 1]))
    return Population(xy[order], people[order])


def _other_weightings(
    table: Table, is_case: np.ndarray, stays: Stays, weighting: Weighting, has_reference: bool
) -> dict[str, People]:
    """The people who have an address under each other scheme that leaves something to compare."""
    groups = {}
    for scheme in residence.SCHEMES:
        if scheme == weighting.scheme:
            continue
        if scheme == "incubation" and not weighting.incubation_median:
            continue
        weights = residence.weigh(stays, weighting, scheme)
        group = residence.residents(table, is_case, stays, weights)
        group = group.take(np.unique(group.owner))
        if group.is_case.any() and (has_reference or not group.is_case.all()):
            groups[scheme] = group
    return groups


def _check_size(places: int, circle_points: int) -> None:
    if places * circle_points > MOST_PAIRS:
        raise InputError(
            "Circle points times cells and addresses is past the limit of "
            f"{MOST_PAIRS:,}. Give fewer --circle-points."
        )
