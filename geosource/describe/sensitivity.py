"""What errors in the data would overturn a finding: a sentence, a table and a plot."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geosource.describe import plotting, wording
from geosource.describe.assembly import Addition
from geosource.describe.exposure import step_phrase
from geosource.engines.records import LEVEL
from geosource.inference.bias import SHARES, TippingPoint
from geosource.inference.contrasts import Distance
from geosource.inference.sensitivity import SensitivityAnalysis
from geosource.outputs.findings import Block, Chart, Listing, Section, Text
from geosource.prepare.exposure import Exposed
from geosource.space.units import format_length

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_METHOD = (
    "For each kind of error, the data were corrected by ever larger amounts and tested again, noise "
    "and all, until the p-value was clearly on the other side of 0.05. Errors in counts were put in "
    "the bands where the least is enough. A mismeasured covariate is "
    "corrected by regression calibration. The E-value follows VanderWeele and Ding, Sensitivity "
    "Analysis in Observational Research: Introducing the E-Value."
)
_UNTESTED = "--sensitivity: nothing could be tested, so nothing can be overturned."
_LEAST_P = 0.002  # in the plot; below it, the simulations differ by chance
_STYLES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class _Error:
    label: str
    clause: str  # what follows a share, such as "of the cases there were repeats"
    found: TippingPoint


def _errors(analysis: SensitivityAnalysis) -> list[_Error]:
    design = analysis.decision.sample.design
    zone = analysis.zone
    if not isinstance(analysis.decision.contrast, Distance):
        near = f"at exposures over {zone.lower:,.12g}"
        far = "at lower exposures"
    elif zone.lower:
        near = f"from {format_length(zone.lower)} to {format_length(zone.upper)} out"
        far = "elsewhere"
    else:
        near = f"within {format_length(zone.upper)}"
        far = "farther out"
    later = "later " if design == "change" else ""
    people = "would-be controls" if design == "people" else f"{later}population"
    verb = "were" if design == "people" else "was"
    miscount = f"{verb} missed" if analysis.has_excess else f"{verb} counted but not there"
    more, fewer = (near, far) if analysis.has_excess else (far, near)
    errors = analysis.counting_errors
    return [
        _Error("People miscounted", f"of the {people} {near} {miscount}", errors["population"]),
        _Error(
            "Cases counted twice",
            f"of the {later}cases {more} were repeats",
            errors["doubled_cases"],
        ),
        _Error("Cases missed", f"of the {later}cases {fewer} were missed", errors["missed_cases"]),
        *(
            _Error(f"Error in {name}", f"of the variance of {name} was error", found)
            for name, found in analysis.covariates.items()
        ),
    ]


def _overturning(analysis: SensitivityAnalysis) -> str:
    errors = _errors(analysis)
    enough = [f"if {e.found.size:.0%} {e.clause}" for e in errors if np.isfinite(e.found.size)]
    if not enough:
        outcome = "remove the small p-value" if analysis.has_excess else "bring out an excess"
        return f"No error in the counts of up to {SHARES[-1]:.0%} would {outcome}."
    opening = (
        "The small p-value would go" if analysis.has_excess else "An excess would have been hidden"
    )
    listed = enough[0] if len(enough) == 1 else f"{'; '.join(enough[:-1])}; or {enough[-1]}"
    return f"{opening} {listed}."


def _confounding(analysis: SensitivityAnalysis, exposed: Exposed | None) -> list[str]:
    estimate, limit = analysis.e_values
    if not np.isfinite([estimate, limit]).all():
        return []
    contrast = analysis.decision.contrast
    being = step_phrase(exposed, explained=False) if exposed else ""
    if isinstance(contrast, Distance):
        being = f"living within {format_length(contrast.rings.near)}"
    rest = f"and by {limit:.2f} for its interval to reach 1"
    if limit == 1:
        rest = "though its interval holds 1 already"
    return [
        f"To explain away the ratio of {wording.number(analysis.ratio.estimate)} for {being}, an "
        "unmeasured confounder would have to be tied both to that and to the disease by a risk "
        f"ratio of {estimate:.2f} (the E-value), {rest}."
    ]


def _misplacement(analysis: SensitivityAnalysis) -> str:
    things = "homes" if analysis.decision.sample.design == "people" else "centres"
    if (found := analysis.misplacement) is None:
        return (
            f"Misplaced {things} only blur a pattern. They could have hidden an excess that reaches "
            "no farther than they are out."
        )
    if np.isinf(found.size):
        reach = format_length(found.sizes[-1])
        return f"The small p-value survives {things} that are moved at random by about {reach}."
    return (
        f"Moving the {things} at random by about {format_length(found.size)} would remove it in "
        "most trials. Such errors blur a pattern, and seldom make one."
    )


def addition(
    analysis: SensitivityAnalysis | None, exposed: Exposed | None, *, is_bayesian: bool = False
) -> Addition:
    """A sentence for the lead, a section, and the `data_errors` entry of results.json."""
    if analysis is None:
        return Addition(warnings=[_UNTESTED])
    opening = ""
    if is_bayesian or not analysis.decision.test.is_default:
        test = "test of trend" if exposed else "adaptive test"
        opening = (
            f"Errors in the data were tried on the {test} (p = {wording.p_value(analysis.p)}), "
            "which does not decide this finding. "
        )
    rows = [
        (
            each.label,
            f"{each.found.size:.0%} {each.clause}"
            if np.isfinite(each.found.size)
            else f"None of up to {each.found.sizes[-1]:.0%}",
        )
        for each in _errors(analysis)
    ]
    caption = "The p-value, down to 0.002, with the data corrected for each error. Dots mark what is enough."
    blocks: list[Block] = [
        Chart(caption, partial(_draw, analysis), name="data_errors"),
        Listing("One error at a time.", pd.DataFrame(rows, columns=["Error", "What is enough"])),
        Text(_misplacement(analysis)),
    ]
    return Addition(
        lead=[Text(opening + _overturning(analysis)), *map(Text, _confounding(analysis, exposed))],
        sections=[Section("Could errors in the data explain it?", blocks)],
        numbers={"data_errors": _numbers(analysis)},
        methods=[_METHOD],
    )


def _numbers(analysis: SensitivityAnalysis) -> dict[str, Any]:
    return {
        "p": analysis.p,
        "supposed_to": "make an excess" if analysis.has_excess else "hide an excess",
        "zone": {"lower": analysis.zone.lower, "upper": analysis.zone.upper},
        **analysis.counting_errors,
        "misplacement": analysis.misplacement,
        "covariates": analysis.covariates,
        "ratio": analysis.ratio,
        "e_value": dict(zip(("estimate", "limit"), analysis.e_values)),
    }


def _draw(analysis: SensitivityAnalysis, figure: "Figure") -> None:
    moved = analysis.misplacement
    widths = [2, 1] if moved else [1]
    panels = figure.subplots(1, len(widths), sharey=True, squeeze=False, width_ratios=widths)[0]
    for n, each in enumerate(_errors(analysis)):
        colour = plotting.SERIES[n % len(plotting.SERIES)]
        style = _STYLES[n % len(_STYLES)]
        _trace(panels[0], each.found, 100, color=colour, linestyle=style, label=each.label[:30])
    panels[0].set(xlabel="Size of the error (%)", ylabel="p-value", yscale="log", xlim=(0, None))
    panels[0].yaxis.set_major_formatter("{x:g}")
    plotting.legend_above(panels[0])
    if moved:
        unit = plotting.distance_axis(panels[1], 1.05 * moved.sizes[-1], "Misplacement")
        _trace(panels[1], moved, 1 / unit, color=plotting.INK)
    for axes in panels:
        axes.axhline(LEVEL, color=plotting.GREY, linewidth=0.8, zorder=0)


def _trace(axes: "Axes", found: TippingPoint, scale: float, **style: str) -> None:
    axes.plot(scale * np.array(found.sizes), np.maximum(found.p, _LEAST_P), linewidth=1.5, **style)  # type: ignore[arg-type]
    if np.isfinite(found.size):
        p = max(found.p[found.sizes.index(found.size)], _LEAST_P)
        axes.plot(scale * found.size, p, "o", color=style["color"], markersize=5)
