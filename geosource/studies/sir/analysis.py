"""The excess of each outcome, in each group of people and each study area."""

from dataclasses import dataclass, field, replace

import numpy as np

from geosource.engines.spatial import regional
from geosource.errors import InputError
from geosource.inference.excess import Excess, with_holm
from geosource.inference.samples import AreaCounts
from geosource.inference.wholemap import WholeMap
from geosource.options.studies import SirSettings
from geosource.prepare.samples import fitted_areas
from geosource.prepare.study_areas import typical_radius
from geosource.running.context import Context
from geosource.studies.sir.reading import Inputs

_NEXT_TO_NONE = 1e-9  # expected cases, for an area that has cases and nobody at risk


@dataclass(frozen=True)
class Comparison:
    """One row of the table."""

    site: int  # positions among the study areas, the outcomes and their subgroups
    outcome: int
    subgroup: int | None  # None for everybody
    excess: Excess


@dataclass(frozen=True)
class Analysis:
    """The table's rows, by study area, then outcome, then group. Their p-values are adjusted."""

    inputs: Inputs
    comparisons: list[Comparison]


def analyse(context: Context, settings: SirSettings, inputs: Inputs) -> Analysis:
    """Test every row, and allow for their number."""
    outcomes = inputs.counts.outcomes
    tester = _Tester(inputs, typical_radius(inputs.study_areas, inputs.counts.areas))
    by_outcome = context.each("testing outcomes", tester.of_outcome, len(outcomes))
    found = sorted((each for some in by_outcome for each in some), key=lambda each: each.site)
    for sentence in sorted(tester.warnings):
        context.audit.warn(sentence)
    if not found:
        raise InputError(
            "No cases are expected in the study area. Check its populations, or give --rates."
        )
    adjusted = with_holm([each.excess for each in found])
    return Analysis(inputs, [replace(each, excess=new) for each, new in zip(found, adjusted)])


@dataclass(frozen=True)
class _Tester:
    """Tests counts on one map. Those with people in the same areas share the map's cells."""

    inputs: Inputs
    radius: float
    warnings: list[str] = field(default_factory=list)
    _labels: dict[bytes, np.ndarray] = field(default_factory=dict)

    def of_outcome(self, number: int) -> list[Comparison]:
        """An outcome's rows: for everybody, and then for each group that can have it."""
        outcome = self.inputs.counts.outcomes[number]
        fitted = fitted_areas(outcome)
        answers = {None: self._test(outcome.name, outcome.observed, outcome.expected, fitted)}
        by_group = {
            position: self._test(
                f"{outcome.name} ({group.level})", group.observed, group.expected, fitted
            )
            for position, group in enumerate(outcome.subgroups)
        }
        return [
            Comparison(site, number, subgroup, excess)
            for subgroup, by_site in (*answers.items(), *by_group.items())
            for site, excess in by_site.items()
        ]

    def _test(
        self, name: str, observed: np.ndarray, expected: np.ndarray, fitted: np.ndarray
    ) -> dict[int, Excess]:
        """The answer in each study area that expects a case, by its position."""
        group = np.full(len(observed), regional.OUTSIDE)
        tested = {}
        for site, study_area in enumerate(self.inputs.study_areas):
            if expected[study_area.rows].sum() > 0:
                group[study_area.rows] = site
                tested[site] = study_area.rows
            elif observed[study_area.rows].sum() > 0:
                self.warnings.append(
                    f"{name} in {study_area.name}: It has cases where none are expected, so it has "
                    "no ratio and no row. Check the populations, or give --rates."
                )
        if not tested:
            return {}
        rows = np.flatnonzero((expected > 0) | (observed > 0))
        xy = self.inputs.counts.areas.centres
        rows = rows[np.lexsort(xy[rows].T)]  # so that the order of the user's rows cannot matter
        everyone = AreaCounts(
            rows=rows,
            xy=xy[rows],
            site=np.zeros(len(rows), np.int64),
            covariates={},
            observed=observed[rows],
            expected=np.maximum(expected[rows], _NEXT_TO_NONE),
        )
        key = rows.tobytes() + group[rows].tobytes()
        if key not in self._labels:
            self._labels[key] = regional.cell_labels(everyone.xy, group[rows], self.radius)
        whole = WholeMap(everyone, group[rows], self.radius, fitted[rows], label=self._labels[key])
        return {
            site: whole.excess(np.flatnonzero(np.isin(rows, inside)))
            for site, inside in tested.items()
        }
