"""Two minutes of generated input for each parser that we wrote, and the faults that it finds."""

import time
import traceback
from collections.abc import Callable
from typing import Any

from hypothesis import HealthCheck, given, settings
from hypothesis.strategies import SearchStrategy

from benchmarks.harness import table
from geosource import InputError
from tests.fuzz.targets import TARGETS


def fuzz(
    parser: Callable[[Any], None], inputs: SearchStrategy, seconds: float
) -> dict[str, object]:
    """Try inputs for some seconds, and print the shortest that reaches each fault."""
    faults: dict[str, str] = {}
    tried = 0
    start = time.process_time()
    end = time.monotonic() + seconds

    @settings(max_examples=200, deadline=None, database=None, suppress_health_check=HealthCheck)
    @given(inputs)
    def batch(value: Any) -> None:
        nonlocal tried
        tried += 1
        try:
            parser(value)
        except InputError:
            pass
        except Exception as error:
            ours = [
                each
                for each in traceback.extract_tb(error.__traceback__)
                if "site-" not in each.filename
            ]
            where = (
                f"{error!r:.80}".partition("(")[0] + f" in {ours[-1].name}, line {ours[-1].lineno}"
            )
            faults[where] = min(faults.get(where, ascii(value)), ascii(value), key=len)

    while time.monotonic() < end:
        batch()
    for where, value in faults.items():
        print(f"{parser.__name__}: {where}: {value[:300]}", flush=True)
    used = time.process_time() - start
    return {"Parser": parser.__name__, "CPU s": used, "Inputs": tried, "Faults": len(faults)}


def main() -> None:
    for parser, inputs in TARGETS.items():
        table(parser.__name__, [fuzz(parser, inputs, 120)])
