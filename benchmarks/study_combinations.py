"""Two minutes of random options on awkward data for each study, and the faults that they find."""

import tempfile
import time
import traceback
from itertools import count
from pathlib import Path

from benchmarks.harness import table
from tests.fuzz.combinations import DRAWS, drawn, judge

_EVERY_OUTPUT = "json,gpkg,raster,map,report,public"


def explore(study: str, seconds: float, first_seed: int = 0) -> dict[str, object]:
    """Try one seed after another, and print each fault. Every third trial writes all its outputs."""
    outcomes = {"Results": 0, "Refusals": 0, "Faults": 0}
    end = time.process_time() + seconds
    for seed in count(first_seed):
        if time.process_time() > end:
            break
        trial = drawn(study, seed)
        with tempfile.TemporaryDirectory() as folder:
            try:
                gave_result = judge(trial, Path(folder), "json" if seed % 3 else _EVERY_OUTPUT)
                outcomes["Results" if gave_result else "Refusals"] += 1
            except Exception as error:
                outcomes["Faults"] += 1
                steps = traceback.extract_tb(error.__traceback__)
                last = [each for each in steps if "site-packages" not in each.filename][-1]
                print(f"{trial}\n    {error!r:.600} at {last.filename}:{last.lineno}", flush=True)
    return {"Study": study, **outcomes}


def main() -> None:
    table("Combinations of options", [explore(study, 120) for study in DRAWS])
