"""The three steps that every study's package offers."""

from typing import Any, Protocol

from geosource.outputs.findings import Findings
from geosource.running.context import Context


class Study(Protocol):
    """Each step takes the study's own settings, and the record that the step before it returned."""

    def read(self, context: Context, settings: Any) -> Any:
        """Read and check every file and option. `--check` runs this step alone."""

    def analyse(self, context: Context, settings: Any, inputs: Any) -> Any:
        """Compute every statistic."""

    def describe(self, settings: Any, analysis: Any) -> Findings:
        """Put the statistics into sentences, tables, charts and layers."""
