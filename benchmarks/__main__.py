"""Run the benchmarks that are named, or all of them."""

import pkgutil
import sys
import warnings
from importlib import import_module

from threadpoolctl import threadpool_limits

import benchmarks
from benchmarks.harness import Unavailable

NAMES = [
    m.name
    for m in pkgutil.iter_modules(benchmarks.__path__)
    if m.name.startswith(("speed_", "study_"))
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"No benchmark {unknown.pop()}. Choose from {', '.join(NAMES)}.")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}", flush=True)
        try:
            module = import_module(f"benchmarks.{name}")
            with threadpool_limits(1, "blas"):  # as in a study
                module.main()
        except Unavailable as reason:
            print(f"Skipped: {reason}")
