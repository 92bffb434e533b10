"""The report of a points study."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geosource.describe import diagnostics, fits, nearfar, plotting, surfaces, verdicts, wording
from geosource.describe.answers import Answers
from geosource.describe.wording import band_labels
from geosource.engines.distances import at_source
from geosource.options.data import PeopleData
from geosource.options.studies import PointsSettings
from geosource.outputs.findings import (
    NO_COUNTS,
    Banded,
    Block,
    Chart,
    Listing,
    MapView,
    Section,
    Surface,
    Text,
)
from geosource.phrases import series
from geosource.prepare import primary as primaries
from geosource.space.units import format_length, round_up
from geosource.studies.points.distance import ByDistance, odds_level
from geosource.studies.points.report import histories, tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GROUPS = ("cases", "controls")


def answers(found: ByDistance, disease: str | None) -> Answers:
    """With cases and controls there is only a gradient, since no number of cases is expected."""
    decision = found.decision
    return Answers(
        gradient=decision.verdict, claim=claim(found, disease), p=decision.p, disease=disease
    )


def lead(found: ByDistance, compared: str, disease: str | None) -> list[Block]:
    """What was compared, what was found, and what the study cannot show."""
    decision = found.decision
    cases, controls = decision.bands[list(_GROUPS)].sum()
    totals = (cases, controls)
    blocks: list[Block] = [
        Text(compared, NO_COUNTS),
        *answers(found, disease).lead(totals, f"p = {wording.p_value(decision.p)}"),
        Text(
            f"{wording.there_were(cases, disease)} and {wording.so_many_controls(controls)}.",
            totals,
        ),
        *nearfar.blocks(decision, _GROUPS, NO_COUNTS, ever_lived=found.histories is not None),
    ]
    if rank := decision.placebo_rank:
        sources = len(found.participants.surroundings.sources)
        blocks.append(Text(verdicts.placebo_sentence(rank, sources), totals))
    return [*blocks, wording.CAVEAT]


def compared(people: PeopleData, found: ByDistance, disease: str | None) -> str:
    """Who was set against whom."""
    surroundings = found.participants.surroundings
    covariates = people.columns.covariate
    reach = f"within {format_length(surroundings.radius)} of" if people.siting.radius else "round"
    allowing = f", allowing for {series(covariates)}" if covariates else ""
    controls = "matched controls" if people.status.matched_by else "controls"
    return (
        f"We compared the homes of {wording.cases_of(disease)} and of {controls} {reach} "
        f"{surroundings.phrase}{allowing}. {wording.years_studied(found.participants.years)}"
        + (
            " Distance is the nearest that a person ever lived while a source was open."
            if found.histories
            else ""
        )
    )


def claim(found: ByDistance, disease: str | None) -> str:
    """What the primary test looks for, or the ring that it found."""
    source = found.participants.surroundings.phrase
    if found.decision.verdict.reason == "small_p_ring":
        return verdicts.ring_claim(disease, source)
    is_curve = (
        found.decision.primary is not None and found.decision.primary.test == "likelihood_ratio"
    )
    if is_curve and found.fit and found.fit.model.curve.name == "bands":
        return f"that {wording.risk_of(disease)} differs between bands of distance from {source}"
    return f"that {wording.cases_of(disease)} live nearer to {source} than controls"


def warnings(found: ByDistance) -> list[str]:
    """What a reader should know of the curve and the scores."""
    sentences = [f"No curve was fitted, since {found.against_fit}."]
    if found.fit is not None:
        sentences = [*fits.bound_sentences(found.fit), *fits.failure_sentences(found.fit)]
    if at_source(found.participants.distance).any():
        sentences.append(
            "For the spline and the 1/distance score, a distance of zero is taken as half "
            "the smallest positive one."
        )
    return sentences


def glance(found: ByDistance) -> list[Block]:
    """Cases and controls by band, or with histories, by whether they ever lived within each distance."""
    if found.histories is not None:
        return [histories.ever_within(found.histories)]
    return [Banded(found.decision.bands, _GROUPS, partial(_band_table, found), NO_COUNTS)]


def sections(found: ByDistance, surface: Surface) -> list[Section]:
    """The body of the report."""
    caption = "One-sided p-values. Only the primary test, fixed beforehand, decides the finding."
    model: list[Block] = (
        [wording.tests_listing(found.decision.tests, caption)] if found.decision.tests else []
    )
    if tested := found.decision.adaptive:
        model.append(
            Text(verdicts.shape_sentence(tested.shape, found.participants.surroundings.radius))
        )
    if found.sample.design_effect > 1:
        model.append(
            Text(
                f"Spatial forms count {found.sample.design_effect:.1f} controls as one, since they "
                "live in clumps. The other tests, and the tables' intervals, do not."
            )
        )
    maps = [
        *surfaces.fitted_views(surface.bands),
        MapView(
            "Where cases are denser than controls, with no curve assumed. Heavy lines ring places "
            "with a pointwise p of 0.05 or less. Rings away from the source are what the curve "
            "misses, or chance.",
            "kernel_risk",
        ),
    ]
    if found.fit:
        model += fits.fit_blocks(found.fit, tables.curve_basis(found))
    bands = found.decision.bands
    by_distance: list[Block] = [Banded(bands, _GROUPS, partial(_band_chart, found), NO_COUNTS)]
    if found.histories is not None:
        by_distance += [
            histories.years_near(found.histories, found.participants.surroundings.near),
            Banded(bands, _GROUPS, partial(_band_table, found), NO_COUNTS),
        ]
    return [
        Section("Risk against distance", by_distance),
        Section("The cases and controls", histories.characteristics(found.characteristics)),
        Section("Tests and fitted curve", model),
        Section("Maps", maps),
        Section(
            "How well the data settle the curve",
            diagnostics.blocks(found.diagnostics) if found.diagnostics else [],
        ),
    ]


def _band_table(found: ByDistance, bands: pd.DataFrame) -> list[Block]:
    ratios = list(map(wording.ratio_cell, found.odds_ratios_of(bands)))
    heading = "Nearest ever lived" if found.histories else "Distance"
    cells = {heading: band_labels(bands)} | {
        name.title(): bands[name].map(wording.cases) for name in _GROUPS
    }
    listing = Listing(
        "Odds ratios against the outermost band, with profile-likelihood intervals.",
        pd.DataFrame(cells | {"Odds ratio (95% interval)": ratios}),
        NO_COUNTS,
    )
    return [listing]


def _band_chart(found: ByDistance, bands: pd.DataFrame) -> list[Block]:
    caption = (
        "The odds of being a case against distance, relative to the whole study, with 95% bands."
    )
    curve = Chart(caption, partial(_draw, found, False), tables.curve_basis(found), name="curve")
    # Over several addresses, the spline's mean distance would put an excess too far out.
    if found.spline is None or found.histories is not None:
        return [curve] if found.fit else []
    return [
        Chart(
            f"{caption} The spline assumes no shape.",
            partial(_draw, found, True),
            fallback=curve,
            name="curve",
        ),
    ]


def _draw(found: ByDistance, with_spline: bool, figure: "Figure") -> None:
    axes = figure.subplots()
    participants = found.participants
    shown = []
    unit = plotting.distance_axis(axes, participants.surroundings.radius)
    if with_spline:
        spline = found.spline_frame
        overall = (
            1.0
            if len(participants.design.set_ends)
            else 1 / (1 / participants.people.is_case.mean() - 1)
        )
        log_band = spline["log_odds"].to_numpy() + np.outer(
            [0, -1.96, 1.96], spline["standard_error"]
        )
        shown.append(np.exp(log_band.clip(-20, 20)) / overall)
        plotting.curve_with_band(
            axes, spline["distance"] / unit, shown[-1], "Spline", plotting.BLUE
        )
    if (fit := found.fit) is not None:
        names = fit.model.curve.separate or (fits.curve_label("Fitted curve", fit),)
        for index, (name, colour) in enumerate(zip(names, plotting.SERIES)):
            active = fit.model.exposure.active
            if fit.model.curve.separate and active is not None and not active[index].any():
                continue  # this source has no curve
            nearest = (
                participants.exposure.distance[index]
                if fit.model.curve.separate
                else participants.address_distance
            )
            distance = np.linspace(
                round_up(min(nearest.min(), participants.surroundings.radius / 2)),
                participants.surroundings.radius,
                400,
            )
            shown.append(
                fit.band(
                    fit.addresses_at(distance, index), partial(odds_level, fit, participants.people)
                )
            )
            plotting.curve_with_band(axes, distance / unit, shown[-1], name, colour)
    plotting.ratio_axis(axes, "Relative odds", 1.5 * np.concatenate([each[0] for each in shown]))
    plotting.legend_above(axes)


def methods(settings: PointsSettings, found: ByDistance) -> list[str]:
    """How it was done."""
    primary = settings.comparing.primary
    fitting = settings.fitting
    people = settings.people
    test, form = primaries.of_people(primary, bool(found.participants.design.covariates))
    which = f"the {form} form of “{wording.TEST_NAMES[test]}”"
    if test == "likelihood_ratio":
        which = "the curve's likelihood-ratio test; without a curve, it is the score 1/rank"
    sentences = [
        f"The primary test is {which}.",
        verdicts.ADAPTIVE_METHOD,
        fits.curve_method(fitting.curve),
    ]
    if len(found.participants.surroundings.sources) > 1:
        sentences.append(
            f"The sources' effects multiply, with {fitting.parameters or 'shared'} "
            "parameters. Bands, scores and the spline use the nearest source."
        )
    if people.residence.histories is not None:
        sentences.append(
            wording.weighting(people.residence.weighting, people.columns.diagnosed)
            + " A person's risk is the weighted mean over them, counting a source only while it "
            "operated. Bands use the nearest address, and Bithell's scores the weighted harmonic mean distance."
        )
    return [
        *sentences,
        "The spline is a penalised cubic one of the log odds on log distance, with its "
        "smoothness chosen by REML.",
        (
            "Score tests follow Bithell, Testing for Elevated Risk near Point Sources. They "
            "permute who is a case, or with covariates simulate it."
        ),
        (
            "The kernel ratio uses one Gaussian kernel for cases and controls, and p-values from "
            "relabelling people."
        ),
    ]
