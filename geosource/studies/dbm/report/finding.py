"""The finding of a dbm study, and the counts that its map reveals."""

from geosource.engines.records import LEVEL
from geosource.inference.verdict import Caution, Verdict, reason_from_p
from geosource.options.methods import Mapping
from geosource.studies.dbm.analysis import Analysis


def verdict(mapping: Mapping, analysis: Analysis) -> Verdict:
    """The finding, which the peak's p-value decides, with its cautions."""
    cautions: list[Caution] = []
    if analysis.inputs.redraws_addresses:
        cautions.append("addresses_apart")
    if mapping.uniform and analysis.peak.p <= LEVEL:
        cautions.append("even_spread")
    return Verdict(reason_from_p(analysis.peak.p), cautions)


def counts_revealed(mapping: Mapping, analysis: Analysis) -> tuple[float, ...]:
    """A window holds p0 of the people, so a map of a few cases would show roughly where each lived."""
    return tuple(total * min(2 * mapping.p0, 1) for total in analysis.totals)
