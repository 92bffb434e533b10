"""Before and after. Given an area's total, its later cases are binomial, so what lasts cancels."""

from dataclasses import dataclass

import numpy as np

from geosource.engines import regression
from geosource.engines.likelihood.designs import Design, Exposure
from geosource.engines.likelihood.surface_kernel import SETS
from geosource.engines.objections.comparison import Comparison
from geosource.engines.spatial import observations

_MOST_LEVELS = 10


@dataclass(frozen=True)
class Periods:
    """Counts in areas that expect some cases in each period. Rows are before, and then after."""

    observed: np.ndarray
    expected: np.ndarray
    xy: np.ndarray
    covariates: dict[str, np.ndarray]  # of the change; what they do in both periods cancels
    site: np.ndarray  # each has its own overall change

    def _take(self, rows: np.ndarray) -> "Periods":
        """Some of the areas."""
        covariates = {name: column[rows] for name, column in self.covariates.items()}
        counts = self.observed[:, rows], self.expected[:, rows]
        return Periods(*counts, self.xy[rows], covariates, self.site[rows])

    def comparison(self, scores: dict[str, np.ndarray], radius: float) -> Comparison:
        """For tests and ratios that allow for noise in the change."""
        odds = self.expected[1] / self.expected[0]
        totals = self.observed.sum(axis=0)
        covariates = regression.stacked(self.covariates, len(odds))
        data = observations.proportions(
            self.observed[1], totals, self.xy, covariates, self.site, odds
        )
        return Comparison(data, odds, scores, radius)

    def design(self, distance: np.ndarray) -> tuple[Design, Exposure]:
        """For any curve: each area is a set of two periods, and the source acts only in the second.

        Past a few sites, their levels are those of the null, and only one more is fitted.
        """
        rows = np.flatnonzero(self.observed.sum(axis=0) > 0)
        areas = self._take(rows)
        later = np.tile([0.0, 1.0], len(rows))
        expected = areas.expected.copy()
        sites = np.unique(areas.site)
        levels = {"rho": later}
        if len(sites) > _MOST_LEVELS:
            plain = Periods(areas.observed, expected, areas.xy, {}, areas.site).comparison({}, 1.0)
            chance = (plain.data.means / areas.observed.sum(axis=0)).clip(1e-9, 1 - 1e-9)
            expected = np.array([1 - chance, chance])
        elif len(sites) > 1:
            levels = {f"rho[{each + 1}]": later * (areas.site == each).repeat(2) for each in sites}
        columns = regression.stacked(areas.covariates, len(rows))
        usable = regression.independent_rows(columns, areas.site)
        covariates = {
            name: later * (column - column.mean()).repeat(2)
            for name, column, use in zip(areas.covariates, columns, usable)
            if use
        }
        outcome = areas.observed.T.ravel().astype(float)
        set_ends = 2 * np.arange(1, len(rows) + 1)
        design = Design(SETS, outcome, expected.T.ravel(), covariates, set_ends, levels=levels)
        return design, Exposure(distance[rows].repeat(2)[None], active=later[None])
