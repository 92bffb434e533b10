"""The report on what trend with exposure a study could detect."""

from functools import partial
from typing import TYPE_CHECKING

from geosource.describe import exposuremap, plotting, wording
from geosource.describe.exposure import step_phrase
from geosource.describe.layers import area_layers
from geosource.engines.power import WANTED_POWER
from geosource.outputs.findings import NO_COUNTS, Chart, Findings, Layer, MapView, Section, Text
from geosource.prepare.counts import Counts
from geosource.studies.power.exposure import ExposurePower

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHOD = (
    "Log risk is supposed to be a straight line in the exposure. Studies are simulated with as many "
    "cases as are expected, and judged by the one-sided test of trend that geosource areas would "
    "use, which allows for the noise that their counts would leave open."
)


def findings(
    found: ExposurePower, counts: Counts, disease: str | None, boundaries: list[Layer]
) -> Findings:
    """The findings of a power study of exposure."""
    exposed = found.exposure.exposed
    sample = found.exposure.sample
    expected = sample.counts["expected"]
    size = (
        f"To be found four times in five, risk would have to be {wording.risk_from(found.detectable_per_step - 1)} "
        f"times as high for {step_phrase(exposed)}."
    )
    lead = [
        Text(
            f"In {len(expected):,} areas, {wording.number(expected.sum())} "
            f"{wording.cases_of(disease)} are expected. Each area's exposure is {exposed.how}. No "
            "real cases were used.",
            NO_COUNTS,
        ),
        Text(size, NO_COUNTS, "finding"),
        Text("A study that finds nothing says little about smaller risks.", NO_COUNTS, "limit"),
    ]
    chart = Chart(
        "The power of the test of trend, at the 5% level.",
        partial(_draw, found),
        NO_COUNTS,
        name="exposure_power",
    )
    columns = {
        "expected": counts.outcomes[0].expected,
        exposuremap.EXPOSURE: exposuremap.as_column(sample, exposed.values, len(counts.areas)),
    }
    theme = exposuremap.theme_of(exposed)
    tooltip = {"expected": "Expected", exposuremap.EXPOSURE: "Exposure"}
    numbers = exposed.description | {
        "detectable_risk_per_unit": found.detectable_per_unit,
        "detectable_risk_per_step": found.detectable_per_step,
        "power": found.curve,
    }
    return Findings(
        title="What a study of exposure could detect",
        question=f"How much would {wording.risk_of(disease)} have to rise with exposure to be found?",
        lead=lead,
        numbers={"exposure": numbers},
        sections=[Section("Exposure", [chart, MapView("Each area's exposure.", theme.name)])],
        layers=[
            *area_layers(counts, columns, (theme,), tooltip),
            *boundaries,
            Layer("exposure_power", found.curve),
        ],
        methods=[_METHOD],
        ground=counts.areas.ground,
    )


def _draw(found: ExposurePower, figure: "Figure") -> None:
    axes = figure.subplots()
    axes.plot(
        found.curve["risk_per_step"], found.curve["power"], "o-", color=plotting.RED, markersize=4
    )
    axes.axhline(WANTED_POWER, color=plotting.GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel="Risk ratio for that step of exposure", ylabel="Power", ylim=(0, 1.02))
