"""The report of a dbm study."""

from geosource.describe import verdicts, wording
from geosource.options.methods import Mapping
from geosource.options.studies import DbmSettings
from geosource.outputs.findings import NO_COUNTS, Block, MapView, Section, Text
from geosource.prepare.residence import SCHEMES
from geosource.space import crs as systems
from geosource.studies.dbm.analysis import Analysis
from geosource.studies.dbm.report.finding import counts_revealed, verdict

CAVEAT = (
    "A zone holds an excess somewhere in it; its outline is not the edge of that excess, since the "
    "method smears. The map cannot show a cause: where people live goes with much else."
)


def question(disease: str | None) -> str:
    """What the study asks."""
    return f"Did {wording.cases_of(disease)} live anywhere more than expected?"


def claim(disease: str | None) -> str:
    """What the test looks for."""
    return f"of a place where {wording.cases_of(disease)} lived more than expected"


def _reference(mapping: Mapping) -> str:
    if mapping.uniform:
        return "an even spread"
    if mapping.reference is not None:
        return "the reference population"
    return "controls"


def compared(settings: DbmSettings, years: tuple[int, ...]) -> str:
    """Who was set against whom."""
    cases = wording.cases_of(settings.naming.disease)
    reference = _reference(settings.mapping)
    sentence = (
        f"We compared where {cases} lived with {reference}, with no source assumed. "
        f"{wording.years_studied(years)}"
    )
    residence = settings.residence
    if residence.histories is None:
        return sentence
    return f"{sentence} {wording.weighting(residence.weighting, settings.columns.diagnosed)}"


def lead(settings: DbmSettings, analysis: Analysis) -> list[Block]:
    """What was compared, what was found, and what the study cannot show."""
    crs = analysis.inputs.region.ground.crs
    peak = analysis.peak
    totals = analysis.totals
    cases, controls = totals
    counted = wording.there_were(cases, None)
    if controls:
        counted += f" and {wording.so_many_controls(controls)}"
    digits = ".4f" if crs.is_geographic else ".7g"
    place = f"{peak.x:{digits}}, {peak.y:{digits}}"
    finding = wording.verdict(peak.p, claim(settings.naming.disease), "the whole map")
    return [
        Text(compared(settings, analysis.inputs.years), NO_COUNTS),
        Text(f"{counted}.", totals),
        Text(finding, totals, "finding"),
        *verdicts.caution_blocks(verdict(settings.mapping, analysis), totals),
        Text(
            f"The score is highest at {place} in {systems.describe(crs)}, where the cases' share is "
            f"{wording.number(peak.ratio)} times that expected. That is not a relative "
            "risk, which may be much larger.",
            counts_revealed(settings.mapping, analysis),
        ),
        Text(CAVEAT, NO_COUNTS, "limit"),
    ]


def sections(analysis: Analysis) -> list[Section]:
    """The body of the report."""
    others = [
        MapView(
            f"Weighted by {SCHEMES[name]}. For comparison only: it is not tested.", f"score_{name}"
        )
        for name in analysis.other_maps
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


def methods(mapping: Mapping) -> list[str]:
    """The report's account of the method."""
    return [
        "Distance-based mapping (Jeffery and others, Incorporating data on residential history "
        f"for disease mapping) looks at the region from {mapping.circle_points} points on a circle "
        f"round it. From each, it compares the shares of cases and of {_reference(mapping)} at about the "
        f"same distance as a cell, in a window that holds {mapping.p0:.0%} of people.",
        "The p-value that allows for the whole map compares a score with the highest score of "
        "each resampled map. Colours rank a score among the scores of those maps.",
    ]
