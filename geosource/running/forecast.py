"""Cases predicted in a new area or a future population (Wakefield and Morris, section 4.2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geosource.engines.bayes import prediction, summaries
from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.ids import join
from geosource.inputs.table import as_text
from geosource.running.curves import check_named
from geosource.running.indexes import InputIndex
from geosource.running.posterior import SavedPosterior

EFFECTS = ("new", "fitted", "none")


@dataclass(frozen=True)
class Areas:
    """The areas to predict for."""

    index: pd.Index
    expected: np.ndarray
    distance: np.ndarray
    site: np.ndarray
    covariates: np.ndarray  # (covariate, area), centred as the model's are
    studied: np.ndarray | None = None  # each one's position among the study's areas


def studied_areas(posterior: SavedPosterior, expected: Any, index: InputIndex | None) -> Areas:
    """Some of the study's own areas, which the index of `expected` names, with new populations."""
    if not isinstance(expected, pd.Series):
        raise InputError(
            "For a new area, give its `distance`. For the study's own areas, give `expected` as a "
            "Series with the index of result.areas."
        )
    data = posterior.data
    ids = pd.Index(data["area"].to_numpy())
    if index and index.is_default and (labels := index.labels(ids)) is not None:
        rows = labels.get_indexer(expected.index)
    else:
        rows = join(as_text(expected.index.to_series()), ids)
    if (rows < 0).any():
        raise InputError(
            f"`expected` names areas that are not in the model: {examples(expected.index[rows < 0])}. "
            "Leave out those beyond the radius, or give a `distance` for each area."
        )
    return Areas(
        index=expected.index,
        expected=_numbers("expected", expected),
        distance=data["distance"].to_numpy()[rows],
        site=data["site_index"].to_numpy()[rows],
        covariates=posterior.covariates[:, rows],
        studied=rows,
    )


def new_areas(
    posterior: SavedPosterior, expected: Any, distance: Any, covariates: Any, source: str | None
) -> Areas:
    """Areas that the caller describes. Numbers are repeated, and Series are paired by their index."""
    if not isinstance(covariates, Mapping | pd.DataFrame | None):
        raise InputError(
            "`covariates` takes a frame or a dict, with a column for each by its name."
        )
    given = {} if covariates is None else dict(covariates.items())
    needed = _columns_needed(posterior, given)
    columns = [expected, distance, *(given[name] for name in needed)]
    if all(np.ndim(each) == 0 for each in columns):
        columns[0] = [expected]
    try:
        frame = pd.DataFrame(dict(enumerate(columns)))
    except ValueError:
        raise InputError(
            "`expected`, `distance` and `covariates` need one value for each area."
        ) from None
    if posterior.sources:
        check_named("source", source, posterior.sources)
    site = posterior.sources.index(str(source)) if posterior.sources else 0
    by_name = frame.iloc[:, 2:].set_axis(needed, axis=1)
    return Areas(
        index=frame.index,
        expected=_numbers("expected", frame[0]),
        distance=_numbers("distance", frame[1]),
        site=np.full(len(frame), site),
        covariates=_coded(posterior, by_name),
    )


def predict_cases(
    posterior: SavedPosterior, areas: Areas, effects: str, total: bool, rng: np.random.Generator
) -> pd.DataFrame:
    """Equation (4), with the risk of (5), (6) or (7), for each area or for their total."""
    check_named("effects", effects, EFFECTS)
    sites = posterior.sites
    without_source = sites.background(areas.site, areas.covariates) * areas.expected
    if effects == "fitted":
        if areas.studied is None:
            raise InputError('A new area has no fitted effects. Give effects="new" or "none".')
        fitted = posterior.effects()
        if fitted.shape[1] > 1:
            without_source *= np.exp(fitted[:, areas.studied])
    elif effects == "new":
        without_source *= np.exp(_new_effects(posterior, len(areas.index), rng))
    means = without_source * sites.curve(areas.site, areas.distance)
    index = areas.index
    if total:
        means = means.sum(axis=1, keepdims=True)
        without_source = without_source.sum(axis=1, keepdims=True)
        index = pd.Index(["total"])
    counts = [summaries.count_quantiles(each, (0.5, 0.025, 0.975)) for each in means.T]
    excess = np.percentile(means - without_source, [50, 2.5, 97.5], axis=0).T
    return pd.concat(
        [
            pd.DataFrame({"mean": means.mean(axis=0)}, index),
            pd.DataFrame(counts, index, ["median", "lower", "upper"]),
            pd.DataFrame(excess, index, ["excess", "excess_lower", "excess_upper"]),
        ],
        axis=1,
    )


def _new_effects(posterior: SavedPosterior, size: int, rng: np.random.Generator) -> np.ndarray:
    # A model has either sigma_v and sigma_u, or bym2's sigma and mixing. The others are 0.
    sigma = posterior.draws("sigma")
    mixing = posterior.draws("mixing")
    unstructured = posterior.draws("sigma_v") + sigma * np.sqrt(1 - mixing)
    spatial = posterior.draws("sigma_u") + sigma * np.sqrt(mixing)
    return prediction.new_effects(unstructured, spatial, size, rng).clip(max=15)


def _numbers(name: str, values: pd.Series, least: float = 0.0) -> np.ndarray:
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
    is_bad = ~np.isfinite(numbers) | (numbers < least)
    if is_bad.any() or len(numbers) == 0:
        raise InputError(
            f"`{name}` is missing, negative or not a number for {examples(values.index[is_bad])}. "
            "Give a number for each area."
        )
    return numbers


def _columns_needed(posterior: SavedPosterior, given: dict[str, Any]) -> list[str]:
    """The caller's columns behind the covariates. A category's covariates are `COLUMN=level`."""
    names = [
        name if name in given else name.partition("=")[0] for name in posterior.covariate_names
    ]
    needed = list(dict.fromkeys(names))
    if lacking := [name for name in needed if name not in given]:
        raise InputError(
            f"The model has the covariates {examples(lacking)}. Give them in `covariates`."
        )
    return needed


def _coded(posterior: SavedPosterior, given: pd.DataFrame) -> np.ndarray:
    """The caller's covariates, coded and centred as the model's are: (covariate, area)."""
    names = posterior.covariate_names
    coded = np.empty((len(names), len(given)))
    for row, name in enumerate(names):
        if name in given:
            coded[row] = _numbers(name, given[name], least=-np.inf)
        else:
            column, _, level = name.partition("=")
            text = as_text(given[column])
            _check_levels(text, column, names, posterior.data["reference_level"][row].item())
            coded[row] = text == level
        coded[row] -= float(posterior.data["covariate_centre"][row])
    return coded


def _check_levels(text: pd.Series, column: str, names: list[str], reference: str) -> None:
    levels = [name.partition("=")[2] for name in names if name.startswith(f"{column}=")]
    if others := sorted(set(text) - {reference, *levels}):
        raise InputError(
            f"The covariate {column!r} holds {examples(others)}, which the model does not have. "
            f"Choose from {examples([reference, *levels], 20)}."
        )
