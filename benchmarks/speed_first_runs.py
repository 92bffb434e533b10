"""The areas and points demos with nothing compiled yet, beside the release."""

from benchmarks.harness import table
from benchmarks.speed_demos import rows


def main() -> None:
    table("First runs", rows(("areas", "points"), first_run=True))
