"""The small results that every engine shares."""

from dataclasses import dataclass

LEVEL = 0.05  # at or below this, a p-value is significant


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% limits, which are NaN where none were computed."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Significance:
    """The outcome of one test. `simulations` is 0 for an exact p-value."""

    test: str
    form: str
    statistic: float
    p: float
    simulations: int
    primary: bool = False
