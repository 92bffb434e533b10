"""What could this study detect, and with which test?"""

from geosource.describe import wording
from geosource.describe.layers import boundary_layers
from geosource.inputs.files import read_table
from geosource.objections import foresight
from geosource.objections.merging import Usual, led_by
from geosource.options.declaration import refuse_given
from geosource.options.studies import PowerSettings
from geosource.outputs.findings import Findings, Layer
from geosource.prepare.counts import Counts, read_counts
from geosource.prepare.subjects import of_areas
from geosource.running.context import Context
from geosource.studies.power.analysis import answer
from geosource.studies.power.report import prose, tables


def run(context: Context, settings: PowerSettings) -> Findings:
    """Read, place, compute and describe."""
    has_exposure = settings.exposing.exposure is not None
    with context.bars.stage("reading"):
        table = read_table(settings.data, "AREAS", context.reader)
        counts = read_counts(
            table, settings.areas, needs_source=not has_exposure, needs_cases=False
        )
        boundaries = boundary_layers(
            settings.drawing.boundaries, context.reader, counts.areas.ground
        )
        subjects = of_areas(counts, settings.exposing) if has_exposure else None
    if subjects is None or subjects.exposed is None:
        return _by_distance(context, settings, counts, boundaries)
    supposing = settings.supposing
    usual = None
    if len(counts.surroundings.sources):
        usual = Usual(_by_distance(context, settings, counts, boundaries), title="By distance")
    else:
        refuse_given(supposing, "is for distance, and there is no source", ["alternative", "curve"])
    with context.bars.stage("simulating the trend with exposure"):
        how = supposing.noise, context.replicator, settings.effort.simulations
        found = foresight.foresee(subjects, subjects.exposed, *how)
    return led_by(foresight.findings(found, counts, settings.naming.disease, boundaries), usual)


def _by_distance(
    context: Context, settings: PowerSettings, counts: Counts, boundaries: list[Layer]
) -> Findings:
    found = answer(context, settings.supposing, settings.effort, counts)
    with context.bars.stage("describing"):
        return Findings(
            title=f"What a study near {counts.surroundings.phrase} could detect",
            question=f"How large a rise in {wording.risk_of(settings.naming.disease)} would be found?",
            lead=prose.lead(found, settings.naming.disease),
            numbers=tables.numbers(found),
            sections=prose.sections(found),
            layers=[*tables.layers(found), *boundaries],
            methods=prose.methods(found),
            ground=counts.areas.ground,
        )
