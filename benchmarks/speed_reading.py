"""Reading large tables, against pyarrow's bare time, and refusing one that is past the row limit."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import best_times, in_new_process, table
from geosource.inputs.files import read_table
from geosource.inputs.formats.limits import MOST_ROWS
from geosource.inputs.reader import Reader

_REFUSAL = """
import time
from geosource import InputError
from geosource.inputs.files import read_table
from geosource.inputs.reader import Reader
start = time.perf_counter()
try:
    read_table({!r}, "--cases", Reader())
except InputError:
    print(time.perf_counter() - start)
"""


def populations(areas: int) -> pa.Table:
    """A simulated census, by single year of age and sex."""
    levels = [[f"E01{number:06}" for number in range(areas)], ["Female", "Male"], range(91)]
    rows = pd.MultiIndex.from_product(levels, names=["area", "sex", "age"]).to_frame(index=False)
    people = np.random.default_rng(0).poisson(9, len(rows))
    return pa.Table.from_pandas(rows.assign(year=2021, population=people), preserve_index=False)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "a.csv"
        census = populations(12_000)
        rows = []
        layouts = {
            "plain": (b"", b""),
            "a title and notes": (b"Simulated\n\n", b"\nSource: none\n"),
        }
        for layout, (title, notes) in layouts.items():
            pyarrow.csv.write_csv(census, bare := Path(folder) / "bare.csv")
            path.write_bytes(title + bare.read_bytes() + notes)
            theirs, ours = best_times(
                lambda bare=bare: pyarrow.csv.read_csv(bare),
                lambda: read_table(path, "--populations", Reader()),
                rounds=5,
            )
            rows.append(
                {"File": layout, "pyarrow, s": theirs, "geosource, s": ours, "Ratio": ours / theirs}
            )
        table(f"Reading {len(census):,} rows", rows)
        path.write_bytes(b"area,age\n" + b"E01000001,45\n" * (MOST_ROWS + 1))
        _, memory, seconds = in_new_process(_REFUSAL.format(str(path)))
    table("Refusing one row too many", [{"s": float(seconds), "GB, with imports": memory}])
