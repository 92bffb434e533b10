"""The report of a dbm study."""

from geosource.describe import wording
from geosource.options.data import Residence
from geosource.options.methods import Mapping
from geosource.outputs.findings import NO_COUNTS, Block, MapView, Section, Text
from geosource.prepare.residence import SCHEMES
from geosource.space import crs as systems
from geosource.studies.dbm.answer import Answer

_CAVEAT = (
    "A zone holds an excess somewhere in it; its outline is not the edge of that excess, since the "
    "method smears. The map cannot show a cause: where people live goes with much else."
)


def lead(residence: Residence, diagnosed: str | None, found: Answer) -> list[Block]:
    """What was compared, what was found, and what the study cannot show."""
    crs, peak, totals = found.canvas.ground.crs, found.peak, found.totals
    place = ", ".join(
        f"{peak[axis]:.4f}" if crs.is_geographic else f"{peak[axis]:.7g}" for axis in "xy"
    )
    claim, weighting = "of a place where cases lived more than expected", ""
    if residence.histories is not None:
        weighting = " " + wording.weighting(residence.weighting, diagnosed)
    return [
        Text(
            f"We compared where cases lived with {found.against}, with no source assumed.{weighting}",
            NO_COUNTS,
        ),
        Text(
            f"There were {totals[0]:,} cases"
            + (f" and {totals[1]:,} controls." if totals[1] else "."),
            totals,
        ),
        Text(wording.verdict(peak["p"], claim, "the whole map"), totals),
        Text(
            f"The score is highest at {place} in {systems.describe(crs)}, where the cases' share is "
            f"{wording.number(peak['ratio'])} times that expected. That is not a relative "
            "risk, which may be much larger.",
            found.basis,
        ),
        Text(_CAVEAT, NO_COUNTS),
    ]


def sections(found: Answer) -> list[Section]:
    """The body of the report."""
    others = [
        MapView(
            f"Weighted by {SCHEMES[name]}. For comparison only: it is not tested.", f"score_{name}"
        )
        for name in found.others
    ]
    main = [
        MapView(
            "Colours rank each score among those of maps with no true excess. Heavy lines "
            "ring significant zones.",
            "score",
        ),
        MapView(
            "Below 0.05, chance alone would rarely give such a score anywhere on the map.", "p_map"
        ),
    ]
    return [Section("The map", main), Section("Other weightings of past addresses", others)]


def methods(mapping: Mapping, found: Answer) -> list[str]:
    """How it was done."""
    return [
        "Distance-based mapping (Jeffery and others, Incorporating data on residential history "
        f"for disease mapping) looks at the region from {mapping.circle_points} points on a circle "
        f"round it. From each, it compares the shares of cases and of {found.against} at about the "
        f"same distance as a cell, in a window that holds {mapping.p0:.0%} of people.",
        "The p-value that allows for the whole map compares a score with the highest score of "
        "each resampled map. Colours rank a score among the scores of those maps.",
    ]
