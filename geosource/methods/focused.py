"""Stone's and Bithell's focused tests, on arrays."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from geosource.engines import distances, focused
from geosource.engines.replicates import chunk_size, monte_carlo_p
from geosource.errors import InputError
from geosource.methods import arguments
from geosource.methods.arguments import Seed, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TESTS = ("stone_mlr", "stone_pmax", "lrs_distance", "lrs_rank", "lrs_score")


@dataclass(frozen=True, eq=False)
class FocusedTest:
    """The outcome of `focused_test`.

    Attributes
    ----------
    test, form : str
        The test that was made, and its null hypothesis.
    statistic : float
        The log likelihood ratio for `stone_mlr`, the highest cumulative ratio of observed to
        expected for `stone_pmax`, and a z-score for the others.
    p : float
        The one-sided Monte Carlo p-value.
    simulated : numpy.ndarray
        The statistic of each data set that was simulated under the null hypothesis.
    """

    test: str
    form: str
    statistic: float
    p: float
    simulated: np.ndarray = field(repr=False)
    _region: focused.Region = field(repr=False)
    _is_used: np.ndarray = field(repr=False)
    _index: pd.Index | None = field(repr=False)

    @property
    def fitted(self) -> pd.Series:
        """Stone's estimate of each area's ratio of observed to expected, which never rises outwards.

        It has the caller's index, and is NaN where no case was expected.
        """
        ratio = np.full(len(self._is_used), np.nan)
        ratio[np.flatnonzero(self._is_used)[self._region.order]] = self._region.stone_curve()
        return pd.Series(ratio, self._index, name="fitted")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the simulated statistics, with a line at the observed one."""
        from geosource.describe import plotting

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        ax.hist(self.simulated, bins=40, color=plotting.GREY, label="Simulated with no effect")
        ax.axvline(self.statistic, color=plotting.RED, label=f"Observed (p = {self.p:.2g})")
        ax.set(xlabel=f"{self.test}, {self.form}", ylabel="Data sets")
        ax.legend()
        return ax


def focused_test(
    observed: Values,
    expected: Values,
    distance: Values,
    *,
    test: Literal["stone_mlr", "stone_pmax", "lrs_distance", "lrs_rank", "lrs_score"] | None = None,
    form: Literal["conditional", "unconditional", "overdispersed"] = "conditional",
    score: "Values | None" = None,
    simulations: int = 9_999,
    seed: Seed = None,
) -> FocusedTest:
    """Test whether risk rises towards a source, from counts in small areas.

    These tests take the areas to be independent. Where neighbours share risks for other reasons,
    their p-values are too small. `analyse_areas` allows for that.

    Parameters
    ----------
    observed, expected : array or Series
        Cases in each area, and cases expected there. Series are paired by their index. Areas that
        expect no case and have none are left out.
    distance : array or Series
        From each area to the source, in any one unit.
    test : str, optional
        `stone_mlr` (the default) is Stone's likelihood ratio, and `stone_pmax` his Poisson maximum.
        `lrs_distance` and `lrs_rank` are the linear risk score tests of 1/distance and 1/rank.
        `lrs_score` tests your own `score`, and is the default when there is one.
    form : str
        `conditional` keeps the total of cases, so only the trend is tested. `unconditional` takes
        the expected counts as known, so a raised level counts too. `overdispersed` is conditional,
        with extra-Poisson variation that is estimated without the nearest tenth of the areas.
    score : array or Series, optional
        A number for each area that is higher where risk should be higher, such as a modelled plume.
    simulations : int
        How many data sets to simulate under the null hypothesis.
    seed : int or numpy.random.Generator, optional
        Makes the simulations repeatable.

    Returns
    -------
    FocusedTest
        With `statistic`, `p`, `simulated`, `fitted` and `plot()`.

    References
    ----------
    Bithell, Testing for Elevated Risk near Point Sources, with Special Reference to Childhood
    Leukaemia near Nuclear Installations, section 3.

    Examples
    --------
    >>> result = focused_test([9, 4, 3, 2, 2], [2, 3, 4, 5, 6], [1, 2, 3, 4, 5], seed=1)
    >>> round(result.statistic, 2), result.p < 0.01
    (9.79, True)
    """
    name = _chosen_test(test, has_score=score is not None)
    arguments.choice("form", form, focused.FORMS)
    simulations = arguments.whole_number("simulations", simulations, 1, 100_000_000)
    index = arguments.shared_index(
        {"observed": observed, "expected": expected, "distance": distance, "score": score}
    )
    cases = arguments.not_negative("observed", observed, index)
    means = arguments.not_negative("expected", expected, index, len(cases))
    reach = arguments.not_negative("distance", distance, index, len(cases))
    arguments.check_expected(cases, means, index)
    is_used = means > 0
    own_score = None
    if score is not None:
        own_score = arguments.numbers("score", score, index, len(cases))[is_used]
    _check_testable(cases[is_used], reach[is_used], name, form)

    region = focused.Region.of(
        cases[is_used], means[is_used], reach[is_used], edges=np.empty(0), near=0, score=own_score
    )
    variance = focused.noise_beyond_nearest_tenth(region) if form == "overdispersed" else 0.0
    layout, sampler = region.null(form, variance)
    if name not in region.usable(layout):
        raise InputError("`score` is the same in every area, so it tests nothing. Give another.")
    column = region.statistics.index(name)
    statistic = float(region.observed_statistics(form)[column])
    draw = partial(focused.draw_statistics, layout, sampler)
    chunks = arguments.replicator_for(seed).chunks(
        f"{form} tests", draw, simulations, chunk_size(len(region.distance))
    )
    simulated = np.concatenate([chunk[:, column].copy() for chunk in chunks])
    p = monte_carlo_p(statistic, simulated)
    return FocusedTest(name, form, statistic, p, simulated, region, is_used, index)


def _chosen_test(test: str | None, has_score: bool) -> str:
    if test is None:
        return "lrs_score" if has_score else "stone_mlr"
    arguments.choice("test", test, _TESTS)
    if test == "lrs_score" and not has_score:
        raise InputError('test="lrs_score" needs a `score` for each area. Give one.')
    if test != "lrs_score" and has_score:
        raise InputError(f'test="{test}" does not use `score`. Leave out one of them.')
    return test


def _check_testable(observed: np.ndarray, distance: np.ndarray, test: str, form: str) -> None:
    if len(observed) == 0:
        raise InputError("`expected` is 0 in every area. Give the cases expected in each.")
    if observed.sum() > 1e12:
        raise InputError("`observed` adds up to more than 1e12. Give numbers of cases.")
    if form == "unconditional":
        return
    if round(observed.sum()) == 0:
        raise InputError("`observed` holds no cases, so there is no trend to test.")
    if test != "lrs_score" and distances.all_alike(distance):
        raise InputError("Every area lies at one `distance`, so there is no trend to test.")
