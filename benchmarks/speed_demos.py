"""The areas, points and bayes demos as whole processes, beside the release."""

from functools import partial

from benchmarks.harness import table
from benchmarks.versions import compared, medians, versions


def rows(names: tuple[str, ...], first_run: bool) -> list[dict[str, object]]:
    found = []
    for name in names:
        sides = [partial(each.command, "demo", name, first_run=first_run) for each in versions()]
        if not first_run:
            for version in versions():
                version.command("demo", name)  # fills the cache
        found.append({"Demo": name} | compared(*medians(sides)))
    return found


def main() -> None:
    table("Later runs", rows(("areas", "points", "bayes"), first_run=False))
