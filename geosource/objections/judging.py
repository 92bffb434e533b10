"""The finding of a trend or of a change, and what undermines it."""

from dataclasses import replace

from geosource.describe import verdicts
from geosource.outputs.verdict import Remark, Verdict
from geosource.prepare.subjects import Subjects

# The usual sentences of these speak of a source.
_OF_EXPOSURE = {
    "large_bayes_factor": "The data clearly favour a risk that rises with exposure.",
    "middling_bayes_factor": "The data fit a rise with exposure about as well as they fit none.",
    "small_bayes_factor": "The data favour there being no rise with exposure.",
}


def judged(reason: str, subjects: Subjects) -> Verdict:
    """The verdict that a reason leads to."""
    cautions = verdicts.of_design(reason, None, has_radius=True)
    if subjects.design_effect >= verdicts.CLEARLY_CLUSTERED:
        cautions.append(verdicts.CLUSTERED_CONTROLS)
    if subjects.design != "people" and len(subjects.rows) < verdicts.ENOUGH_AREAS:
        cautions.append(verdicts.FEW_AREAS)
    verdict = verdicts.because(reason, cautions)
    sentence = _OF_EXPOSURE.get(reason, verdict.reason.sentence)
    return replace(verdict, reason=Remark(reason, sentence))
