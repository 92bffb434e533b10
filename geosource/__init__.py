"""Is there more disease near that source? Focused tests, distance-risk models and risk maps."""

from typing import TYPE_CHECKING, Any

from geosource._version import __version__
from geosource.api import (
    analyse_areas,
    analyse_brain,
    analyse_points,
    estimate_power,
    fit_bayes,
    map_dbm,
    run_study,
)
from geosource.errors import GeosourceError, GeosourceWarning, InputError, OutputError

if TYPE_CHECKING:
    from geosource.running.result import Result

__all__ = [
    "GeosourceError",
    "GeosourceWarning",
    "InputError",
    "OutputError",
    "Result",
    "__version__",
    "analyse_areas",
    "analyse_brain",
    "analyse_points",
    "estimate_power",
    "fit_bayes",
    "map_dbm",
    "run_study",
]


def __getattr__(name: str) -> Any:
    if name == "Result":  # it needs pandas, which `--help` should not wait for
        from geosource.running.result import Result

        return Result
    raise AttributeError(f"module 'geosource' has no attribute {name!r}")
