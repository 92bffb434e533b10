"""The groups of settings that each study takes."""

from geosource.options import methods
from geosource.options.common import Columns, Computing, Drawing, Effort, Naming, Reading, Saving
from geosource.options.data import Apart, AreaData, PeopleData, Residence, Status
from geosource.options.declaration import Data, Group, option
from geosource.options.kinds import File
from geosource.options.objections import Doubting, Earlier, Exposing, KnownErrors


class Settings(Group):
    """What every run has."""

    reading: Reading
    computing: Computing
    saving: Saving
    naming: Naming


class AreasSettings(Settings):
    data: Data = option(File("layer"), "Polygons, or a table of centres.")
    areas: AreaData
    earlier: Earlier
    exposing: Exposing
    doubting: Doubting
    testing: methods.Testing
    adjacency: methods.Adjacency
    fitting: methods.Fitting
    effort: Effort
    drawing: Drawing


class PointsSettings(Settings):
    data: Data = option(File("layer"), "A row for each person, with coordinates or a postcode.")
    apart: Apart
    people: PeopleData
    exposing: Exposing
    doubting: Doubting
    comparing: methods.Comparing
    fitting: methods.Fitting
    smoothing: methods.Smoothing
    effort: Effort
    drawing: Drawing


class BayesSettings(Settings):
    data: Data = option(File("layer"), "Areas with counts; or, with --case, people.")
    areas: AreaData
    people: PeopleData
    exposing: Exposing
    doubting: Doubting
    errors: KnownErrors
    structure: methods.Structure
    beliefs: methods.Beliefs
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
    exposing: Exposing
    supposing: methods.Supposing
    effort: Effort
    drawing: Drawing


class RepeatSettings(Settings):
    data: Data = option(File("file"), "A study.toml, or the results folder that holds it.")
