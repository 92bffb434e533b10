"""Each demo as a whole process: on the first run, which compiles, and on the second."""

import os
import tempfile

from benchmarks.harness import in_new_process, table
from geosource.api import STUDIES


def main() -> None:
    rows = []
    for name in STUDIES:
        with tempfile.TemporaryDirectory() as folder:
            arguments = ["demo", name, "--out", f"{folder}/out", "--overwrite"]
            code = f"from geosource.cli import main; main({arguments!r})"
            env = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
            first, second = in_new_process(code, env), in_new_process(code, env)
        rows.append(
            {"Demo": name, "First run, s": first[0], "Second run, s": second[0], "GB": second[1]}
        )
    table("Demos", rows)
