"""Work that another core can begin before a study's own libraries have loaded."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from geosource.options import studies
from geosource.options.common import Saving
from geosource.system.collector import collecting_seldom

_FIT_CURVES = (studies.AreasSettings, studies.PointsSettings, studies.BrainSettings)
_WRITERS = ("maps.stillmap", "maps.webmap", "pages.report", "gis.raster", "gis.geopackage")


def jobs_for(settings: studies.Settings) -> int:
    """How many cores to use."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return settings.computing.jobs or allowed or 1


def _has_figures(saving: Saving) -> bool:
    return saving.out is not None and (not saving.write or "report" in saving.write)


def _load_writers() -> None:
    for name in _WRITERS:
        import_module(f"geosource.outputs.{name}")


@contextmanager
def head_start(settings: studies.Settings) -> Iterator[None]:
    """Surround a whole run, from its first heavy import to its last file."""
    with collecting_seldom(), ExitStack() as helpers:
        has_spare_core = jobs_for(settings) > 1 and not settings.reading.check
        has_figures = _has_figures(settings.saving)
        # A bayes study fits a curve only for a chart.
        is_charted = has_figures and isinstance(settings, studies.BayesSettings)
        if has_spare_core and (is_charted or isinstance(settings, _FIT_CURVES)):
            from geosource.engines.likelihood.ahead import compiling_ahead

            helpers.enter_context(compiling_ahead(_load_writers if has_figures else None))
        if has_spare_core and has_figures:
            from geosource.outputs.pages.painter import painting

            helpers.enter_context(painting())
        yield
