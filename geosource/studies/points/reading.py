"""Read and check all that a study of cases and controls needs."""

from dataclasses import dataclass

import geopandas as gpd

from geosource.inference.decision import PrimaryTest
from geosource.inference.samples import CaseControl
from geosource.options.declaration import refuse_given
from geosource.options.studies import PointsSettings
from geosource.prepare import primary, samples
from geosource.prepare.apart import read_people
from geosource.prepare.boundaries import read_boundaries
from geosource.prepare.participants import Participants, read_participants
from geosource.prepare.samples import ExposedSample
from geosource.running.context import Context


@dataclass(frozen=True)
class Inputs:
    """The people, as they were read and as the tests take them."""

    participants: Participants
    sample: CaseControl  # those who lived within the radius
    everyone: CaseControl | None  # also those beyond it, for placebo sites
    test: PrimaryTest
    boundaries: gpd.GeoSeries | None
    exposure: ExposedSample | None

    @property
    def has_sources(self) -> bool:
        """Whether distance can be studied. With an exposure, there need be no source."""
        return len(self.participants.surroundings.sources) > 0


def read(context: Context, settings: PointsSettings) -> Inputs:
    """Read the people, their addresses and the sources, and any exposure."""
    table, data = read_people(settings.data, settings.files, settings.people, context.reader)
    participants = read_participants(
        table, data, needs_source=settings.exposure_options.exposure is None
    )
    ground = participants.people.ground
    boundaries = read_boundaries(settings.drawing.boundaries, context.reader, ground)
    sample = samples.case_control(participants, settings.comparing.sampled_by)
    exposure = samples.exposed_people(
        sample, participants, settings.exposure_options, settings.people
    )
    everyone = None
    if len(participants.surroundings.sources):
        everyone = samples.everyone_mapped(participants.everyone, data, sample.design_effect)
    else:
        why = "is for distance, and there is no source"
        refuse_given(settings.people.siting, why)
        refuse_given(settings.comparing, why, ["primary"])
        refuse_given(settings.fitting, why)
        refuse_given(settings.smoothing, why)
    test = PrimaryTest(*primary.of_people(settings.comparing.primary, bool(sample.covariates)))
    return Inputs(participants, sample, everyone, test, boundaries, exposure)
