"""Study areas against the rest of their map: the test behind an `Excess`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geosource.engines import ratios, regression
from geosource.engines.spatial import regional
from geosource.engines.spatial.regional import OUTSIDE, RegionalNoise
from geosource.inference.excess import LEVEL, Excess, ExcessReason, UsualCounts
from geosource.inference.samples import AreaCounts, BeforeAfter

_KNOWN = 1e8  # as many other cases as make a binomial count a Poisson one


class WholeMap:
    """A map of counts with its noise weighed, on which any study area can be tested.

    `group` numbers each area's study area from 0, or is `OUTSIDE`; where study areas overlap, any
    one of them will do. `radius` is a study area's typical one, in metres. `fitted_to` marks the
    areas whose own cases gave the expected counts. The cells' `label` may be shared among outcomes.
    """

    def __init__(
        self,
        everyone: AreaCounts,
        group: np.ndarray,
        radius: float,
        fitted_to: np.ndarray,
        *,
        label: np.ndarray | None = None,
        supposed: Iterable[np.ndarray] | None = None,
    ) -> None:
        self._everyone = everyone
        self._is_outside = group == OUTSIDE
        self._fitted = everyone.expected * fitted_to
        data = replace(everyone, site=group).null_fit
        if label is None:
            label = regional.cell_labels(everyone.xy, group, radius)
        self._noise = RegionalNoise.of(data, label, radius, supposed)
        # The covariates' effects are fitted within the groups, so an excess cannot pass for one.
        fit = data.regress(data.covariates[:0])
        risk = np.exp((fit.slopes @ data.covariates).clip(-20, 20))
        self._risk = risk / np.average(risk, weights=everyone.expected)
        self._weight = everyone.expected * self._risk
        if isinstance(everyone, BeforeAfter):
            self._weight = np.maximum(data.weight, 1e-12)
        self._covariates = data.covariates
        self._slope_covariance = fit.covariance
        centred = regression.centre(data.covariates, data.weight, data.site) * data.weight
        pulls = [self._noise.cells.sums(row) for row in fit.covariance @ centred]
        self._slope_pulls = np.reshape(pulls, (len(pulls), len(self._noise.cells)))

    def excess(self, inside: np.ndarray) -> Excess:
        """The answer for the areas at these positions."""
        area = self._totals(inside)
        rest = self._baseline(inside, area)
        variances = self._variances(inside, area, rest)
        fitted = self._fitted.sum()
        is_fitted = bool(self._fitted[inside].sum() > 0.5 * fitted)
        if isinstance(self._everyone, BeforeAfter):
            return self._of_a_change(area, rest, variances, is_fitted)
        usual = UsualCounts(_KNOWN, area.adjusted / _KNOWN, variances, self._noise.chances)
        if rest is not None:
            usual = replace(usual, others=rest.observed, odds=area.adjusted / rest.adjusted)
        ratio = ratios.sir(area.observed, area.expected)
        doubt: ExcessReason = "within_usual_variation"
        if ratio.lower <= area.adjusted / area.expected:
            doubt = "explained_by_covariates"
        if rest is not None and rest.is_raised and ratio.lower <= rest.observed / rest.expected:
            doubt = "whole_map_as_high"
        chance_p = ratios.poisson_excess_p(area.observed, area.expected)
        return Excess(
            observed=area.observed,
            expected=area.expected,
            ratio=ratio,
            chance_p=chance_p,
            unadjusted_p=max(chance_p, usual.at_least(area.observed)),
            doubt=doubt,
            has_baseline=rest is not None,
            is_fitted=is_fitted,
            usual=usual,
        )

    def _of_a_change(
        self, area: "_Totals", rest: "_Totals | None", variances: np.ndarray, is_fitted: bool
    ) -> Excess:
        """Later cases against earlier ones. Only the rest of the map can show what change is usual."""
        odds = area.expected / area.expected_before
        adjusted = area.adjusted / area.expected
        if rest is not None:
            odds *= rest.change
            adjusted /= rest.adjusted / rest.expected
            variances = variances + 1 / (rest.observed + 0.5) + 1 / (rest.observed_before + 0.5)
        usual = UsualCounts(area.observed_before, odds * adjusted, variances, self._noise.chances)
        chance_p = regional.noisy_tail(
            area.observed, area.observed_before, odds, np.zeros(1), np.ones(1)
        )
        return Excess(
            observed=area.observed,
            expected=area.observed_before * odds,
            ratio=ratios.rate_ratio(area.observed, odds, area.observed_before, 1.0),
            chance_p=chance_p,
            unadjusted_p=max(chance_p, usual.at_least(area.observed)),
            doubt="nothing_to_compare" if rest is None else "within_usual_variation",
            has_baseline=rest is not None,
            is_fitted=is_fitted and rest is None,
            usual=usual,
        )

    def _baseline(self, inside: np.ndarray, area: "_Totals") -> "_Totals | None":
        """What a study area is compared with: the areas outside every one, or else all other areas.

        With None it is compared with 1. That is better than a thin rim of areas, so long as the
        expected counts come from elsewhere and the rim gives no cause to doubt them.
        """
        outside = self._outside
        if outside is not None and outside.expected >= area.expected:
            return outside
        others = np.setdiff1d(np.arange(len(self._everyone)), inside)
        if len(others) == 0:
            return None
        rest = self._totals(others)
        if rest.expected >= area.expected or self._fitted.any() or rest.is_raised:
            return rest
        is_change = isinstance(self._everyone, BeforeAfter)
        return rest if is_change and rest.expected >= area.expected / 4 else None

    @cached_property
    def _outside(self) -> "_Totals | None":
        rows = np.flatnonzero(self._is_outside)
        return self._totals(rows) if len(rows) else None

    def _totals(self, rows: np.ndarray) -> "_Totals":
        everyone = self._everyone
        share = self._weight[rows] / self._weight[rows].sum()
        pooled = self._noise.cells
        return _Totals(
            **{name: float(column[rows].sum()) for name, column in everyone.counts.items()},
            adjusted=float(everyone.expected[rows] @ self._risk[rows]),
            share=share,
            by_cell=np.bincount(pooled.label[rows], share, len(pooled)),
            covariates=self._covariates[:, rows] @ share,
        )

    def _variances(self, inside: np.ndarray, area: "_Totals", rest: "_Totals | None") -> np.ndarray:
        """What noise, and the error in the covariates' effects, add to the log of the ratio."""
        weights = area.by_cell
        difference = area.covariates - self._covariates @ self._weight / self._weight.sum()
        if rest is not None:
            weights = weights - rest.by_cell
            difference = area.covariates - rest.covariates
        # Where study areas overlap, one holds only parts of some cells.
        unpooled = max(area.share @ area.share - area.by_cell**2 @ self._noise.cells.lumpiness, 0.0)
        noise = self._noise.log_variances(weights - difference @ self._slope_pulls, unpooled)
        return np.asarray(noise + difference @ self._slope_covariance @ difference)


@dataclass(frozen=True, kw_only=True)
class _Totals:
    """Sums over some areas."""

    observed: float
    expected: float
    observed_before: float = 0.0
    expected_before: float = 0.0
    adjusted: float  # the expected cases, with the covariates' effects
    share: np.ndarray  # each area's, of the information that they hold together
    by_cell: np.ndarray  # and each cell's
    covariates: np.ndarray  # their means

    @property
    def is_raised(self) -> bool:
        """Whether they have more cases than chance would give."""
        return ratios.poisson_excess_p(self.observed, self.expected) <= LEVEL

    @property
    def change(self) -> float:
        """Their later ratio of observed to expected cases, over the earlier one."""
        later = (self.observed + 0.5) / self.expected
        return later / ((self.observed_before + 0.5) / self.expected_before)
