"""What the user said about their files, for the code that reads them."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyproj

from geosource.inputs.audit import Audit
from geosource.inputs.instructions import Instructions


@dataclass(frozen=True)
class Directory:
    """Where each postcode is."""

    keys: pa.ChunkedArray
    xy: np.ndarray  # NaN where a postcode has no location
    crs: pyproj.CRS
    weight: np.ndarray  # in a population-weighted centre; 0 for terminated postcodes and ZIPs


@dataclass(frozen=True)
class Reader:
    """How to read what a file leaves unsaid, and the `audit` to report to."""

    audit: Audit = field(default_factory=Audit)
    crs: pyproj.CRS | None = None  # of inputs that state none
    decimal: str | None = None  # the mark itself
    encoding: str | None = None
    date_order: str | None = None
    postcodes: Directory | None = None
    postcode_column: str | None = None  # as --postcode names it
    area_ids: np.ndarray | None = None  # a row that holds one is no title or footnote
    satscan_covariates: int | None = None  # in a .cas file, which does not say; None if not known
    satscan_censuses: int = 0  # in the .pop file that goes with it
    instructions: dict[str, Instructions] = field(default_factory=dict)  # by `file_key`
    checking: bool = False  # go on past faulty rows, to report as much as can be
