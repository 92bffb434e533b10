"""The options that every study has: how to read, how hard to work, and what to write."""

from concurrent.futures import Executor

from geosource.errors import InputError
from geosource.options.declaration import Data, Folder, Group, option
from geosource.options.kinds import (
    Choice,
    Column,
    Crs,
    File,
    FileOrTiles,
    Length,
    Many,
    PythonExecutor,
    Switch,
    Text,
    Whole,
)


class Reading(Group):
    """What files may leave unsaid."""

    panel = "Reading"
    crs: str | None = option(
        Crs(), "CRS of inputs that state none: EPSG:27700, local:m, local:km, ..."
    )
    postcodes: "Data | None" = option(
        File("table"), "A postcode or ZIP directory, or a Code-Point Open folder."
    )
    postcode: str | None = option(
        Column(("cases", "data")),
        "Column of postcodes, if it has no usual name.",
        needs="postcodes",
    )
    date_order: str | None = option(
        Choice(("dmy", "mdy")), "Whether the day or the month is first, where in doubt."
    )
    decimal: str | None = option(
        Choice(("point", "comma")), "The decimal mark, where a file leaves it in doubt."
    )
    encoding: str | None = option(Text(), "Code page of text that is not UTF-8, such as cp1250.")
    check: bool = option(
        Switch(),
        "Read everything, analyse nothing, and show how the files were read and all their problems.",
        in_python="The problems are raised as one InputError.",
    )
    column: tuple[str, ...] = option(
        Many(Text()),
        "Name any column of any input, like 'sources:x=East'. FILE is the input's option.",
        placeholder="FILE:ROLE=NAME",
    )
    select: tuple[str, ...] = option(
        Many(Text()),
        "Keep rows by values, prefixes or ranges, like 'cases:site=C34*,C33'; != leaves them out.",
        placeholder="FILE:COL=VALUES",
    )
    recode: tuple[str, ...] = option(
        Many(Text()),
        "Translate a column's codes, like 'cases:sex:1=male,2=female'.",
        placeholder="FILE:COL:OLD=NEW",
    )
    missing: tuple[str, ...] = option(
        Many(Text()),
        "Codes that mean unknown, like 'cases:county=99999'.",
        placeholder="FILE:COL=VALUES",
    )


class Columns(Group):
    """Columns that areas, people and patients all may have."""

    panel = "Reading"
    id: str | None = option(Column(), "Column of ids, if it has no usual name.")
    x: str | None = option(
        Column(), "Column of x or longitude. On polygons: population-weighted centres."
    )
    y: str | None = option(Column(), "Column of y or latitude.")
    diagnosed: str | None = option(
        Column(("cases", "data")), "Column of dates of diagnosis.", needs="histories"
    )
    covariate: tuple[str, ...] = option(
        Many(Column(or_else="COL:category")),
        "A confounder. COL:category takes numbers as levels.",
        panel="Tests and model",
        is_binding=True,
    )


class Effort(Group):
    """How many data sets to simulate."""

    panel = "Effort"
    simulations: int | None = option(Whole(1, 10_000_000), "Simulated data sets for each p-value.")
    bootstrap: int = option(Whole(0, 100_000), "Resamples for the band round a curve.", default=999)

    @property
    def refits(self) -> int:
        """How many data sets to simulate, where each needs a new fit or a new map."""
        return self.simulations or 999


class Computing(Group):
    """Where the work is done, and from which seed."""

    panel = "Effort"
    seed: int | None = option(
        Whole(0, 2**63 - 1), "Random seed. Default: one is drawn and recorded."
    )
    jobs: int | None = option(Whole(1, 1024), "Cores to use. Default: all.")
    executor: Executor | None = option(
        PythonExecutor(), "Any concurrent.futures.Executor, to run the simulations on."
    )
    scheduler: str | None = option(
        Text(), "A running Dask cluster to use, such as tcp://HOST:8786.", placeholder="ADDRESS"
    )

    def __post_init__(self) -> None:
        if self.scheduler is not None and self.executor is not None:
            raise InputError("Give a scheduler or an executor, not both.")


class Drawing(Group):
    """How a study lays out its map."""

    panel = "Results"
    cell_size: float | None = option(Length(), "Width of the raster's cells.")
    boundaries: "Data | None" = option(
        File("layer"),
        "Outlines to draw on maps, and to keep painted risk within.",
    )


class ReportDetails(Group):
    """Whose report it is, and of what."""

    panel = "Report"
    title: str | None = option(Text(), "Title of the report and the map.")
    disease: str | None = option(
        Text(), "The disease, as it would stand in a sentence, such as 'lung cancer'."
    )
    author: str | None = option(Text(), "The agency or person whose report it is.")
    notes: Folder | None = option(File("file"), "Your own Markdown, to put in both reports.")
    logo: Folder | None = option(File("file"), "A PNG or JPEG for the head of the pages.")


class Saving(Group):
    """What is written, and where."""

    panel = "Results"
    out: Folder | None = option(
        File("folder"),
        "Folder for the results.",
        placeholder="DIR",
        in_python="Without it, nothing is written until `Result.save`.",
    )
    overwrite: bool = option(Switch(), "Replace earlier results in that folder.")
    write: tuple[str, ...] = option(
        Many(Choice(("json", "gpkg", "raster", "map", "report", "public", "docx")), commas=True),
        "The outputs, if not all but docx, which is the report and its public version for Word.",
        placeholder="LIST",
    )
    min_count: int = option(
        Whole(1, 10**6), "Smallest count that public outputs may show.", default=11
    )
    release: bool = option(
        Switch(),
        "Also publish p-values, fitted curves and maps, from which a small count may be worked out.",
    )
    basemap: "Data | None" = option(
        FileOrTiles(),
        "A raster or vector file to draw behind maps. Or openstreetmap or a tile address, "
        "and the map then uses the network.",
    )
