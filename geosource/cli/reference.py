"""`geosource options`: every option of every command, for programs and for the manual."""

import json
from collections.abc import Iterator
from typing import Annotated

import typer

from geosource.api import COMMANDS
from geosource.options.declaration import Option
from geosource.options.kinds import flag


def options(
    markdown: Annotated[bool, typer.Option("--markdown", help="As a page, not JSON.")] = False,
) -> None:
    """List every command's options as JSON, for other programs to read."""
    listing = {name: command.as_data() for name, command in COMMANDS.items()}
    typer.echo("\n".join(_page()) if markdown else json.dumps(listing, indent=1))


def _page() -> Iterator[str]:
    panels: dict[str, dict[tuple[str, Option], list[str]]] = {}
    for command in COMMANDS.values():
        for name, each in command.typed_options.items():
            panel = panels.setdefault(each.panel or "The main file", {})
            panel.setdefault((name, each), []).append(command.name)
    yield "# Options\n\nIn Python, `--source-name` is the keyword `source_name`."
    yield "`geosource options --markdown` writes this page, and `geosource options` gives it as JSON."
    for title, rows in panels.items():
        yield f"\n## {title}\n\n| Option | Commands | Meaning |\n| --- | --- | --- |"
        for (name, each), commands in rows.items():
            usage = each.placeholder if name == "data" else f"{flag(name)} {each.placeholder}"
            cells = f"`{usage.strip()}`", ", ".join(commands), each.full_help
            yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
