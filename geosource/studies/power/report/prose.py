"""The report of a power study. It rests on no cases, so all of it may be published."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geosource.describe import plotting, wording
from geosource.engines.focused import TESTS
from geosource.engines.power import BOUND
from geosource.engines.spatial.adaptive import TEST
from geosource.outputs.findings import NO_COUNTS, Block, Chart, Listing, Section, Text
from geosource.phrases import series
from geosource.space.units import format_length
from geosource.studies.power.distance import DistancePower

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _shape_name(found: DistancePower, name: str) -> str:
    """An alternative without its alpha, where a figure gives an alpha of its own."""
    alpha = next(each.alpha for each in found.alternatives if each.name == name)
    return name.replace(f"({alpha:g}, ", " (")


def lead(found: DistancePower, disease: str | None) -> list[Block]:
    """The study, the recommended test, and what it could find."""
    surroundings = found.counts.surroundings
    plan = found.whole.plan
    risks = [
        f"{wording.risk_from(excess)} for {_shape_name(found, each.name)}"
        for each, excess in zip(found.alternatives, found.whole.excess(found.recommended))
    ]
    caveat = "Real counts often vary more than is supposed here, which costs power."
    if found.noise:
        caveat = (
            f"This supposes that risk also varies between areas by {found.noise:.0%}, for other "
            "reasons. If neighbours share that, a larger excess is needed."
        )
    sentences = [
        f"Within {format_length(surroundings.radius)} of {surroundings.phrase} lie "
        f"{len(plan.expected):,} areas, where {wording.number(plan.expected.sum())} "
        f"{wording.cases_of(disease)} are expected.",
        _advice(found),
    ]
    found_if = (
        f"To be found four times in five, {wording.risk_of(disease)} at its peak would have to be "
        f"this many times the background: {series(risks)}."
    )
    limits = (
        "No real cases were used, so nothing here shows an excess. A study that finds nothing says "
        f"little about smaller risks. {caveat}"
    )
    return [
        *(Text(sentence, NO_COUNTS) for sentence in sentences),
        Text(found_if, NO_COUNTS, "finding"),
        Text(_even_excess(found), NO_COUNTS),
        Text(limits, NO_COUNTS, "limit"),
    ]


def _even_excess(found: DistancePower) -> str:
    """What the other question, whether there are more cases than expected, could find."""
    ratio = found.even_excesses[-1]
    if np.isnan(ratio):
        return (
            "Such a study could not say whether there are more cases than expected overall, since the "
            "cases are shared out mostly among these very areas. Give --expected from a wider region's rates."
        )
    return (
        "An excess over the whole radius would be found as often if there were "
        f"{wording.risk_from(ratio - 1)} times as many cases as expected."
    )


def _advice(found: DistancePower) -> str:
    opening = f"We recommend the test “{wording.TEST_NAMES[found.recommended]}”"
    if found.recommended == TEST:
        return (
            f"{opening}, which is the default of geosource areas. Another may need a smaller excess, "
            "but only if its shape is right and neighbours share no noise."
        )
    advice = f"Give geosource areas --primary {found.recommended}."
    if found.form == "unconditional":
        advice = f"Give geosource areas --primary {found.recommended}:unconditional."
    elif found.form == "conditional":
        advice += " There it also allows for noise, which costs a few points of power."
    return (
        f"{opening}: of those compared, it does best, or nearly, whichever curve is true. {advice}"
    )


def _by_test(found: DistancePower, column: str, show: Callable[[float], str]) -> pd.DataFrame:
    table = found.whole.tests.pivot(index="test", columns="alternative", values=column)
    table = table.reindex([TEST, *TESTS, BOUND])[[each.name for each in found.alternatives]].dropna(
        how="all"
    )
    names = [
        wording.TEST_NAMES[test] + (" (recommended)" if test == found.recommended else "")
        for test in table.index
    ]
    return table.map(show).set_axis(pd.Index(names, name="Test")).reset_index()


def sections(found: DistancePower) -> list[Section]:
    """The body of the report."""
    excess = _by_test(found, "smallest_excess", wording.risk_from)
    excess.columns = ["Test", *(_shape_name(found, each.name) for each in found.alternatives)]
    comparison: list[Listing | Chart] = [
        Chart(
            "The excesses that were supposed: relative risk against distance from the source. In a name, "
            "the first figure is the excess at the source, and the rest are lengths.",
            partial(_draw_curves, found),
            height=3.2,
            name="alternatives",
        ),
        Listing(
            "The risk at the peak, relative to the background, that each test finds with 80% power.",
            excess,
        ),
        Listing(
            "Power against the curves as drawn: the share of studies with p of 0.05 or less. The most "
            "powerful score needs the true curve to be known, so it is only a bound.",
            _by_test(found, "power", "{:.0%}".format),
        ),
        Listing(
            "Expected significance level: the mean p-value, so lower is better. It cannot fall below "
            "one over the number of simulations.",
            _by_test(found, "esl", wording.p_value),
        ),
    ]
    unit, unit_name = plotting.distance_unit(found.counts.surroundings.radius)
    by_radius = partial(
        _draw_variants, found, found.by_radius, "radius", unit, f"Radius ({unit_name})"
    )
    by_merging = partial(
        _draw_variants, found, found.by_merging, "merged", 1.0, "Areas joined into one"
    )
    design: list[Listing | Chart] = [
        Chart(
            "The smallest risk that the study could detect, against its radius. Lower is better; a "
            "missing point means that no risk would do.",
            by_radius,
            height=3.3,
            name="by_radius",
        ),
        Chart(
            "The smallest risk that the study could detect, if neighbouring areas were joined. Large "
            "areas blur an excess.",
            by_merging,
            height=3.3,
            name="by_merging",
        ),
    ]
    return [
        Section("The sources", _public(_site_table(found))),
        Section("The tests compared", _public(comparison)),
        Section("Radius and size of areas", _public(design)),
    ]


def _public(blocks: list[Listing | Chart]) -> list[Block]:
    return [replace(block, rests_on=NO_COUNTS) for block in blocks]


def _site_table(found: DistancePower) -> list[Listing | Chart]:
    if len(found.sites) == 1:
        return []
    sites = [*found.sites, found.whole]
    names = [_shape_name(found, each.name) for each in found.alternatives]
    keys = pd.DataFrame([site.excess(found.recommended) for site in sites], columns=names)
    cells = keys.map(wording.risk_from)
    keys.insert(0, "Expected", [site.plan.expected.sum() for site in sites])
    cells.insert(0, "Expected", keys["Expected"].map(wording.number))
    cells.insert(0, "Source", [site.name for site in sites])
    caption = (
        "The risk at the peak that the recommended test finds with 80% power, with no allowance for "
        "the number of sources."
    )
    return [Listing(caption, cells, sort_keys=keys)]


def _draw_curves(found: DistancePower, figure: "Figure") -> None:
    axes = figure.subplots()
    plan = found.whole.plan
    unit = plotting.distance_axis(axes, plan.radius, "Distance of each area from the source")
    order = np.argsort(plan.distance)
    risks = 1 + np.array([[each.alpha] for each in found.alternatives]) * plan.shapes
    for each, risk, colour in zip(found.alternatives, risks, plotting.SERIES):
        axes.plot(
            plan.distance[order] / unit,
            risk[order],
            ".-",
            markersize=3,
            linewidth=0.8,
            color=colour,
            label=each.name,
        )
    plotting.ratio_axis(axes, "Supposed relative risk", risks.ravel())
    plotting.legend_above(axes)


def _draw_variants(
    found: DistancePower,
    frame: pd.DataFrame,
    column: str,
    unit: float,
    label: str,
    figure: "Figure",
) -> None:
    axes = figure.subplots()
    for (name, rows), colour in zip(frame.groupby("alternative", sort=False), plotting.SERIES):
        axes.plot(
            rows[column] / unit,
            1 + rows["smallest_excess"],
            "o-",
            markersize=4,
            color=colour,
            label=_shape_name(found, name),
        )
    plotting.ratio_axis(
        axes, "Peak risk found with 80% power", 1 + frame["smallest_excess"].to_numpy()
    )
    axes.set_xticks(ticks := frame[column].unique() / unit, [f"{tick:.3g}" for tick in ticks])
    axes.set(xlabel=label, ylim=(0.9, None))
    plotting.legend_above(axes)


def methods(found: DistancePower) -> list[str]:
    """How it was done."""
    total = "Cases are Poisson, with the expected counts times the supposed risks as their means."
    if found.form != "unconditional":
        total = (
            "Each source's total of cases is held at its expected total, as in the paper. An excess "
            "that added cases would give a little more power."
        )
    choice = (
        "The recommended test is the one whose smallest detectable excess is, at its worst, nearest "
        "to that of the best test for each curve. Within 5%, a score of 1/rank or 1/distance is "
        "preferred."
    )
    if found.recommended == TEST:
        choice = (
            "The adaptive test is in its spatial form. Its null allows for the noise that the "
            "counts, once seen, would on average leave open."
        )
    form = found.whole.tests["form"].iloc[-1]
    return [
        "The comparison follows Bithell, Testing for Elevated Risk near Point Sources. Studies are "
        f"simulated under each curve, and given one-sided p-values. His tests are {form}.",
        total,
        choice,
        "Joined areas lie at their centre, weighted by expected counts.",
    ]
