"""The distance-based map of each weighting scheme, its peak and its significant zones."""

from dataclasses import dataclass

import numpy as np
import shapely

from geosource.engines import dbm
from geosource.engines.records import LEVEL, Significance
from geosource.inputs.records.people import People
from geosource.options.methods import Mapping
from geosource.options.studies import DbmSettings
from geosource.running import settled
from geosource.running.context import Context
from geosource.space.contours import zones_below
from geosource.studies.dbm.reading import Inputs
from geosource.studies.dbm.region import StudyRegion

_RESAMPLES_FOR_COLOURS = 99


@dataclass(frozen=True)
class Peak:
    """The cell with the highest score. Its coordinates are in the input's CRS."""

    x: float
    y: float
    score: float
    p: float  # allowing for the whole map
    ratio: float  # the cases' share over the share expected


@dataclass(frozen=True)
class Zone:
    """Adjoining cells that are significant, allowing for the whole map."""

    outline: shapely.Geometry  # in the grid's CRS
    cells: int
    score: float  # the highest
    p: float  # the least


@dataclass(frozen=True)
class Analysis:
    """The results of a dbm study."""

    inputs: Inputs
    risk_map: dbm.RiskMap
    ratio: np.ndarray  # by cell: the cases' share over the share expected
    other_maps: dict[str, dbm.RiskMap]  # by weighting scheme; for looking at, not for testing
    peak: Peak
    zones: list[Zone]
    test: Significance  # of the peak, against the highest score of each resampled map

    @property
    def totals(self) -> tuple[int, int]:
        """The numbers of cases and of controls."""
        is_case = self.inputs.people.is_case
        return int(is_case.sum()), int((~is_case).sum())


def analyse(context: Context, settings: DbmSettings, inputs: Inputs) -> Analysis:
    """Map the cases against the controls or the reference, and test the map by resampling."""
    mapping = settings.mapping
    region = inputs.region
    resamples = settings.effort.refits
    with context.bars.stage("mapping"):
        comparison = _comparison(inputs.people, inputs, mapping)
        risk_map = dbm.resampled_map(comparison, mapping.comparison, context.replicator, resamples)
        ratio = dbm.score_map(comparison, "ratio")
        del comparison  # its windows are the largest arrays of the study
        other_maps = {}
        for scheme, people in inputs.other_weightings.items():
            other_maps[scheme] = dbm.resampled_map(
                _comparison(people, inputs, mapping),
                mapping.comparison,
                context.replicator.branch(scheme),
                min(resamples, _RESAMPLES_FOR_COLOURS),
            )
    context.settled.update(
        simulations=resamples,
        cell_size=settled.cell_of(region.grid),
        weights=inputs.scheme,
    )
    peak = _peak(region, risk_map, ratio)
    form = "permutation" if inputs.population is None else "simulated"
    return Analysis(
        inputs=inputs,
        risk_map=risk_map,
        ratio=ratio,
        other_maps=other_maps,
        peak=peak,
        zones=_significant_zones(region, risk_map),
        test=Significance("map_maximum", form, peak.score, peak.p, resamples, primary=True),
    )


def _comparison(people: People, inputs: Inputs, mapping: Mapping) -> dbm.Comparison:
    """These people's cases, set against their controls or against the reference population."""
    region = inputs.region
    centre = shapely.get_coordinates(shapely.minimum_bounding_circle(region.outline).centroid)[0]
    radius = shapely.minimum_bounding_radius(region.outline)
    circle = dbm.circle_points(centre, radius, mapping.circle_points)
    # Sorted, so that a seed's numbers do not depend on the order of the file's rows.
    mean_x = people.mean(people.xy[:, 0]).round(3)
    mean_y = people.mean(people.xy[:, 1]).round(3)
    people = people.take(np.lexsort([people.is_case, mean_x, mean_y]))
    if inputs.population is None:
        return dbm.AgainstControls(
            cells=region.cells,
            circle=circle,
            p0=mapping.p0,
            addresses=people.xy,
            owner=people.owner,
            share=people.share,
            is_case=people.is_case,
        )
    return dbm.AgainstPopulation(
        cells=region.cells,
        circle=circle,
        p0=mapping.p0,
        addresses=people.xy,
        share=people.share,
        places=inputs.population.xy,
        people=inputs.population.people,
        owner=people.owner if mapping.resample == "people" else None,
    )


def _peak(region: StudyRegion, risk_map: dbm.RiskMap, ratio: np.ndarray) -> Peak:
    top = int(np.argmax(risk_map.score))
    x, y = region.ground.xy_from_plane(region.cells[[top]], region.ground.crs)[0]
    return Peak(x=x, y=y, score=risk_map.score[top], p=risk_map.p_map[top], ratio=ratio[top])


def _significant_zones(region: StudyRegion, risk_map: dbm.RiskMap) -> list[Zone]:
    grid = region.grid
    p = region.on_grid(risk_map.p_map)[:-1].reshape(grid.height, grid.width)
    is_outside = ~(p <= LEVEL)
    x = grid.centres(rows=range(1))[:, 0]
    y = grid.centres(columns=range(1))[:, 1]
    centres = grid.centres()[region.inside]
    zones = []
    for outline in zones_below(is_outside[::-1].astype(float), x, y[::-1], 0.5):
        held = shapely.contains_xy(outline, centres)
        zones.append(
            Zone(outline, int(held.sum()), risk_map.score[held].max(), risk_map.p_map[held].min())
        )
    return zones
