"""The demos as whole processes, beside the release. Both versions run the release's own demo."""

import tempfile
from functools import partial

from benchmarks.harness import table
from benchmarks.versions import NOW, compared, medians, versions


def row(name: str, first_run: bool) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        line = ["demo", name, "--out", folder]
        versions()[0].python(f"from geosource.cli import main; main({line!r})")
        if not first_run:
            NOW.command("run", folder)  # fills the cache
        sides = [partial(each.command, "run", folder, first_run=first_run) for each in versions()]
        return {"Demo": name} | compared(*medians(sides))


def rows(names: tuple[str, ...], first_run: bool) -> list[dict[str, object]]:
    return [row(name, first_run) for name in names]


def main() -> None:
    table("Later runs", rows(("areas", "points", "bayes", "dbm", "brain"), first_run=False))
