"""The region, its cells, and the map of each weighting scheme."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from geosource.describe import settled, verdicts
from geosource.engines import dbm
from geosource.engines.records import LEVEL, Significance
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
from geosource.outputs.verdict import Remark, Verdict
from geosource.prepare import residence
from geosource.running.context import Context
from geosource.space.grid import Grid
from geosource.space.ground import LARGEST_SCALE_ERROR, Ground
from geosource.space.units import round_number

_RESAMPLES_FOR_COLOURS = 99
_MOST_CELLS = 1_000_000
_MOST_PAIRS = 400_000_000  # of a circle point with a cell or an address


@dataclass(frozen=True)
class Canvas:
    """The region and the cells that cover it."""

    ground: Ground
    region: shapely.Geometry  # on the plane
    grid: Grid
    inside: np.ndarray  # positions in the grid
    cells: np.ndarray  # their middles on the plane

    @classmethod
    def over(cls, ground: Ground, region: shapely.Geometry, cell_size: float | None) -> "Canvas":
        """Cells of the size asked for, or about a hundred across."""
        box = np.array([region.bounds])
        cell = cell_size or round_number(np.max(box[0, 2:] - box[0, :2]) / 100)
        grid = Grid.covering(ground, box, cell, _MOST_CELLS)
        middles = ground.xy_to_plane(grid.centres(), grid.crs)
        inside = np.flatnonzero(shapely.intersects_xy(region, *middles.T))
        if len(inside) < 4:
            raise InputError("The region holds fewer than four cells. Give a smaller --cell-size.")
        return cls(ground, region, grid, inside, middles[inside])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values by cell over the whole grid, with one more NaN for places off it."""
        full = np.full(self.grid.width * self.grid.height + 1, np.nan)
        full[self.inside] = values
        return full


@dataclass(frozen=True)
class Answer:
    """The results of a dbm study."""

    people: People
    canvas: Canvas
    against: str  # the reference, as a phrase
    main: dbm.RiskMap
    ratio: np.ndarray
    others: dict[str, dbm.RiskMap]  # the other weighting schemes, for looking only
    doubts: dict[str, float]
    p0: float
    scheme: str | None  # of the weights, if there are histories
    cautions: list[Remark]
    inhabited: np.ndarray  # every address, and every place of the reference

    @cached_property
    def peak(self) -> dict[str, float]:
        """The cell with the highest score, in the input's CRS."""
        top = int(np.argmax(self.main.score))
        ground = self.canvas.ground
        x, y = ground.xy_from_plane(self.canvas.cells[top : top + 1], ground.crs)[0]
        score = self.main.score[top]
        p = self.main.p_map[top]
        return {"x": x, "y": y, "score": score, "p": p, "ratio": self.ratio[top]}

    @property
    def test(self) -> Significance:
        """The peak against the highest scores of the resampled maps."""
        form = "permutation" if self.against == "controls" else "simulated"
        return Significance(
            "map_maximum", form, self.peak["score"], self.peak["p"], len(self.main.maxima), True
        )

    @property
    def verdict(self) -> Verdict:
        """The finding."""
        return verdicts.because(verdicts.reason_from_p(self.peak["p"]), self.cautions)

    @property
    def totals(self) -> tuple[int, int]:
        """Cases and controls."""
        return int(self.people.is_case.sum()), int((~self.people.is_case).sum())

    @property
    def basis(self) -> tuple[float, ...]:
        """A window holds p0 of the people, so a map of a few cases would show roughly where each lived."""
        return tuple(total * min(2 * self.p0, 1) for total in self.totals)


def answer(context: Context, settings: DbmSettings) -> Answer:
    """Read the people, their histories and the reference, and map them."""
    columns = settings.columns
    mapping = settings.mapping
    weighting = settings.residence.weighting
    has_reference = mapping.reference is not None or mapping.uniform
    how = mapping.comparison
    with context.bars.stage("reading"):
        table = with_ids(read_table(settings.data, "PEOPLE", context.reader), columns.id)
        table, is_case = _with_status(table, settings.status, has_reference)
        stays = residence.stays_of(settings.residence, columns, table)
        located = at_one_address(table, is_case, columns.x, columns.y) if stays is None else stays
        ground = located.ground
        xy = located.xy
        population = None
        if mapping.reference is not None:
            population = reference.read_reference(
                mapping.reference, mapping.population, ground, context.reader
            )
            xy = np.vstack([xy, population[0]])
        region = _region(mapping, context.reader, ground, xy)
        if isinstance(located, People):
            people = located
            doubts = dict[str, float]()
        else:
            stays = located.within(region)
            people, doubts = residence.checked_residents(weighting, table, is_case, stays)
        outside = people.mean(shapely.intersects_xy(region, *people.xy.T)) == 0
        people = people.without(outside, "outside the region")
        people.record_totals()
        canvas = Canvas.over(ground, region, settings.drawing.cell_size)
        mapper = _Mapper(mapping, canvas, population)
    with context.bars.stage("mapping"):
        compared = mapper.compare(people)
        count = settings.effort.refits
        main = dbm.resampled_map(compared, how, context.replicator, count)
        ratio = dbm.score_map(compared, "ratio")
        del compared
        others = {}
        few = min(count, _RESAMPLES_FOR_COLOURS)
        for name, group in _otherwise_weighted(table, is_case, stays, weighting):
            if group.is_case.any() and (has_reference or not group.is_case.all()):
                others[name] = dbm.resampled_map(
                    mapper.compare(group), how, context.replicator.branch(name), few
                )
    cautions = []
    if has_reference and mapping.resample == "addresses" and len(people.xy) > len(people):
        cautions.append(verdicts.ADDRESSES_APART)
        context.audit.warn(f"{cautions[0].sentence} --resample people avoids this.")
    if mapping.uniform and main.p_map.min() <= LEVEL:
        cautions.append(verdicts.EVEN_SPREAD)
    context.settled.update(
        simulations=count,
        cell_size=settled.cell_of(canvas.grid),
        weights=settled.of_weights(settings.residence),
    )
    against = "controls"
    if has_reference:
        against = "an even spread" if mapping.uniform else "the reference population"
    scheme = None if stays is None else weighting.scheme
    inhabited = people.xy if population is None else np.vstack([people.xy, population[0]])
    maps = (main, ratio, others, doubts)
    return Answer(people, canvas, against, *maps, mapping.p0, scheme, cautions, inhabited)


def _with_status(table: Table, status: Status, has_reference: bool) -> tuple[Table, np.ndarray]:
    """The people, and who is a case. Against a reference, only cases are kept."""
    if has_reference and not status.case and not table.find(CASE_NAMES):
        return table, np.ones(len(table), bool)
    table, is_case = read_status(table, status.case, status.control)
    if has_reference:
        return table.without(~is_case, "a control, and a reference was given"), is_case[is_case]
    return table, is_case


def _otherwise_weighted(
    table: Table, is_case: np.ndarray, stays: Stays | None, weighting: Weighting
) -> Iterator[tuple[str, People]]:
    """The people who have an address under each of the other schemes."""
    for name in residence.SCHEMES:
        is_usable = name != "incubation" or weighting.incubation_median
        if stays is not None and is_usable and name != weighting.scheme:
            weighing = residence.weigh(stays, weighting, name)
            group = residence.residents(table, is_case, stays, weighing)
            yield name, group.take(np.unique(group.owner))


def _region(mapping: Mapping, reader: Reader, ground: Ground, xy: np.ndarray) -> shapely.Geometry:
    """`--region`, or a box round the data, rounded outwards so that its edges mark nobody's home."""
    audit = reader.audit
    audit.note(ground.describe())
    if ground.scale_error > LARGEST_SCALE_ERROR:
        audit.warn(
            f"The region is so wide that its one projection is up to {ground.scale_error:.1%} out."
        )
    if mapping.region is not None:
        return reference.read_polygons(mapping.region, "--region", ground, reader)
    low = np.nanmin(xy, axis=0)
    high = np.nanmax(xy, axis=0)
    if (high == low).all():
        raise InputError(
            "Everyone lives at one place, so there is nothing to map. Check the coordinates."
        )
    if mapping.uniform:
        audit.warn("No --region was given, so the even spread is over a box round the addresses.")
    step = round_number((high - low).max() / 100)
    return shapely.box(*(np.ceil(low / step) - 1) * step, *(np.floor(high / step) + 1) * step)


class _Mapper:
    """The circle points and the reference, which every weighting scheme shares."""

    def __init__(
        self, mapping: Mapping, canvas: Canvas, population: tuple[np.ndarray, np.ndarray] | None
    ) -> None:
        self.canvas = canvas
        self.p0 = mapping.p0
        region = canvas.region
        centre = shapely.get_coordinates(shapely.minimum_bounding_circle(region).centroid)[0]
        self.circle = dbm.circle_points(
            centre, shapely.minimum_bounding_radius(region), mapping.circle_points
        )
        if mapping.uniform:
            places = reference.lattice(region)
            population = places, np.ones(len(places))
        if population is not None:
            rows = np.flatnonzero(
                shapely.intersects_xy(region, *population[0].T) & (population[1] > 0)
            )
            if len(rows) < 2:
                raise InputError(
                    "The reference has no people in the region. Check its coordinates and --population."
                )
            rows = rows[np.lexsort((population[1][rows], *population[0][rows].T))]
            population = population[0][rows], population[1][rows]
        self.population = population
        self.whole_people = mapping.resample == "people"

    def compare(self, people: People) -> dbm.Comparison:
        places = (
            len(self.canvas.cells)
            + len(people.xy)
            + (len(self.population[0]) if self.population else 0)
        )
        if places * len(self.circle) > _MOST_PAIRS:
            raise InputError(
                "Circle points times cells and addresses is past the limit of "
                f"{_MOST_PAIRS:,}. Give fewer --circle-points."
            )
        people = people.take(
            np.lexsort([people.is_case, *(people.mean(axis).round(3) for axis in people.xy.T)])
        )
        common = self.canvas.cells, self.circle, self.p0, people.xy
        if self.population is not None:
            owner = people.owner if self.whole_people else None
            return dbm.AgainstPopulation(*common, people.share, *self.population, owner)
        check_both_groups(people)
        return dbm.AgainstControls(*common, people.owner, people.share, people.is_case)
