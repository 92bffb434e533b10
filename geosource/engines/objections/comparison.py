"""Cases and what they are compared with, in a form that can be corrected and tested again."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geosource.engines import regression
from geosource.engines.records import Estimate
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive, observations
from geosource.engines.spatial.noise import Noise, widened
from geosource.engines.spatial.null import SpatialNull
from geosource.engines.spatial.observations import Observations

_Z = 1.959963984540054
_NO_LIMIT = (
    15.0  # a log ratio this large, over a column's range, means that the cases are separated
)


@dataclass(frozen=True)
class Slope:
    """A log ratio of risks or odds, for one unit of a column."""

    value: float
    standard_error: float  # as the plain Poisson, binomial or conditional model has it
    noise: float  # the standard deviation that noise adds

    def ratio(self, step: float = 1.0, *, plain: bool = False) -> Estimate:
        """The ratio for a step of the column, with 95% limits that allow for noise unless `plain`."""
        if not np.isfinite(self.value):
            return Estimate(float(np.exp(self.value)), np.nan, np.nan)
        with np.errstate(over="ignore"):
            ends = np.exp(step * (self.value + _Z * self.standard_error * np.array([0, -1, 1])))
        found = Estimate(*ends.tolist())
        return found if plain else widened(found, step * self.noise)


@dataclass(frozen=True)
class Comparison:
    """Observations, and the scores that a one-sided test is run on."""

    data: Observations
    base: np.ndarray  # expected counts; in a binomial or matched design, a known factor of the odds
    scores: dict[str, np.ndarray]
    radius: float  # it sets how far noise may reach
    foci: int = 1
    others: dict[str, np.ndarray] | None = None  # untested scores, which also shape the cells

    @cached_property
    def null(self) -> SpatialNull:
        return SpatialNull(self.data, self.scores, self.radius, others=self.others, foci=self.foci)

    @cached_property
    def noise(self) -> Noise:
        return self.null.weigh_noise()

    @property
    def stratum(self) -> np.ndarray:
        """The groups that have a level of their own."""
        return self.data.site if self.data.sets is None else self.data.sets

    def test(self, replicator: Replicator, simulations: int | None) -> adaptive.AdaptiveTest | None:
        """The test in its spatial form, or None if no score can vary."""
        if not self.null.shapes:
            return None
        return adaptive.run(self.null, self.noise, replicator, simulations)

    def corrected(
        self,
        *,
        base: np.ndarray | float = 1.0,
        cases: np.ndarray | float = 1.0,
        covariates: np.ndarray | None = None,
    ) -> "Comparison":
        """With the base or the cases multiplied, or with other covariates, and the null fitted anew."""
        data = self.data
        if data.sets is not None:  # a set keeps its one case, so its odds are corrected instead
            base = base / cases
            cases = 1.0
        counted = data.cases * cases
        base = self.base * base
        covariates = data.covariates if covariates is None else covariates
        if data.totals is None:
            means = regression.null_means(counted, base, covariates, self.stratum)
            data = replace(data, cases=counted, offset=base, means=means, covariates=covariates)
        else:
            totals = data.totals - data.cases + counted
            fitted = observations.proportions(counted, totals, data.xy, covariates, data.site, base)
            data = replace(fitted, inflation=data.inflation)
        return replace(self, data=data, base=base)

    def slopes(self, columns: np.ndarray) -> list[Slope]:
        """The regression on some columns at once, with the covariates and each stratum's level."""
        columns = columns.astype(float)
        usable = regression.independent_rows(
            np.vstack([self.data.covariates, columns]), self.stratum
        )
        kept = np.flatnonzero(usable[len(self.data.covariates) :])
        found = [Slope(np.nan, np.nan, np.nan)] * len(columns)
        if len(kept) == 0 or not self.null.shapes:
            return found
        spans = np.ptp(columns[kept], axis=1)
        fit = self.data.regress(columns[kept] / spans[:, None])
        values = fit.slopes
        errors = np.sqrt(np.diag(fit.covariance))
        for place, (row, value, error, span) in enumerate(zip(kept, values, errors, spans)):
            others = np.vstack([self.data.covariates, columns[np.delete(kept, place)]])
            own = regression.residualise(columns[[row]], others, self.data.weight, self.stratum)
            noise = self.null.slope_spread(self.noise, own[0])
            if abs(value) > _NO_LIMIT and error > _NO_LIMIT:
                value = np.copysign(np.inf, value)
            found[row] = Slope(float(value / span), float(error / span), noise)
        return found
