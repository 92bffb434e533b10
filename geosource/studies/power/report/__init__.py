"""The report of a power study. It rests on no cases, so all of it may be published."""

from collections.abc import Sequence

from geosource.describe import assembly, wording
from geosource.describe.layers import boundary_layers
from geosource.options.studies import PowerSettings
from geosource.outputs.findings import Findings, Layer
from geosource.studies.power.analysis import Analysis
from geosource.studies.power.distance import DistancePower
from geosource.studies.power.report import exposure, prose, tables


def describe(settings: PowerSettings, analysis: Analysis) -> Findings:
    """The findings, led by any exposure, or else by distance."""
    disease = settings.naming.disease
    boundaries = boundary_layers(analysis.inputs.boundaries)
    parts = []
    if analysis.by_exposure:
        parts.append(
            exposure.findings(analysis.by_exposure, analysis.inputs.counts, disease, boundaries)
        )
    if analysis.by_distance:
        parts.append(_by_distance(analysis.by_distance, disease, boundaries))
    findings, *secondary = parts
    return assembly.led_by(findings, secondary[0], "By distance") if secondary else findings


def _by_distance(
    found: DistancePower, disease: str | None, boundaries: Sequence[Layer]
) -> Findings:
    return Findings(
        title=f"What a study near {found.counts.surroundings.phrase} could detect",
        question=f"How large a rise in {wording.risk_of(disease)} would be found?",
        lead=prose.lead(found, disease),
        numbers=tables.numbers(found),
        sections=prose.sections(found),
        layers=[*tables.layers(found), *boundaries],
        methods=prose.methods(found),
        ground=found.counts.areas.ground,
    )
