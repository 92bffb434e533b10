"""How large an error in the data would overturn a finding.

The data are corrected for ever larger errors of one kind, and the deciding test is run again.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geosource.engines.calibration import calibrated
from geosource.engines.objections.comparison import Comparison
from geosource.engines.records import LEVEL, Estimate
from geosource.engines.replicates import Replicator

SIMULATIONS = 1_999
# p must pass the level by four Monte Carlo standard errors, so that another seed would agree.
_MARGIN = 4 * (LEVEL * (1 - LEVEL) / SIMULATIONS) ** 0.5
SHARES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_SHIFTS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5)  # as shares of the radius
_TRIALS_OF_A_SHIFT = 5


@dataclass(frozen=True)
class Overturn:
    """The p-value against the size of one kind of error."""

    sizes: tuple[float, ...]
    p: tuple[float, ...]
    size: float  # the least that overturns the finding; infinite if none that was tried does


@dataclass(frozen=True)
class Doubter:
    """A comparison, its p-value, and the observations that are near the source or most exposed.

    Where the p-value is small, errors are supposed to have made an excess; otherwise, to hide one.
    """

    comparison: Comparison
    p: float
    near: np.ndarray
    replicator: Replicator

    @property
    def has_excess(self) -> bool:
        return self.p <= LEVEL

    def miscounted_people(self) -> Overturn:
        """The share of the people nearby who were missed; or, of those recorded, who were not there."""
        power = -1 if self.has_excess else 1
        return self._search(
            lambda share: self.comparison.corrected(base=self._near(share) ** power)
        )

    def doubled_cases(self) -> Overturn:
        """The share of recorded cases that are repeats: nearby, or else farther out."""
        where = self._near if self.has_excess else self._far
        return self._search(lambda share: self.comparison.corrected(cases=where(share)))

    def missed_cases(self) -> Overturn:
        """The share of true cases that were missed: farther out, or else nearby."""
        where = self._far if self.has_excess else self._near
        return self._search(lambda share: self.comparison.corrected(cases=1 / where(share)))

    def mismeasured(self, covariate: int) -> Overturn:
        """The share of a covariate's variance that is error."""
        data = self.comparison.data
        stratum = self.comparison.stratum
        measured = data.covariates[covariate]
        others = np.delete(data.covariates, covariate, axis=0)
        known = np.vstack([others, *self.comparison.scores.values()])

        def correct(share: float) -> Comparison | None:
            true, variance = calibrated(measured, share**0.5 * measured.std(), known, stratum)
            if np.isnan(variance):  # the covariate cannot hold so much error
                return None
            return self.comparison.corrected(covariates=np.vstack([others, true / true.std()]))

        return self._search(correct)

    def misplaced(
        self, displace: Callable[[np.random.Generator, float], Comparison | None]
    ) -> Overturn:
        """The typical random shift, in the radius's unit, that overturns it in most trials."""
        sizes = [0.0]
        medians = [self.p]
        for shift in (share * self.comparison.radius for share in _SHIFTS):
            trials = range(_TRIALS_OF_A_SHIFT)
            moved = (displace(self.replicator.generator(f"shift {n}"), shift) for n in trials)
            sizes.append(shift)
            medians.append(float(np.median([self._p(each) for each in moved])))
            if self._is_overturned(medians[-1]):
                return Overturn(tuple(sizes), tuple(medians), shift)
        return Overturn(tuple(sizes), tuple(medians), np.inf)

    def _near(self, share: float) -> np.ndarray:
        return 1 - share * self.near

    def _far(self, share: float) -> np.ndarray:
        return 1 - share * ~self.near

    def _p(self, comparison: Comparison | None) -> float:
        tested = comparison and comparison.test(self.replicator, SIMULATIONS)
        return tested.p if tested else np.nan

    def _is_overturned(self, p: float) -> bool:
        return p > LEVEL + _MARGIN if self.has_excess else p <= LEVEL - _MARGIN

    def _search(self, correct: Callable[[float], Comparison | None]) -> Overturn:
        """Step up through the shares, and then halve the last step down to one per cent."""
        tried = {0.0: self.p}
        low = 0.0
        high = np.inf
        for share in SHARES:
            tried[share] = self._p(correct(share))
            if self._is_overturned(tried[share]):
                high = share
                break
            low = share
        while 0.015 < high - low < np.inf:
            share = round((low + high) / 2, 2)
            tried[share] = self._p(correct(share))
            low, high = (low, share) if self._is_overturned(tried[share]) else (share, high)
        sizes = sorted(share for share, p in tried.items() if np.isfinite(p))
        return Overturn(tuple(sizes), tuple(tried[share] for share in sizes), high)


def e_values(ratio: Estimate) -> tuple[float, float]:
    """For a risk ratio, and for its limit nearest to 1 (VanderWeele and Ding).

    Each is the least ratio by which an unmeasured confounder would have to be tied both to exposure
    and to the disease, to explain that value away.

    >>> [round(each, 1) for each in e_values(Estimate(3.9, 1.8, 8.7))]
    [7.3, 3.0]
    """
    nearest = np.clip(1.0, ratio.lower, ratio.upper)
    with np.errstate(divide="ignore"):
        ratios = np.exp(np.abs(np.log([ratio.estimate, nearest])))
    first, second = ratios + np.sqrt(ratios * (ratios - 1))
    return float(first), float(second)
