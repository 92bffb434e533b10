"""What the user said about their files, for the code that reads them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pyproj

from geosource.inputs.audit import Audit
from geosource.inputs.instructions import Instructions

if TYPE_CHECKING:
    from geosource.inputs.records.postcodes import Locator


@dataclass(frozen=True)
class Reader:
    """How to read what a file leaves unsaid, and the `audit` to report to."""

    audit: Audit = field(default_factory=Audit)
    crs: pyproj.CRS | None = None  # of inputs that state none
    decimal: str | None = None  # the mark itself
    encoding: str | None = None
    date_order: str | None = None
    postcodes: "Locator | None" = None
    satscan_covariates: int | None = None  # in a .cas file, which does not say; None if not known
    satscan_censuses: int = 0  # in the .pop file that goes with it
    instructions: dict[str, Instructions] = field(default_factory=dict)  # by `file_key`
    checking: bool = False  # go on past faulty rows, to report as much as can be
