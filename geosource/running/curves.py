"""The curves of risk against distance that results.json reports, found by source and outcome."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from geosource.engines.likelihood import formulas
from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.outputs.records import ReportedFit

Curve = Callable[[np.ndarray], np.ndarray]  # distances to (estimate, lower, upper; distance)


def curve_of(numbers: dict[str, Any], source: str | None, outcome: str | None) -> Curve:
    """A study's likelihood curve: one source's, or else the one that all its sources share."""
    entry = _fit_entry(_of_outcome(numbers, outcome), source)
    if entry is None:
        raise InputError(
            "This study fitted no curve of risk against distance. Its warnings say why."
        )
    separate = list(dict.fromkeys(filter(None, map(_source_of, entry["parameters"]))))
    if separate:
        check_named("source", source, separate)
    if isinstance(entry, ReportedFit):
        position = entry.fit.model.curve.separate.index(source) if separate else 0
        return partial(entry.fit.risk_at, source=position)
    needs_more = entry["curve"].endswith("bands") or numbers["analysis"] == "brain"
    if needs_more and "band_edges" not in entry:
        raise InputError(
            f"Results of format {numbers['format']} do not keep all of this curve. Repeat the "
            "study with run_study."
        )
    return partial(_from_estimates, entry, f"[{source}]" if separate else "")


def check_named(keyword: str, name: str | None, names: Iterable[str]) -> None:
    """Stop unless a source or an outcome is one of the study's."""
    names = list(names)
    if name not in names:
        raise InputError(f"`{keyword}` is {name!r}. Choose from {examples(names, 20)}.")


def _of_outcome(numbers: dict[str, Any], outcome: str | None) -> dict[str, Any]:
    if outcome is None:
        return numbers
    by_name = {each.get("outcome"): each for each in numbers.get("outcomes") or [numbers]}
    if list(by_name) == [None]:
        raise InputError("This study has one outcome. Leave out `outcome`.")
    check_named("outcome", outcome, map(str, by_name))
    return by_name[outcome]


def _fit_entry(numbers: dict[str, Any], source: str | None) -> dict[str, Any] | None:
    if numbers.get("analysis") in ("dbm", "power"):
        raise InputError(f"A {numbers['analysis']} study fits no curve of risk against distance.")
    sites = {site["source"]: site for site in numbers.get("sites") or ()}
    if source is not None:
        check_named("source", source, sites or numbers.get("sources") or ["None"])
    joint = numbers.get("joint_fit") or numbers.get("fit")  # one model for all the sources
    if joint or not sites:
        return joint
    if source is not None:
        return sites[source]["fit"]
    return (numbers.get("pooled") or next(iter(sites.values())))["fit"]


def _source_of(parameter: str) -> str:
    """The source in a name such as `alpha[Mill]`, which only a separate parameter has."""
    stem, _, rest = parameter.partition("[")
    return rest[:-1] if stem in ("alpha", "alpha_1", "psi") else ""


def _from_estimates(entry: dict[str, Any], suffix: str, distance: np.ndarray) -> np.ndarray:
    estimates = {
        name.removesuffix(suffix): value["estimate"] for name, value in entry["parameters"].items()
    }
    dose = entry.get("dose")
    risk = formulas.relative_risk(
        entry["curve"],
        estimates,
        distance,
        edges=entry.get("band_edges", ()),
        dose_form=dose["form"] if dose else None,
        dose_effect=estimates[f"phi_{dose['name']}"] * dose["median"] if dose else 0.0,
    )
    return np.vstack([risk, np.full((2, len(risk)), np.nan)])
