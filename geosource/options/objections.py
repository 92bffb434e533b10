"""The options that answer a critic: was it there before, does it follow the plume, could bad data explain it?"""

import os
import re
from dataclasses import dataclass
from typing import Any

from geosource.errors import InputError
from geosource.options.data import AreaData
from geosource.options.declaration import Folder, Group, changed, option
from geosource.options.kinds import Choice, Column, Many, Number, Span, Switch, Text, flag

_FILE = re.compile(
    r"\.(tiff?|asc|img|nc4?|vrt|grd|bil|flt|sdat|rst|gri?b2?|gpkg|shp|(geo)?json|fgb|km[lz]|gdb|zip|gz"
    r"|plt|pst|glt|gst|csv|tsv|txt|dat|xlsx?|ods|parquet)(:.*)?$|^\.\./",
    re.IGNORECASE,
)


def is_raster(value: Any) -> bool:
    """Whether a value names a model's file, and not a column: by its ending, or since it exists."""
    if isinstance(value, os.PathLike) or _FILE.search(str(value)):
        return True
    names = (str(value), str(value).rpartition(":")[0])
    return any("." in name and os.path.isfile(name) for name in names)  # noqa: PTH113  (long names)


@dataclass(frozen=True)
class RasterOrColumn(Column):
    placeholder = "RASTER|COL"

    def tidy(self, name: str, value: Any) -> Any:
        return value if isinstance(value, os.PathLike) else super().tidy(name, value)

    def is_input(self, value: Any) -> bool:
        return is_raster(value)


@dataclass(frozen=True)
class ColumnAndSd(Text):
    placeholder = "COL=SD"

    def parse(self, name: str, value: str) -> tuple[str, float]:
        found = re.fullmatch(r"(.+)=\s*(\d{1,15}\.?\d*(?:e-?\d\d?)?|\.\d+)", value)
        if found is None:
            raise InputError(
                f"{flag(name)} is {value!r}. Give a covariate and the standard deviation of its "
                "error, in its own unit, like deprivation=1.5."
            )
        return found[1].strip(), float(found[2])


class EarlierPeriod(Group):
    """Counts from before the sources opened."""

    panel = "Before and after"
    observed_before: str | None = option(
        Column(), "Column of cases before the source opened. The change since then decides."
    )
    expected_before: str | None = option(Column(), "Column of expected counts for that period.")
    compare: str | None = option(
        Choice(("before-after",)),
        "With agency files: compare the years before --opened with those from --lag after it.",
    )

    def __post_init__(self) -> None:
        if (self.observed_before is None) != (self.expected_before is None):
            raise InputError(
                "--observed-before and --expected-before go together. If the population has not "
                "changed, name the same column as --expected."
            )

        if self.compare and self.observed_before:
            raise InputError(
                "Give --compare or --observed-before, not both: each settles the earlier counts."
            )

    @property
    def is_asked(self) -> bool:
        return self.compare is not None or self.observed_before is not None

    def applied_to(self, data: AreaData) -> AreaData:
        """With `--compare`, cases count from the opening unless a lag says otherwise."""
        if self.compare is None or data.agency.lag is not None:
            return data
        if data.agency.populations is None:
            raise InputError(
                "--compare before-after needs dated --cases and --populations. For counts in "
                "columns, give --observed-before and --expected-before."
            )
        return changed(data, agency=changed(data.agency, lag=Span(0.0, "0y")))


class ExposureOptions(Group):
    """A modelled exposure, in the place of distance."""

    panel = "Exposure"
    exposure: Folder | None = option(
        RasterOrColumn(),
        "A column; or a raster, an AERMOD plot file, receptors or contours, in any CRS. Its trend "
        "decides, and a source is then optional. FILE:NAME picks a band, variable or column.",
        is_binding=True,
    )
    exposure_scale: str = option(
        Choice(("linear", "log")),
        "Whether risk multiplies with each unit of exposure, or with each doubling.",
        default="linear",
        needs="exposure",
    )


class SensitivityOptions(Group):
    """Errors that the data may have."""

    panel = "Errors in the data"
    sensitivity: bool = option(
        Switch(), "Say how large each kind of error must be to overturn the finding."
    )


class KnownErrors(Group):
    """Errors of a stated size, which the Bayesian model allows for."""

    panel = "Errors in the data"
    population_error: float = option(
        Number(0, 1, "a share from 0 to 1, like 0.1 for populations that are 10% out"),
        "How far each area's population is typically out, such as 0.1.",
        default=0.0,
        placeholder="SHARE",
    )
    covariate_error: tuple[tuple[str, float], ...] = option(
        Many(ColumnAndSd()),
        "The standard deviation of a covariate's error, in its own unit.",
    )
