"""Quantitative bias analysis: how large one kind of error in the data must be to overturn a test.

The data are corrected for ever larger errors of that kind, and the test is run again each time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geosource.engines.calibration import calibrated
from geosource.engines.records import LEVEL
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive
from geosource.engines.spatial.null import SpatialNull
from geosource.engines.spatial.observations import Observations
from geosource.inference.contrasts import Contrast
from geosource.inference.decision import Decision

SIMULATIONS = 1_999
# p must pass the level by four Monte Carlo standard errors, so that another seed would agree.
_MARGIN = 4 * (LEVEL * (1 - LEVEL) / SIMULATIONS) ** 0.5
SHARES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_SHIFTS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5)  # as shares of the radius
_TRIALS_OF_A_SHIFT = 5


@dataclass(frozen=True)
class TippingPoint:
    """The p-value against the size of one kind of error."""

    sizes: tuple[float, ...]
    p: tuple[float, ...]
    size: float  # the least that overturns the finding; infinite if none that was tried does


@dataclass(frozen=True)
class BiasAnalysis:
    """A decision, its p-value, and the observations that are near the source or most exposed.

    Where the p-value is small, errors are supposed to have made an excess; otherwise, to hide one.
    """

    decision: Decision[Contrast]
    p: float
    is_near: np.ndarray
    replicator: Replicator

    @property
    def has_excess(self) -> bool:
        """Whether the test found a rise, which errors would then have to explain."""
        return self.p <= LEVEL

    def miscounted_people(self) -> TippingPoint:
        """The share of the people nearby who were missed; or, of those recorded, who were not there."""
        power = -1 if self.has_excess else 1
        return self._search(lambda share: self._scaled(people=(1 - share * self.is_near) ** power))

    def doubled_cases(self) -> TippingPoint:
        """The share of recorded cases that are repeats: nearby, or else farther out."""
        where = self.is_near if self.has_excess else ~self.is_near
        return self._search(lambda share: self._scaled(cases=1 - share * where))

    def missed_cases(self) -> TippingPoint:
        """The share of true cases that were missed: farther out, or else nearby."""
        where = ~self.is_near if self.has_excess else self.is_near
        return self._search(lambda share: self._scaled(cases=1 / (1 - share * where)))

    def mismeasured(self, covariate: int) -> TippingPoint:
        """The share of a covariate's variance that is error, by regression calibration."""
        data = self.decision.null.data
        measured = data.covariates[covariate]
        others = np.delete(data.covariates, covariate, axis=0)
        known = np.vstack([others, *self.decision.contrast.scores.values()])

        def corrected(share: float) -> Observations | None:
            true, variance = calibrated(measured, share**0.5 * measured.std(), known, data.stratum)
            if np.isnan(variance):  # the covariate cannot hold so much error
                return None
            return replace(data, covariates=np.vstack([others, true / true.std()]))

        return self._search(corrected)

    def misplaced(self) -> TippingPoint:
        """The typical random shift of homes or centres, in metres, that overturns it in most trials."""
        sample = self.decision.sample
        contrast = self.decision.contrast
        sizes = [0.0]
        medians = [self.p]
        for shift in contrast.radius * np.array(_SHIFTS):
            p = []
            for trial in range(_TRIALS_OF_A_SHIFT):
                rng = self.replicator.generator(f"shift {trial}")
                offsets = rng.normal(0, shift / 2**0.5, sample.places.shape)
                p.append(self._p(contrast.misplaced(sample, offsets).null_for(sample)))
            sizes.append(float(shift))
            medians.append(float(np.median(p)))
            if self._is_overturned(medians[-1]):
                return TippingPoint(tuple(sizes), tuple(medians), sizes[-1])
        return TippingPoint(tuple(sizes), tuple(medians), np.inf)

    def _scaled(
        self, *, people: np.ndarray | float = 1.0, cases: np.ndarray | float = 1.0
    ) -> Observations:
        """The data with each observation's people at risk, or its cases, multiplied."""
        data = self.decision.null.data
        if data.sets is not None:  # a set keeps its one case, so its odds are corrected instead
            return replace(data, offset=data.offset * people / cases)
        counted = data.cases * cases
        totals = None if data.totals is None else data.totals - data.cases + counted
        return replace(data, cases=counted, totals=totals, offset=data.offset * people)

    def _p(self, null: SpatialNull) -> float:
        return adaptive.run(null, self.replicator, SIMULATIONS).p if null.shapes else np.nan

    def _is_overturned(self, p: float) -> bool:
        return p > LEVEL + _MARGIN if self.has_excess else p <= LEVEL - _MARGIN

    def _search(self, corrected: Callable[[float], Observations | None]) -> TippingPoint:
        """Step up through the shares, and then halve the last step down to one per cent."""
        tried = {0.0: self.p}

        def overturns(share: float) -> bool:
            data = corrected(share)
            if data is None:
                return False
            tried[share] = self._p(self.decision.contrast.null_of(data.refitted()))
            return self._is_overturned(tried[share])

        low = 0.0
        high = np.inf
        for share in SHARES:
            if overturns(share):
                high = share
                break
            low = share
        while 0.015 < high - low < np.inf:
            share = round((low + high) / 2, 2)
            if overturns(share):
                high = share
            else:
                low = share
        sizes = sorted(share for share, p in tried.items() if np.isfinite(p))
        return TippingPoint(tuple(sizes), tuple(tried[share] for share in sizes), high)
