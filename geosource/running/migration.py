"""The options of an older study.toml, made to ask today for what they asked then."""

from typing import Any

# Format 1 recorded no defaults. These are the ones that have changed since.
_DEFAULTS_OF_FORMAT_1: dict[str, dict[str, Any]] = {
    "areas": {"primary": "lrs:overdispersed"},
    "points": {"primary": "likelihood_ratio"},
}


def migrated(stored_format: int, analysis: str, options: dict[str, Any]) -> dict[str, Any]:
    """Options of any format, in today's."""
    if stored_format == 1:
        return options | {
            name: value
            for name, value in _DEFAULTS_OF_FORMAT_1.get(analysis, {}).items()
            if not options.get(name)
        }
    return options
