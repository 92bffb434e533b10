"""What trend with exposure a study could detect, before any case is seen."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geosource.describe import plotting, wording
from geosource.describe.layers import area_layers
from geosource.engines.power import WANTED_POWER, search_excess
from geosource.engines.replicates import Replicator
from geosource.engines.spatial.adaptive import TEST
from geosource.engines.spatial.noise import Noise
from geosource.engines.spatial.power import SpatialTrial
from geosource.errors import InputError
from geosource.objections import maps
from geosource.objections.trend import trend_comparison
from geosource.objections.trend_report import step_phrase
from geosource.outputs.findings import NO_COUNTS, Chart, Findings, Layer, MapView, Section, Text
from geosource.prepare.counts import Counts
from geosource.prepare.exposure import Exposed
from geosource.prepare.subjects import Subjects

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_DRAWS = 3_999
_SHORT_OF_POWER = 1.5  # a standardised slope at which the test has less than half its power
_METHOD = (
    "Log risk is supposed to be a straight line in the exposure. Studies are simulated with as many "
    "cases as are expected, and judged by the one-sided test of trend that geosource areas would "
    "use, which allows for the noise that their counts would leave open."
)


@dataclass(frozen=True)
class Foresight:
    """The power of the trend test, against the risk ratio for a step of exposure."""

    subjects: Subjects
    exposed: Exposed
    smallest: float  # the log ratio that is found four times in five
    curve: pd.DataFrame  # `risk_per_step` and `power`


def foresee(
    subjects: Subjects, exposed: Exposed, noise: float, replicator: Replicator, count: int | None
) -> Foresight:
    """Simulate studies in which risk also varies between areas, with this standard deviation."""
    expected = subjects.sums["expected"]
    null = trend_comparison(
        replace(subjects, sums=subjects.sums | {"observed": expected}), exposed
    ).null
    if not null.shapes:
        raise InputError("Less than half a case is expected. Study more years, or more areas.")
    truth = Noise.independent(noise**2)
    replicator = replicator.branch("exposure")
    allowed = null.foresee_noise(truth, replicator.generator("supposed studies"))
    trial = SpatialTrial(null, allowed, truth, replicator, count or _USUAL_DRAWS, only=TEST)
    steps = (exposed.score - exposed.score.max()) / exposed.step[0]

    def power_at(slope: float) -> np.ndarray:
        return np.array([trial.against(np.exp(np.maximum(slope * steps, -600)))[0].power])

    information = null.data.residualised(steps[None])[0] ** 2 @ null.data.weight
    [smallest] = search_excess(power_at, _SHORT_OF_POWER / float(information) ** 0.5, 1)
    slopes = np.linspace(0, 1.5, 10) * min(smallest, 100)
    curve = {"risk_per_step": np.exp(slopes), "power": [power_at(each)[0] for each in slopes]}
    return Foresight(subjects, exposed, float(smallest), pd.DataFrame(curve))


def findings(
    found: Foresight, counts: Counts, disease: str | None, boundaries: list[Layer]
) -> Findings:
    """They rest on no cases, so all of them may be published."""
    exposed = found.exposed
    expected = found.subjects.sums["expected"]
    with np.errstate(over="ignore"):
        per_step, per_unit = np.exp(found.smallest / np.array([1, exposed.step[0]]))
    size = (
        f"To be found four times in five, risk would have to be {wording.risk_from(per_step - 1)} "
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
        "The power of the test of trend, at the 5% level.", partial(_draw, found), NO_COUNTS
    )
    columns = {
        "expected": counts.outcomes[0].expected,
        maps.EXPOSURE: maps.as_column(found.subjects, exposed.values, len(counts.areas)),
    }
    theme = maps.theme_of(exposed)
    tooltip = {"expected": "Expected", maps.EXPOSURE: "Exposure"}
    numbers = exposed.description | {
        "detectable_risk_per_unit": per_unit,
        "detectable_risk_per_step": per_step,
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


def _draw(found: Foresight, figure: "Figure") -> None:
    axes = figure.subplots()
    axes.plot(
        found.curve["risk_per_step"], found.curve["power"], "o-", color=plotting.RED, markersize=4
    )
    axes.axhline(WANTED_POWER, color=plotting.GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel="Risk ratio for that step of exposure", ylabel="Power", ylim=(0, 1.02))
