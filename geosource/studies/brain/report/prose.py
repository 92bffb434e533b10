"""The report of a brain study."""

from functools import partial

import numpy as np
import pandas as pd

from geosource.describe import diagnostics, fits, wording
from geosource.engines.likelihood.inference import Fit
from geosource.engines.records import Estimate
from geosource.options.methods import Head, Laterality
from geosource.outputs.findings import (
    NO_COUNTS,
    Banded,
    Basis,
    Block,
    Chart,
    Listing,
    Section,
    Text,
    combined,
)
from geosource.phrases import series
from geosource.studies.brain.analysis import Analysis
from geosource.studies.brain.models import FittedModel
from geosource.studies.brain.report import charts

EARS = ("preferred_ear", "other_ear")
_FORMS = {
    "linear": "multiplies the inner bands by 1 + phi z",
    "exponential": "multiplies the inner bands by exp(phi z)",
    "inverse-distance": "multiplies the inner bands by 1 + phi z / d",
}
CAVEAT = (
    "This study cannot show that phones cause tumours. Patients who know where their tumour is "
    "may misremember which side they used, and that alone can make such a pattern."
)
_RECALL = (
    "Patients knew where their tumour was when they said which side they had used. If that led some "
    "to name the tumour's side, tumours would seem nearer to the phone with no effect of the phone "
    "at all. This is recall bias, and no analysis of these data can tell it from a real effect."
)


def _millimetres(length: float) -> str:
    return f"{length:.3g} mm"


def span(inner: float, outer: float) -> str:
    """A band's range of distance, in words."""
    return f"over {inner:g} mm" if np.isinf(outer) else f"{inner:g} to {outer:g} mm"


def _totals(analysis: Analysis) -> tuple[float, ...]:
    return analysis.patients.counts["left"], analysis.patients.counts["right"]


def _basis(analysis: Analysis, fit: Fit) -> Basis:
    """A curve of bands tells each band's counts. Other curves are for the analyst alone."""
    if fit is analysis.models.with_both_sides or not fit.model.curve.name.endswith("bands"):
        return None
    design = fit.model.design
    counts = analysis.bands[list(EARS)].to_numpy().ravel()
    return combined(
        (*_totals(analysis), *counts), fits.counts_by_level(design.covariates, design.outcome, True)
    )


def _tumours(disease: str | None) -> str:
    return wording.cases_of(disease) if disease else "tumours"


def question(disease: str | None) -> str:
    """What the study asks."""
    return f"Do {_tumours(disease)} lie nearer to the ear that the phone was held to?"


def compared(head: Head, disease: str | None, years: tuple[int, ...]) -> str:
    """Who was set against whom."""
    allowing = f", allowing for {series(head.strata)}" if head.strata else ""
    return (
        f"We compared where {_tumours(disease)} began in people who held their phone on the left "
        f"and on the right{allowing}. {wording.years_studied(years)}"
    )


def claim(curve: str, disease: str | None) -> str:
    """What the primary test looks for."""
    if curve == "bands":
        return f"that {wording.risk_of(disease)} differs with distance from the preferred ear"
    return f"that {_tumours(disease)} lie nearer to the preferred ear than chance would put them"


def lead(head: Head, analysis: Analysis, disease: str | None) -> list[Block]:
    """What was compared, what was found, and what the study cannot show."""
    totals = _totals(analysis)
    chosen = analysis.models.chosen
    blocks: list[Block] = [
        Text(compared(head, disease, analysis.years), NO_COUNTS),
        Text(f"There were {totals[0]:,} left-side and {totals[1]:,} right-side users.", totals),
    ]
    if chosen is None:
        unfitted = "No curve of risk against distance could be fitted."
        blocks.append(Text(unfitted, NO_COUNTS, "finding"))
    else:
        blocks += _verdict(analysis, chosen, disease)
    return [*blocks, Text(CAVEAT, NO_COUNTS, "limit")]


def glance(analysis: Analysis) -> list[Block]:
    """Tumours by distance from each ear."""
    return [Banded(analysis.bands, EARS, _band_table, _totals(analysis))]


def _verdict(analysis: Analysis, chosen: FittedModel, disease: str | None) -> list[Block]:
    fit = chosen.fit
    patients = analysis.patients
    near = float(np.percentile(patients.ipsilateral, 10).round())
    where = f"At {near:g} mm from"
    if fit.model.curve.name.endswith("bands"):
        near = analysis.bands["outer"].iloc[0]
        where = f"Within {near:g} mm of"
    risk = Estimate(*analysis.risk_at(fit, np.array([near]))[:, 0])
    size = (
        f"{where} that ear, the fitted risk is {wording.number(risk.estimate)} times the risk "
        "far from it"
    )
    if np.isfinite(risk.upper):
        size += f" ({wording.limits(risk)})"
        if fit.test.p > wording.LEVEL:
            size += f", so a risk up to {wording.number(risk.upper)} times as high is not ruled out"
    blocks: list[Block] = [
        Text(
            wording.verdict(fit.test.p, claim(fit.model.curve.name, disease)),
            _totals(analysis),
            "finding",
        ),
        Text(f"{size}.", _basis(analysis, fit)),
    ]
    if test := chosen.covariate_test:
        growth = f"that the excess grows with {patients.dose_name}"
        blocks.append(Text(wording.verdict(test.p, growth), _totals(analysis)))
    return blocks


def sections(head: Head, analysis: Analysis) -> list[Section]:
    """The body of the report."""
    return [
        Section("Where the tumours lie", _exploration(analysis)),
        Section("Risk against distance", _curves(analysis)),
        Section(f"Use of the phone: {analysis.patients.dose_name}", _dose(head, analysis)),
        Section("Recall bias and misreported sides", _misreporting(analysis)),
        Section("People who use both sides", _both_sides(analysis)),
        Section("How well the data settle the curve", _settling(analysis)),
    ]


def _exploration(analysis: Analysis) -> list[Block]:
    blocks: list[Block] = []
    if analysis.densities:
        caption = (
            "The smallest regions that hold 25%, 50% and 75% of each group's smoothed density, "
            "darkest first. L and R are the ears."
        )
        blocks.append(
            Chart(
                caption,
                partial(charts.draw_densities, analysis),
                height=2.6 * len(analysis.densities),
                name="densities",
            )
        )
    if test := analysis.density_test:
        claim = "that the two groups' tumours lie differently, in any way"
        blocks.append(Text(wording.verdict(test.p, claim), _totals(analysis)))
    caption = (
        "Distance-based map of left-side against right-side users. The score is a difference of "
        "shares, not a relative risk. A white line rings a zone that holds a difference somewhere "
        "(p of 0.05 or less, allowing for the whole head)."
    )
    return [*blocks, Chart(caption, partial(charts.draw_dbm, analysis), height=3.4, name="dbm")]


def _band_table(bands: pd.DataFrame) -> list[Block]:
    cells = {
        "Distance": list(map(span, bands["inner"], bands["outer"])),
        "From the preferred ear": bands["preferred_ear"].map(wording.cases),
        "From the other ear": bands["other_ear"].map(wording.cases),
    }
    return [
        Listing(
            "Tumours by distance. Each patient counts once in each column.",
            pd.DataFrame(cells),
            NO_COUNTS,
        )
    ]


def _curves(analysis: Analysis) -> list[Block]:
    fitted = analysis.models.fitted
    chosen = analysis.models.chosen
    blocks: list[Block] = []
    if len(analysis.splines):
        caption = (
            "Splines that assume no shape, relative to the overall odds, with 95% bands. Two "
            "similar falls support one decreasing curve for both ears."
        )
        blocks.append(
            Chart(caption, partial(charts.draw_splines, analysis), height=3.2, name="splines")
        )
    if chosen:
        first = {name: each.fit for name, each in fitted.items() if each is chosen}
        plain = {name: each.fit for name, each in fitted.items() if not each.covariate_test}
        caption = "Fitted risk against distance, with a 95% bootstrap band for the chosen model"
        caption += ", at the median of the covariate." if chosen.covariate_test else "."
        alone = Chart(
            caption,
            partial(charts.draw_curves, analysis, first),
            _basis(analysis, chosen.fit),
            name="curve",
        )
        blocks.append(
            Chart(
                caption,
                partial(charts.draw_curves, analysis, first | plain),
                fallback=alone,
                name="curve",
            )
        )
    for banded, kind in ((True, "Curves of bands"), (False, "Continuous curves")):
        group = {
            name: each
            for name, each in fitted.items()
            if each.fit.model.curve.name.endswith("bands") == banded
        }
        if group:
            blocks.append(_model_table(analysis, kind, group))
    if chosen:
        blocks += [Text(sentence) for sentence in fits.bound_sentences(chosen.fit)]
    return blocks


def _row_name(analysis: Analysis, name: str) -> str:
    if (band := name.removeprefix("alpha_")).isdigit():
        return f"{name} ({span(*analysis.bands.loc[int(band) - 1, ['inner', 'outer']])})"
    if name.startswith("rho"):
        return f"{name} ({'both' if 'both' in name else 'right'}-side users per left)"
    return name if name == f"phi_{analysis.patients.dose_name}" else fits.parameter_label(name)


def _model_table(analysis: Analysis, kind: str, group: dict[str, FittedModel]) -> Listing:
    """Tables 1 and 2: a column for each model."""
    columns = {}
    tests = {}
    for label, model in group.items():
        fit = model.fit
        heading = f"{label} (chosen)" if model is analysis.models.chosen else label
        columns[heading] = {
            _row_name(analysis, name): fits.shown(name, value.estimate, _millimetres)
            + (f" ({fits.shown(name, error, _millimetres)})" if np.isfinite(error) else "")
            for (name, value), error in zip(fit.parameters.items(), fit.standard_errors())
        }
        tests[heading] = {
            "D against no effect": wording.number(fit.maximum.deviance),
            "p": wording.p_value(fit.test.p),
        }
        if test := model.covariate_test:
            tests[heading] |= {
                "D for the covariate": wording.number(test.deviance),
                "Its p": wording.p_value(test.p),
            }
    frame = pd.concat([pd.DataFrame(columns), pd.DataFrame(tests)]).fillna("")
    formulas = "; ".join(
        dict.fromkeys(
            f"{(name := each.fit.model.curve.name)} is {fits.FORMULAS[name]}"
            for each in group.values()
        )
    )
    caption = (
        f"{kind}: estimates, with bootstrap standard errors in brackets. D is twice the log "
        f"likelihood ratio. Risk under {formulas}."
    )
    return Listing(caption, frame.rename_axis("Parameter").reset_index(), _basis(analysis, fit))


def _dose(head: Head, analysis: Analysis) -> list[Block]:
    name = analysis.patients.dose_name
    doses = analysis.patients.dose
    if name is None or doses is None:
        return []
    label = f"Fourth root of {name}" if head.fourth_root else name
    caption = (
        "Distance against use, with a straight line and a cubic. If use mattered, they would fall."
    )
    return [
        Chart(
            caption, partial(charts.draw_dose, analysis, doses, label[:34]), height=3.4, name="dose"
        )
    ]


def _misreporting(analysis: Analysis) -> list[Block]:
    agreement = analysis.agreement
    blocks: list[Block] = [Text(_RECALL, NO_COUNTS)]
    if agreement.kappa > 0:
        blocks.append(
            Text(
                f"Of {agreement.patients:,} tumours off the midline, {agreement.same_side:,} were on "
                f"the preferred side, against {agreement.by_chance:,.0f} by chance. Recall alone "
                f"would give this if {agreement.kappa:.0%} of patients named their tumour's side "
                "whichever they had used."
            )
        )
    if len(analysis.models.misreporting):
        caption = (
            "Mistakes that have nothing to do with the tumour work the other way: they hide an "
            "effect. Here the chosen model is refitted with some of everyone's use on the other ear."
        )
        blocks.append(
            Chart(
                caption,
                partial(charts.draw_misreporting, analysis),
                height=3.3,
                name="misreporting",
            )
        )
    return blocks


def _both_sides(analysis: Analysis) -> list[Block]:
    if analysis.models.with_both_sides is None:
        return []
    sentence = (
        f"The models above leave out the {analysis.patients.counts['both']:,} who use both sides, as the "
        "paper does. Here the chosen model takes them as a third group, with half their use "
        "on each ear."
    )
    return [
        Text(sentence),
        _model_table(
            analysis,
            "With three groups",
            {"All users": FittedModel(analysis.models.with_both_sides)},
        ),
    ]


def _settling(analysis: Analysis) -> list[Block]:
    blocks: list[Block] = [
        Chart(
            f"How well each pair of values fits the data, under the {name} curve. The cross is the "
            "estimate; the darkest places fit nearly as well.",
            partial(diagnostics.draw_surface, model.fit, unit="mm"),
            name="likelihood",
        )
        for name, model in analysis.models.fitted.items()
        if not model.fit.model.curve.name.endswith("bands")
    ]
    if tests := {name: model.fit.test for name, model in analysis.models.fitted.items()}:
        blocks.append(
            Chart(
                diagnostics.NULL_CAPTION,
                partial(diagnostics.draw_null, tests),
                height=4.2,
                name="null",
            )
        )
    return blocks


def methods(head: Head, laterality: Laterality, analysis: Analysis) -> list[str]:
    """The report's account of the method."""
    name = analysis.patients.dose_name
    share = laterality.preferred_share
    sentences = [
        "The model is that of Grell and others, A point process model for the spatial distribution "
        "of brain tumours in relation to exposure from mobile phones. Given where a tumour lies, it "
        "gives the chance that the patient prefers the left, so it does not matter where tumours "
        "arise in general.",
        f"The primary test is the likelihood ratio of the {laterality.curve} curve, against sides "
        "simulated with no effect of distance. Standard errors come from resampling patients.",
        "Densities use a Gaussian kernel with a smoothed cross-validation bandwidth matrix. The two "
        "are compared by permuting their integrated squared difference. Neither they nor the "
        "distance-based map allow for strata.",
    ]
    if name:
        z = f"the fourth root of {name}" if head.fourth_root else name
        sentences.append(
            f"The covariate z is {z}. It {_FORMS[head.covariate_form]}, and adds phi z to the "
            "height of a continuous curve. Its test simulates from the fitted curve without it."
        )
    if share < 1:
        sentences.append(f"The preferred ear takes {share:.0%} of each patient's use.")
    return sentences
