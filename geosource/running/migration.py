"""The options of an older study.toml, made to ask today for what they asked then."""

from typing import Any

from geosource.space.units import parse_length, unit_of, usual_edges


def migrated(stored_format: int, analysis: str, options: dict[str, Any]) -> dict[str, Any]:
    """Options of any format, in today's."""
    if stored_format == 1:
        options = _from_format_1(analysis, options)
    if stored_format <= 2 and analysis in ("areas", "points", "power"):
        options = _with_metric_bands(options)
    return options


def _with_metric_bands(options: dict[str, Any]) -> dict[str, Any]:
    """Before format 3, the usual bands were round in metres, whatever the radius's unit."""
    radius = options.get("radius")
    if options.get("bands") or unit_of(radius) not in ("ft", "yd", "mi"):
        return options
    edges = usual_edges(parse_length(str(radius), "--radius"))
    return options | {"bands": [f"{edge / 1000:g}km" for edge in edges]}


def _from_format_1(analysis: str, options: dict[str, Any]) -> dict[str, Any]:
    """Format 1 recorded no defaults. These are the ones that have changed since."""
    if analysis == "bayes":
        return options | {"prior": ["paper", *_as_texts(options.get("prior", []))]}
    defaults = {
        "areas": {"primary": "lrs:overdispersed"},
        "points": {"primary": "likelihood_ratio"},
        "dbm": {"resample": "addresses"},
        "power": {"form": "overdispersed" if options.get("noise") else "conditional"},
    }
    return defaults.get(analysis, {}) | options


def _as_texts(priors: Any) -> list[Any]:
    """A file that was edited by hand may give one prior, or a table of them."""
    if isinstance(priors, dict):
        return [f"{name}={spec}" for name, spec in priors.items()]
    return priors if isinstance(priors, list) else [priors]
