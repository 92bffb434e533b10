"""The options that say where the sources, the counts and the people are to be found."""

from typing import Any

from geosource.errors import InputError
from geosource.options.common import Columns
from geosource.options.declaration import Data, Group, option
from geosource.options.kinds import (
    Column,
    Duration,
    Edges,
    File,
    FileOrSelection,
    Files,
    Length,
    Many,
    Number,
    Period,
    Point,
    Span,
    StudyAreas,
    Text,
    TextOrFunction,
    Whole,
)


class Siting(Group):
    """The sources, and the region round each. Lengths are metres."""

    panel = "Sources"
    sources: "Data | None" = option(
        File("layer"), "Points, lines or polygons. FILE:NAME picks a layer or sheet."
    )
    source_name: str | None = option(
        Column(("sources",)), "Column that names the sources.", needs="sources"
    )
    source: tuple[str, ...] = option(
        Many(Point()),
        "A source typed in the data's CRS.",
        in_python="A pair of numbers, or a shapely point.",
    )
    radius: float | None = option(Length(), "Study region round each source, such as 7.5km.")
    bands: tuple[float, ...] = option(
        Edges(), "Outer edges of the distance bands, such as 1km,3km,7.5km.", placeholder="LENGTHS"
    )
    near: float | None = option(
        Length(), "Where near ends. Default: the band edge nearest 0.4 of the radius."
    )
    opened: str | None = option(
        Column(("sources",), "a date"), "When the sources opened.", placeholder="COL|DATE"
    )
    closed: str | None = option(
        Column(("sources",), "a date"), "When the sources closed.", placeholder="COL|DATE"
    )


class CountColumns(Group):
    """Counts that are columns."""

    panel = "Counts"
    observed: tuple[str, ...] = option(
        Many(Column(("cases", "populations", "data"))),
        "Column of cases, one for each outcome.",
    )
    expected: tuple[str, ...] = option(
        Many(Column()), "Column of expected counts, one for each outcome."
    )
    population: str | None = option(Column(("populations", "data")), "Column of people at risk.")
    join: "tuple[Data, ...]" = option(
        Files(File("table")), "A table whose columns are added to the areas, by id."
    )
    total_cases: int | None = option(
        Whole(1, 10**9), "Cases in all the areas, shared out by --population."
    )
    score: str | None = option(
        Column(),
        "Your own risk score, such as a modelled plume, to test as well.",
        panel="Tests and model",
    )


class Agency(Group):
    """An agency's own files, from which observed and expected counts are built."""

    panel = "Agency files"
    cases: "Data | None" = option(
        File("table"), "A list of cases, or counts by area and stratum.", is_binding=True
    )
    populations: "Data | None" = option(
        File("table"), "People by area and stratum, long or wide.", is_binding=True
    )
    area: str | None = option(
        Column(("cases", "populations")),
        "Column of the areas' ids in those files, if named otherwise.",
    )
    outcome: tuple[str, ...] = option(
        Many(Text()),
        "An outcome made of some of the cases, like 'lung=icd10:C33-C34'.",
        placeholder="NAME=COL:VALUES",
        is_binding=True,
    )
    outcomes: "Data | None" = option(
        File("table"),
        "Each outcome's name, and conditions on columns.",
        is_binding=True,
    )
    crosswalk: "tuple[Data, ...]" = option(
        Files(File("table")),
        "Moves cases and people from ids that are not on the map: from, to, weight.",
        is_binding=True,
    )
    strata: tuple[str, ...] = option(
        Many(Text(), commas=True),
        "What to standardise for, such as age,sex,year,deprivation.",
        placeholder="COLS",
        is_binding=True,
    )
    rates: "Data | None" = option(
        File("table"),
        "Rates by stratum, and perhaps by outcome. Default: the rates over all the areas.",
        is_binding=True,
    )
    rates_per: int | None = option(
        Whole(1, 10**9), "The rates are per this many person-years.", needs="rates"
    )
    reference_region: str | None = option(
        Text(),
        "Take rates from the areas outside the radius (outside), or COL=VALUE.",
        placeholder="WHERE",
        is_binding=True,
    )
    period: range | None = option(Period(), "The years studied, such as 2010-2019.")
    lag: Span | None = option(
        Duration(),
        "Count cases only from this long after a source opened, such as 10y.",
        is_binding=True,
    )
    deprivation: tuple[str, ...] = option(
        Many(Column(("populations", "data"), "-COL"), commas=True),
        "Census columns to sum into a score; -COL where high means affluent.",
        placeholder="COLS",
        is_binding=True,
    )


class Inquiry(Group):
    """Where an excess is looked for, and among whom."""

    panel = "Study area"
    study_area: "tuple[Data, ...]" = option(
        StudyAreas(FileOrSelection()),
        "COL=VALUES of the areas, or a file of polygons.",
        placeholder="WHERE",
    )
    by: tuple[str, ...] = option(
        Many(Text()),
        "Rows for groups: sex, 'age=0-19,20+' or 'period=2000-2009,2010-2019'.",
        placeholder="GROUPS",
    )


class Status(Group):
    """Who is compared with whom."""

    panel = "People"
    case: str | None = option(
        Column(or_else="COL=VALUE"),
        "Who is a case: a column of 0 and 1, or COL=VALUE.",
        placeholder="COL[=VALUE]",
    )
    control: tuple[str, ...] = option(
        Many(Text()), "Who is a control, if that column has other values too.", placeholder="VALUE"
    )
    matched_by: str | None = option(
        Column(), "Column of matched sets, each with one case.", is_binding=True
    )


class CaseControlFiles(Group):
    """Cases and controls in files of their own."""

    panel = "People"
    cases: "Data | None" = option(
        File("table"),
        "Cases by the id of a location, as in SaTScan. The argument gives the locations.",
    )
    controls: "Data | None" = option(
        File("table"),
        "Controls likewise. Without --cases: controls with places, and the argument is the cases.",
    )


class Weighting(Group):
    """How past addresses count."""

    panel = "Histories"
    weights: Any = option(
        TextOrFunction(),
        "diagnosis, sojourn (default), incubation, equal, or a column of the histories.",
        placeholder="SCHEME",
        in_python="Or a distribution of years from exposure to diagnosis: a frozen one of "
        "scipy.stats, or any function that gives its CDF.",
    )
    lookback: Span | None = option(
        Duration(), "How far before diagnosis addresses count, such as 20y."
    )
    latency: Span | None = option(Duration(), "The time just before diagnosis that does not count.")
    incubation_median: Span | None = option(Duration(), "Median of the log-normal incubation time.")
    incubation_dispersion: float | None = option(
        Number(1 + 1e-9, 100, "a factor above 1, like 1.71"), "Its dispersion factor, such as 1.71."
    )

    def __post_init__(self) -> None:
        if self.lookback and self.lookback.years <= (self.latency.years if self.latency else 0):
            raise InputError(
                "--lookback must be longer than --latency: both count back from diagnosis."
            )

    @property
    def scheme(self) -> str:
        """The scheme's name, or a column's. A distribution from Python is an incubation one."""
        if self.weights is None:
            return "sojourn"
        return self.weights if isinstance(self.weights, str) else "incubation"


class Residence(Group):
    """Where people have lived."""

    panel = "Histories"
    histories: "Data | None" = option(
        File("layer"),
        "A row for each stay: id, start_date, end_date, and a place.",
        is_binding=True,
    )
    weighting: Weighting


class AreaData(Group):
    """How to read counts in areas."""

    columns: Columns
    siting: Siting
    counts: CountColumns
    agency: Agency


class PeopleData(Group):
    """How to read cases and controls."""

    columns: Columns
    siting: Siting
    status: Status
    residence: Residence
