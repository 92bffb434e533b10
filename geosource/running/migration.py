"""The options of an older study.toml, made to ask today for what they asked then."""

from typing import Any


def migrated(stored_format: int, analysis: str, options: dict[str, Any]) -> dict[str, Any]:
    """Options of any format, in today's."""
    return _from_format_1(analysis, options) if stored_format == 1 else options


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
