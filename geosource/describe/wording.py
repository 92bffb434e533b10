"""Numbers and verdicts as a reader wants them."""

import math
from collections.abc import Sequence

import pandas as pd

from geosource.engines.records import LEVEL, Estimate, Significance
from geosource.options.data import Weighting
from geosource.outputs.findings import NO_COUNTS, Listing, Text
from geosource.prepare.residence import SCHEMES
from geosource.space.units import format_length

STRONG = 0.001  # a p-value this small is called strong evidence
NO_LIMIT = 1e6
CAVEAT = Text(
    "This study cannot show what causes a pattern: places near a source may differ in other ways, "
    "and distance is only a rough measure of exposure. Its results hold only if the source was "
    "chosen before the cases were seen.",
    NO_COUNTS,
    "limit",
)
TEST_NAMES = {
    "adaptive": "Adaptive, over several shapes",
    "sir": "Overall excess (SIR)",
    "near_far": "Near against far",
    "band_trend": "Trend over bands",
    "band_homogeneity": "Any difference between bands",
    "stone_mlr": "Stone's likelihood ratio",
    "stone_pmax": "Stone's Pmax",
    "lrs_distance": "Risk score 1/distance",
    "lrs_rank": "Risk score 1/rank",
    "likelihood_ratio": "Fitted curve against a flat one",
    "direction": "Direction term against none",
    "separate_sources": "Separate sources against shared",
    "plateau": "Plateau against Gaussian",
    "lrs_score": "Your own risk score",
    "most_powerful": "Most powerful score (a bound)",
}


def number(value: float) -> str:
    """A value to three figures at most.

    >>> number(1.1843), number(71.84), number(10279.2), number(0.05532)
    ('1.18', '71.8', '10,279', '0.0553')
    >>> number(2.891e-5), number(-3e-15), number(2e28)
    ('0.0000289', '0', 'over a billion')
    """
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "no limit"
    if abs(value) >= 1e9:
        return "over a billion" if value > 0 else "below minus a billion"
    if abs(value) >= 100:
        return f"{value:,.0f}"
    if abs(value) < 1e-4:  # where Python would write an exponent
        return f"{round(float(f'{value:.3g}'), 8) + 0:.8f}".rstrip("0").rstrip(".")
    return f"{value:.2f}" if 0.1 <= abs(value) < 9.995 else f"{value:.3g}"


def risk_from(excess: float) -> str:
    """One plus a smallest detectable excess, to the two figures that its search supports.

    >>> risk_from(0.0437), risk_from(1.84), risk_from(123.4), risk_from(math.inf)
    ('1.044', '2.8', '121', 'over 1,000')
    """
    if not excess < 1000:
        return "n/a" if math.isnan(excess) else "over 1,000"
    return f"{1 + float(f'{excess:.2g}'):g}"


def rough_length(metres: float) -> str:
    """A length to two figures."""
    return format_length(float(f"{metres:.2g}"))


def cases(count: float) -> str:
    """A count, which may be fractional."""
    return f"{count:,.0f}" if abs(count - round(count)) < 0.05 else f"{count:,.1f}"


def p_value(p: float) -> str:
    """A p-value to two figures, without an exponent, and never rounded across 0.05."""
    if math.isnan(p):
        return "n/a"
    if p < 1e-6:
        return "< 0.000001"
    digits = 1 - math.floor(math.log10(p)) + (0.049 < p < 0.051)
    return f"{p:.{digits}f}" if p >= 0.001 else f"{p:.{digits}f}".rstrip("0")


def bayes_factor(factor: float) -> str:
    """Such as "Bayes factor 4.2"."""
    if factor > 1000:
        return "Bayes factor over 1,000"
    return f"Bayes factor {factor:.2g}" if factor < 10 else f"Bayes factor {factor:.0f}"


def so_many_controls(count: float) -> str:
    """Such as "1 control" or "12 controls"."""
    return "1 control" if cases(count) == "1" else f"{cases(count)} controls"


def so_many_cases(count: float, disease: str | None = None) -> str:
    """Such as "1 case" or "12 cases of asthma"."""
    noun = "case" if cases(count) == "1" else "cases"
    return f"{cases(count)} {noun} of {disease}" if disease else f"{cases(count)} {noun}"


def there_were(count: float, disease: str | None) -> str:
    """The start of a sentence that gives a count.

    >>> there_were(1, None), there_were(12, "asthma")
    ('There was 1 case', 'There were 12 cases of asthma')
    """
    return f"There {'was' if cases(count) == '1' else 'were'} {so_many_cases(count, disease)}"


def rough_ratio(ratio: float) -> str:
    """A ratio to two figures, or three where two would give 1.0.

    >>> rough_ratio(1.861), rough_ratio(1.038), rough_ratio(12.4)
    ('1.9', '1.04', '12')
    """
    if ratio >= 9.95:
        return f"{ratio:,.0f}"
    return f"{ratio:.2f}" if ratio < 1.15 else f"{ratio:.1f}"


def _ends(value: Estimate) -> str:
    """Limits that are a million times their estimate, or a millionth of it, are no limits."""
    size = abs(value.estimate) if 0 < abs(value.estimate) < math.inf else 1.0
    lower = 0.0 if 0 < value.lower < size / NO_LIMIT else value.lower
    upper = math.inf if value.upper > max(size, 1.0) * NO_LIMIT else value.upper
    return f"{number(lower)} to {number(upper)}"


def interval(value: Estimate) -> str:
    """An estimate with its limits in brackets."""
    if math.isinf(value.estimate):
        return f"at least {number(value.lower)}" if 0 < value.lower < math.inf else "n/a"
    if math.isnan(value.lower):
        return number(value.estimate)
    return f"{number(value.estimate)} ({_ends(value)})"


def ratio_cell(ratio: Estimate) -> str:
    """The same in a table of ratios, where one row is what the others are compared with."""
    return "1 (reference)" if ratio.estimate == 1 and math.isnan(ratio.lower) else interval(ratio)


def limits(value: Estimate) -> str:
    """The limits alone, for a sentence."""
    return f"95% interval {_ends(value)}"


def evidence(p: float) -> str:
    """How a p-value is put into words."""
    return "strong evidence" if p <= STRONG else "evidence" if p <= LEVEL else "no clear evidence"


def verdict(p: float, claim: str, allowing: str = "") -> str:
    """A test's result as a sentence. `claim` starts with "that" or "of"."""
    allowance = f", allowing for {allowing}" if allowing else ""
    return f"There is {evidence(p)} {claim} (p = {p_value(p)}{allowance})."


def cases_of(disease: str | None) -> str:
    """Such as "cases of asthma"."""
    return f"cases of {disease}" if disease else "cases"


def risk_of(disease: str | None) -> str:
    """Such as "the risk of asthma"."""
    return f"the risk of {disease}" if disease else "risk"


def capitalised(text: str) -> str:
    """Text with a capital first, and the rest as it was."""
    return text[:1].upper() + text[1:]


def years_studied(years: Sequence[int]) -> str:
    """Which years the cases are from, as a sentence."""
    if len(years) == 0:
        return "The files do not say which years the cases are from."
    if min(years) == max(years):
        return f"The cases are from {min(years)}."
    return f"The cases are from {min(years)} to {max(years)}."


def tests_listing(tests: Sequence[Significance], caption: str) -> Listing:
    """A row for each test, and a column of p-values for each form."""
    rows: dict[str, dict[str, str]] = {}
    for test in sorted(tests, key=lambda test: test.test != "adaptive"):
        name = TEST_NAMES.get(test.test, test.test)
        row = rows.setdefault(test.test, {"Test": name, "Statistic": number(test.statistic)})
        row[f"p, {test.form}"] = p_value(test.p) + (" (primary)" if test.primary else "")
    titles = dict.fromkeys(title for row in rows.values() for title in row)
    in_order = sorted(titles, key=lambda title: title == "p, unconditional")
    cells = {title: [row.get(title, "") for row in rows.values()] for title in in_order}
    return Listing(caption, pd.DataFrame(cells))


def band_labels(bands: pd.DataFrame) -> list[str]:
    """Each band's range of distance, in words."""
    return [
        f"{format_length(inner)} to {format_length(outer)}"
        if inner
        else f"up to {format_length(outer)}"
        for inner, outer in zip(bands["inner"], bands["outer"])
    ]


def weighting(how: Weighting, diagnosed: str | None) -> str:
    """How past addresses count, as a sentence."""
    sentence = (
        f"Past addresses are weighted by {SCHEMES.get(how.scheme, f'the column {how.scheme}')}"
    )
    if how.lookback:
        sentence += f" over the {how.lookback.years:.3g} years before diagnosis"
    if how.latency:
        sentence += f", leaving out the last {how.latency.years:.3g} years"
    if diagnosed:
        return f"{sentence}."
    return f"{sentence}. Without a date of diagnosis, a history's end stands for it."
