"""A study's finding, in the one form that every study gives it."""

from dataclasses import dataclass
from typing import Any, Literal

Finding = Literal["evidence", "inconclusive", "no_evidence"]


@dataclass(frozen=True)
class Remark:
    """A short code, and a fixed sentence. Neither holds a number or a name that the cases decide."""

    code: str
    sentence: str


@dataclass(frozen=True)
class Verdict:
    """What was found, why, and what undermines it."""

    finding: Finding
    reason: Remark
    cautions: tuple[Remark, ...] = ()
    outcome: str = ""  # its name, in a study of several

    def numbers(self) -> dict[str, Any]:
        """The keys of results.json."""
        return {"finding": self.finding, "reason": self.reason, "cautions": self.cautions}
