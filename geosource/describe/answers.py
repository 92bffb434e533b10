"""A study's two answers together: are there more cases than expected, and does risk rise nearer in?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from geosource.describe import excess as excess_words
from geosource.describe import verdicts, wording
from geosource.describe.record import Statement, usual_range
from geosource.inference.excess import Excess
from geosource.inference.verdict import Finding, Verdict, stronger
from geosource.outputs.findings import Basis, Block, Text

_ABOUT_ONE = 0.1  # how far a ratio may be from 1, for the cases to be "about as many"


@dataclass(frozen=True, kw_only=True)
class Answers:
    """The answers, and the words that their sentences need. Either may not have been asked."""

    gradient: Verdict | None
    claim: str  # what the gradient's test looks for, starting with "that" or "of"
    p: float = math.nan  # of that test, before any adjustment
    adjusted_p: float | None = None
    is_strong: bool = False  # whether a Bayes factor, in the place of a p-value, is strong evidence
    excess: Excess | None = None
    disease: str | None = None
    is_change: bool = False  # whether cases are expected from the same areas' earlier ones
    excess_rests_on: str | None = None  # the one of several sources that it would not stand without
    remarks: Sequence[str] = ()  # with no numbers in them, such as which sources stand out
    sentences: verdicts.Sentences | None = None  # if not those of distance

    @property
    def has_both(self) -> bool:
        """Whether the data can say if there are more cases than expected."""
        return self.excess is not None and self.excess.is_asked

    @property
    def finding(self) -> Finding | None:
        """The stronger of the two answers."""
        gradient = self.gradient.finding if self.gradient else None
        return stronger(gradient, self.excess.finding if self.excess else None)

    def numbers(self) -> dict[str, Any]:
        """The keys `finding`, `reason`, `cautions`, `gradient` and `excess` of results.json."""
        numbers: dict[str, Any] = {"finding": self.finding, "cautions": [], "gradient": None}
        if self.gradient is not None:
            own = verdicts.numbers(self.gradient, self._sentences)
            adjusted = self.p if self.adjusted_p is None else self.adjusted_p
            gradient = {"finding": own["finding"], "p": self.p, "p_adjusted": adjusted}
            numbers = own | {
                "finding": self.finding,
                "gradient": gradient | {"reason": own["reason"]},
            }
        if (excess := excess_words.numbers(self.excess)) is not None:
            numbers["excess"] = excess
            if self.gradient is None or self.gradient.finding != self.finding:
                numbers["reason"] = excess["reason"]
        if self._lacks_baseline:
            numbers["cautions"].append(
                {"code": "no_baseline", "sentence": excess_words.NO_BASELINE}
            )
        return numbers

    def lead(self, basis: Basis, test_result: str, allowing: str = "") -> list[Block]:
        """The headline, its cautions, and the counts and test behind it.

        `test_result` is such as "p = 0.03". `allowing` says what that was adjusted for.
        """
        figure = f"{test_result}, allowing for {allowing}" if allowing else test_result
        sentences = self._count_sentences()
        if self.has_both:
            headline = self._headline(with_ratio=True, figure=figure)
            if self.excess is not None and self.excess.is_above_chance and not self.is_change:
                sentences.append(excess_words.usual_range(self.excess))
        else:
            headline = self._gradient_alone(figure)
        inconclusive = self._reasons(only="inconclusive")
        return [
            Text(headline, basis, "finding"),
            *(Text(each, basis, "caution") for each in (*inconclusive, *self.cautions)),
            *(Text(each, basis) for each in sentences),
        ]

    def statement(self, *, has_table: bool) -> Statement:
        """The same for the public. Without a table of counts beside it, it gives no ratio."""
        headline = (
            self._headline(with_ratio=has_table) if self.has_both else self._gradient_alone("")
        )
        counts = self._count_sentences() if has_table else []
        if has_table and self.excess is not None and not self.is_change:
            counts += usual_range(self.excess)
        return Statement(
            self.gradient.finding if self.gradient else None,
            headline,
            (*self._reasons(), *self.cautions),
            self.excess.finding if self.excess else None,
            tuple(counts),
        )

    @property
    def _sentences(self) -> verdicts.Sentences:
        return self.sentences or verdicts.OF_DISTANCE

    @property
    def _strength(self) -> str:
        p = self.p if self.adjusted_p is None else self.adjusted_p
        return "strong evidence" if p <= wording.STRONG or self.is_strong else "evidence"

    @property
    def _lacks_baseline(self) -> bool:
        excess = self.excess
        return excess is not None and excess.finding == "evidence" and not excess.has_baseline

    def _reasons(self, only: Finding | None = None) -> list[str]:
        """Why each answer is what it is; or with `only`, just those that have that finding."""
        reasons = []
        if (excess := self.excess) is not None:
            is_wanted = only in (None, excess.finding) or not excess.is_asked
            if is_wanted and excess.reason != "within_chance":
                reasons.append(excess_words.REASONS[excess.reason])
        gradient = self.gradient
        if gradient is not None and (
            only in (None, gradient.finding) or gradient.reason == "deficit"
        ):
            reasons.append(self._sentences[gradient.reason])
        return reasons

    @property
    def cautions(self) -> list[str]:
        """What undermines the answers, in sentences with no numbers."""
        cautions = [excess_words.NO_BASELINE] if self._lacks_baseline else []
        if self.gradient is not None:
            cautions += [self._sentences[code] for code in self.gradient.cautions]
        return [*self.remarks, *cautions]

    def _gradient_alone(self, figure: str) -> str:
        """The one answer of a study that cannot ask about an excess, with any figure in brackets."""
        if self.gradient is None:
            return "This model does not test whether a source has an effect."
        sentence = verdicts.bare_sentence(self.gradient, self.claim)
        if not figure or self.gradient.reason == "not_tested":
            return sentence
        if self.gradient.finding == "evidence":
            sentence = f"There is {self._strength} {self.claim}."
        return f"{sentence.removesuffix('.')} ({figure})."

    def _headline(self, *, with_ratio: bool, figure: str = "") -> str:
        """Both answers in one sentence, which ends on the gradient's figure if it has one."""
        opening = self._excess_clause(with_ratio)
        gradient = self.gradient
        if gradient is None:
            return f"{opening}."
        if gradient.reason == "not_tested":
            return f"{opening}; the data could not be tested for signs {self.claim}."
        link = "with no clear sign"
        if gradient.finding == "inconclusive":
            link = "with only inconclusive signs"
        if gradient.finding == "evidence":
            is_raised = self.excess is not None and self.excess.is_above_chance
            link = f"{'with' if is_raised else 'but there is'} {self._strength if figure else 'evidence'}"
        return f"{opening}, {link} {self.claim}" + (f" ({figure})." if figure else ".")

    def _excess_clause(self, with_ratio: bool) -> str:
        if (excess := self.excess) is None:
            return ""
        cases = wording.cases_of(self.disease)
        expected = "the earlier years suggest" if self.is_change else "expected"
        ratio = excess.ratio
        asides = []
        if with_ratio and math.isfinite(ratio.estimate):
            asides.append(f"{wording.rough_ratio(ratio.estimate)} times")
        if excess.finding == "inconclusive":
            asides.append("which may be ordinary variation")
        if self.excess_rests_on is not None:
            asides.append(f"which rests on {self.excess_rests_on} alone")
        aside = f" ({', '.join(asides)})" if asides else ""
        if excess.is_above_chance:
            return f"There were more {cases} than {expected}{aside}"
        if with_ratio and ratio.upper < 1:
            return f"There were fewer {cases} than {expected}{aside}"
        if with_ratio and abs(ratio.estimate - 1) <= _ABOUT_ONE:
            return f"There were about as many {cases} as {expected}{aside}"
        return f"There were not clearly more {cases} than {expected}{aside}"

    def _count_sentences(self) -> list[str]:
        """The cases, the number expected and their ratio, with its exact limits."""
        if (excess := self.excess) is None:
            return []
        cases = wording.there_were(excess.observed, self.disease)
        if not excess.is_asked and abs(excess.observed - excess.expected) < 0.5:
            return [f"{cases} in all."]
        if not math.isfinite(excess.ratio.estimate):
            return [f"{cases}."]
        expected = f"{wording.number(excess.expected)} were expected"
        if self.is_change:
            expected = f"the earlier years suggest {wording.number(excess.expected)}"
            cases += " after the opening,"
        ratio = (
            f"a ratio of {wording.number(excess.ratio.estimate)} ({wording.limits(excess.ratio)})"
        )
        return [f"{cases} where {expected}, {ratio}."]


def question(answers: Answers, source: str) -> str:
    """What a study of a source asks. It asks about an excess only if it can answer."""
    if answers.has_both:
        return f"Are there more {wording.cases_of(answers.disease)} than expected near {source}?"
    return f"Does {wording.risk_of(answers.disease)} rise towards {source}?"
