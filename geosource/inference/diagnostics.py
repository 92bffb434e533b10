"""How well the data settle a fitted curve: the other curves, and the simpler ones nested in it."""

from dataclasses import dataclass

from geosource.engines.likelihood import comparison
from geosource.engines.likelihood.inference import Fit, RatioTest
from geosource.engines.records import Significance
from geosource.engines.replicates import Replicator


@dataclass(frozen=True)
class FitDiagnostics:
    """A fit, the other curves, and the tests of what it adds to simpler ones."""

    fit: Fit
    rivals: list[comparison.Rival]
    nested: dict[str, RatioTest]

    @property
    def nested_tests(self) -> list[Significance]:
        """The nested tests, as rows of `tests`."""
        return [test.row(name) for name, test in self.nested.items()]


def diagnose(fit: Fit, replicator: Replicator, refits: int) -> FitDiagnostics:
    """Fit the rivals, and test the nested models with so many refits."""
    nested = comparison.nested_tests(fit, replicator, refits)
    return FitDiagnostics(fit, comparison.rivals(fit.model), nested)
