"""The groups of settings that each study takes."""

from geosource.options import methods
from geosource.options.common import (
    Columns,
    Computing,
    Drawing,
    Effort,
    Reading,
    ReportDetails,
    Saving,
)
from geosource.options.data import (
    AreaData,
    CaseControlFiles,
    Inquiry,
    PeopleData,
    Residence,
    Status,
)
from geosource.options.declaration import Data, Group, option
from geosource.options.kinds import File
from geosource.options.objections import (
    EarlierPeriod,
    ExposureOptions,
    KnownErrors,
    SensitivityOptions,
)


class Settings(Group):
    """What every run has."""

    reading: Reading
    computing: Computing
    saving: Saving
    naming: ReportDetails


class AreasSettings(Settings):
    data: Data = option(File("layer"), "Polygons, or a table of centres.")
    areas: AreaData
    earlier: EarlierPeriod
    exposure_options: ExposureOptions
    sensitivity_options: SensitivityOptions
    testing: methods.AreaTests
    adjacency: methods.Adjacency
    fitting: methods.Fitting
    effort: Effort
    drawing: Drawing


class SirSettings(Settings):
    data: Data = option(File("layer"), "Polygons, or a table of centres.")
    areas: AreaData
    inquiry: Inquiry
    drawing: Drawing


class PointsSettings(Settings):
    data: Data = option(File("layer"), "A row for each person, with coordinates or a postcode.")
    files: CaseControlFiles
    people: PeopleData
    exposure_options: ExposureOptions
    sensitivity_options: SensitivityOptions
    comparing: methods.CaseControlTests
    fitting: methods.Fitting
    smoothing: methods.Smoothing
    effort: Effort
    drawing: Drawing


class BayesSettings(Settings):
    data: Data = option(File("layer"), "Areas with counts; or, with --case, people.")
    areas: AreaData
    people: PeopleData
    exposure_options: ExposureOptions
    sensitivity_options: SensitivityOptions
    errors: KnownErrors
    structure: methods.ModelTerms
    prior_options: methods.PriorOptions
    sampling: methods.Sampling
    predicting: methods.Predicting
    drawing: Drawing


class DbmSettings(Settings):
    data: Data = option(
        File("layer"), "A row for each person. Without --histories, it gives their places."
    )
    columns: Columns
    status: Status
    residence: Residence
    mapping: methods.Mapping
    effort: Effort
    drawing: Drawing


class BrainSettings(Settings):
    data: Data = option(
        File("table"), "A row for each patient: the side, and x, y and z or a NIfTI file."
    )
    head: methods.Head
    laterality: methods.Laterality
    effort: Effort


class PowerSettings(Settings):
    data: Data = option(
        File("layer"), "Polygons, or a table of centres, with expected counts or a population."
    )
    areas: AreaData
    exposure_options: ExposureOptions
    scenario: methods.PowerScenario
    effort: Effort
    drawing: Drawing


class RepeatSettings(Settings):
    data: Data = option(File("file"), "A study.toml, or the results folder that holds it.")
