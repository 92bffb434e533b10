"""A curve of risk against distance, fitted to arrays."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geosource.describe import fits, plotting
from geosource.engines import distances
from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import CURVES, FEWEST_OBSERVATIONS, CannotFit, Curve
from geosource.engines.likelihood.inference import Fit, fit_model
from geosource.engines.likelihood.model import Model
from geosource.errors import GeosourceWarning, InputError
from geosource.inputs import covariates as covariate_columns
from geosource.inputs.files import read_table
from geosource.methods import arguments
from geosource.methods.arguments import Seed, Values
from geosource.prepare.models import check_independent
from geosource.running.prediction import predicted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class CurveFit:
    """The outcome of `fit_curve`. Its lengths are in the unit of the distances.

    Attributes
    ----------
    curve : str
        The curve's name.
    parameters : pandas.DataFrame
        For each parameter: its `estimate`, its 95% limits `lower` and `upper`, and `at_bound`,
        which says if the estimate ended on an edge of the range that was searched.
    p : float
        The Monte Carlo p-value of the likelihood ratio, against no effect of distance.
    deviance : float
        Twice the log of that ratio.
    log_likelihood : float
        At the maximum.
    simulated : numpy.ndarray
        The deviance of each data set that was simulated with no effect of distance.
    fitted : pandas.Series
        Each area's fitted count, or each person's chance of being a case, with the caller's index.
    """

    curve: str
    parameters: pd.DataFrame = field(repr=False)
    p: float
    deviance: float
    log_likelihood: float
    simulated: np.ndarray = field(repr=False)
    fitted: pd.Series = field(repr=False)
    _fit: Fit = field(repr=False)

    def predict(self, distance: Values, *, interval: bool = False) -> Any:
        """The risk at some distances, relative to the risk far from the source.

        It is a number, an array or a Series, as `distance` is. With `interval`, it is a frame of
        `relative_risk`, and its pointwise 95% bootstrap limits `lower` and `upper`.
        """
        return predicted(self._fit.risk_at, distance, interval)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curve and its 95% band, over the distances that were observed."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        observed = self._fit.model.exposure.distance
        distance = np.linspace(observed.min(), observed.max(), 400)
        band = self._fit.risk_at(distance)
        plotting.curve_with_band(ax, distance, band, fits.curve_label(self.curve, self._fit))
        plotting.ratio_axis(ax, "Relative risk", band)
        ax.set(xlim=(0, distance[-1]), xlabel="Distance from the source")
        ax.legend()
        return ax


def fit_curve(
    outcome: Values,
    distance: Values,
    *,
    expected: "Values | None" = None,
    curve: str = "gaussian",
    covariates: "pd.DataFrame | Mapping[str, Values] | Values | None" = None,
    bands: Sequence[float] | None = None,
    simulations: int = 999,
    bootstrap: int = 999,
    seed: Seed = None,
) -> CurveFit:
    """Fit a curve of risk against distance by maximum likelihood, with no starting values.

    Counts have the mean `rho * expected * f(distance)`, and people have the odds `rho * f(distance)`
    of being a case. Covariates multiply either by `exp(phi * z)`.

    Parameters
    ----------
    outcome : array or Series
        With `expected`, the cases in each area. Without it, 1 for each case and 0 for each control.
    distance : array or Series
        From each area or person to the source, in any one unit. Series are paired by their index.
    expected : array or Series, optional
        Cases expected in each area. Areas that expect no case and have none are left out.
    curve : str
        `gaussian`, which is `1 + alpha * exp(-(distance / beta)**2)`; or `exponential`,
        `reciprocal`, `step`, `plateau`, `ramp`, `bands` or `decreasing-bands`.
    covariates : DataFrame, dict, Series or array, optional
        A column for each. Text and categories get an effect for each level but the first.
    bands : sequence of float, optional
        For the two curves of bands: the distances that divide one band from the next.
    simulations : int
        How many data sets to simulate and refit for the p-value.
    bootstrap : int
        How many resamples to refit for the band round the curve. With 0 there is no band.
    seed : int or numpy.random.Generator, optional
        Makes the simulations repeatable.

    Returns
    -------
    CurveFit
        With `parameters`, `p`, `fitted`, `predict(distance)` and `plot()`.

    References
    ----------
    Wakefield and Morris, The Bayesian Modeling of Disease Risk in Relation to a Point Source,
    section 3.2.

    Examples
    --------
    >>> km = np.linspace(0.2, 10, 50)
    >>> cases = np.round(100 * (1 + 2 * np.exp(-((km / 2) ** 2))))
    >>> fit = fit_curve(cases, km, expected=np.full(50, 100), simulations=99, bootstrap=0, seed=1)
    >>> fit.parameters["estimate"].round(1).to_dict()
    {'rho': 1.0, 'alpha': 2.0, 'beta': 2.0}
    >>> fit.predict([0, 2, 10]).round(1).tolist()
    [3.0, 1.7, 1.0]
    """
    arguments.choice("curve", curve, CURVES)
    simulations = arguments.whole_number("simulations", simulations, 1, 10_000_000)
    bootstrap = arguments.whole_number("bootstrap", bootstrap, 0, 10_000_000)
    named = _by_name(covariates)
    index = arguments.shared_index(
        {"outcome": outcome, "distance": distance, "expected": expected}
        | {f"covariates[{name!r}]": values for name, values in named.items()}
    )
    cases = arguments.not_negative("outcome", outcome, index)
    reach = arguments.not_negative("distance", distance, index, len(cases))
    columns = _covariate_columns(named, index, len(cases))
    if expected is None:
        _check_cases_and_controls(cases, index)
        means = np.ones(len(cases))
    else:
        means = arguments.not_negative("expected", expected, index, len(cases))
        arguments.check_expected(cases, means, index)
    if not cases.any():
        raise InputError("`outcome` holds no cases, so there is no curve to fit.")

    # Sorted, so that a seed's numbers do not depend on the order of the rows.
    rows = np.lexsort([*columns.values(), cases, means, reach])
    rows = rows[means[rows] > 0]
    if len(rows) < FEWEST_OBSERVATIONS:
        raise InputError(
            f"A curve needs at least {FEWEST_OBSERVATIONS} areas or people. Give more."
        )
    columns = {name: column[rows] for name, column in columns.items()}
    check_independent(columns, np.zeros(len(rows), np.int64))
    if expected is None:
        design = designs.case_control(cases[rows], columns)
    else:
        design = designs.counts(cases[rows], means[rows], columns)
    shape = Curve(curve, float(reach[rows].max()), _band_edges(bands, curve, reach[rows]))
    try:
        model = Model(shape, design, designs.Exposure(reach[rows][None]))
        fit = fit_model(model, arguments.replicator_for(seed), simulations, bootstrap)
    except CannotFit as reason:
        raise InputError(f"The {curve} curve cannot be fitted, since {reason}.") from None
    for sentence in fits.failure_sentences(fit):
        warnings.warn(sentence, GeosourceWarning, stacklevel=2)

    fitted = np.zeros(len(cases))
    fitted[rows] = fit.maximum.means
    parameters = fits.parameter_frame(fit.parameters).set_index("parameter")
    return CurveFit(
        curve=curve,
        parameters=parameters.assign(at_bound=parameters.index.isin(list(fit.at_bound))),
        p=fit.test.p,
        deviance=fit.maximum.deviance,
        log_likelihood=fit.maximum.log_likelihood,
        simulated=fit.test.simulated,
        fitted=pd.Series(fitted, index, name="fitted"),
        _fit=fit,
    )


def _check_cases_and_controls(outcome: np.ndarray, index: pd.Index | None) -> None:
    cure = "For counts in areas, give `expected` too."
    arguments.refuse(~np.isin(outcome, (0, 1)), index, "`outcome` is not 0 or 1", cure)
    if outcome.all():
        raise InputError(f"`outcome` holds no controls. {cure}")


def _by_name(covariates: Any) -> dict[Any, Any]:
    """Each covariate's values. The columns of an array are named by their positions."""
    if covariates is None:
        return {}
    if isinstance(covariates, Mapping):
        return dict(covariates)
    if isinstance(covariates, pd.Series | pd.DataFrame):
        return dict(pd.DataFrame(covariates).items())
    if np.ndim(covariates) not in (1, 2):
        raise InputError("`covariates` takes the values themselves. Give a frame of their columns.")
    return {name: column.to_numpy() for name, column in pd.DataFrame(covariates).items()}


def _covariate_columns(
    named: dict[Any, Any], index: pd.Index | None, size: int
) -> dict[str, np.ndarray]:
    """The covariates as columns of numbers, coded as the studies code them."""
    if not named:
        return {}
    frame = pd.DataFrame(index=range(size))
    for name, values in named.items():
        if isinstance(values, pd.Series):
            values = arguments.in_order(values, index).array
        if np.shape(values) != (size,):
            raise InputError(f"The covariate {name!r} needs one value for each of {size:,} rows.")
        frame[str(name)] = values
    with arguments.reading_frames() as reader:
        table = read_table(frame, "covariates", reader)
        is_missing = covariate_columns.incomplete(table, tuple(frame))
        arguments.refuse(is_missing, index, "A covariate is missing", "Leave such rows out.")
        return covariate_columns.read_covariates(table, tuple(frame))


def _band_edges(
    bands: Sequence[float] | None, curve: str, distance: np.ndarray
) -> tuple[float, ...]:
    if not curve.endswith("bands"):
        if bands is not None:
            raise InputError(f"The {curve} curve has no bands. Leave out `bands`.")
        return ()
    if bands is None:
        raise InputError(f"The curve {curve!r} needs `bands`: the distances that divide them.")
    edges = arguments.not_negative("bands", bands, None)
    if (np.diff(edges) <= 0).any():
        raise InputError("`bands` must rise. Give the distances that divide the bands, in order.")
    if distances.within(distance, edges[-1]).all():  # the outer edge of the last band
        edges = edges[:-1]
    if len(edges) == 0 or len(np.unique(distances.band_of(distance, edges))) <= len(edges):
        raise InputError("A band is empty, or there is only one. Choose other `bands`.")
    return tuple(edges.tolist())
