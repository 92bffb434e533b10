"""Is there more disease near that source? Focused tests, distance-risk models and risk maps."""

from importlib import import_module
from typing import TYPE_CHECKING

from geosource._version import __version__
from geosource.api import (
    analyse_areas,
    analyse_brain,
    analyse_points,
    analyse_sir,
    estimate_power,
    fit_bayes,
    map_dbm,
    run_study,
)
from geosource.errors import GeosourceError, GeosourceWarning, InputError, OutputError

__all__ = [
    "CurveFit",
    "FocusedTest",
    "GeosourceError",
    "GeosourceWarning",
    "InputError",
    "OutputError",
    "Result",
    "__version__",
    "analyse_areas",
    "analyse_brain",
    "analyse_points",
    "analyse_sir",
    "dbm_score",
    "estimate_power",
    "expected_counts",
    "fit_bayes",
    "fit_curve",
    "focused_test",
    "history_weights",
    "load",
    "map_dbm",
    "run_study",
]

# These need pandas or numba, which `--help` should not wait for. Each is imported on first use.
_MODULE_OF = {
    "CurveFit": "methods.curves",
    "FocusedTest": "methods.focused",
    "Result": "running.result",
    "dbm_score": "methods.dbm",
    "expected_counts": "methods.expected",
    "fit_curve": "methods.curves",
    "focused_test": "methods.focused",
    "history_weights": "methods.histories",
    "load": "running.saved",
}

if TYPE_CHECKING:  # a type checker that saw `__getattr__` would allow any name
    from geosource.methods.curves import CurveFit, fit_curve
    from geosource.methods.dbm import dbm_score
    from geosource.methods.expected import expected_counts
    from geosource.methods.focused import FocusedTest, focused_test
    from geosource.methods.histories import history_weights
    from geosource.running.result import Result
    from geosource.running.saved import load
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'geosource' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"geosource.{_MODULE_OF[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
