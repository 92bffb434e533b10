"""How a run reads its files, and its account of that: "How your files were read"."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from geosource.errors import InputError
from geosource.inputs.account import Account
from geosource.inputs.audit import Audit, counted
from geosource.inputs.instructions import parse_instructions
from geosource.inputs.reader import Reader
from geosource.inputs.records.postcodes import read_directory
from geosource.options.commands import Request
from geosource.options.common import Reading
from geosource.options.declaration import declared
from geosource.options.kinds import File, FileOrSelection, flag
from geosource.options.objections import RasterOrColumn
from geosource.options.studies import Settings
from geosource.outputs.findings import Findings, Listing, Section
from geosource.running.progress import Bars
from geosource.space.crs import parse_crs

TITLE = "How your files were read"
# A `Reader` takes these at the start, so its audit says whether any file had a use for them.
_OF_THE_READER = ("date_order", "decimal", "encoding", "postcodes")
_PANELS_FOR_READING = ("Reading", "Agency files")


def tables_given(request: Request) -> dict[str, Any]:
    """Each table or layer, by the name that `--column` knows it by. A second `--join` is `join2`."""
    files = {}
    for name, value in request.given.items():
        kind = request.command.options[name].item
        is_model = isinstance(kind, RasterOrColumn) and kind.is_input(value)
        is_table = isinstance(kind, File) and kind.holds in ("table", "layer")
        is_polygons = isinstance(kind, FileOrSelection) and kind.is_input(value[0])
        if is_table or is_model or is_polygons or name == "basemap":
            for number, each in enumerate(value if isinstance(value, tuple) else [value]):
                files[request.command.keywords[name].name + (str(number + 1) if number else "")] = (
                    each
                )
    return files


def reader_for(request: Request, audit: Audit) -> Reader:
    """What the user said about their files."""
    reading = request.settings.reading
    said = reading.column, reading.select, reading.recode, reading.missing
    return Reader(
        audit,
        crs=parse_crs(reading.crs) if reading.crs else None,
        decimal={"point": ".", "comma": ",", None: None}[reading.decimal],
        encoding=reading.encoding,
        date_order=reading.date_order,
        instructions=parse_instructions(list(tables_given(request)), *said),
        checking=reading.check,
    )


def with_postcodes(reader: Reader, reading: Reading, bars: Bars) -> Reader:
    """The reader with its directory of postcodes, if there is one."""
    if reading.postcodes is None:
        return reader
    with bars.stage("reading postcodes"):
        directory = read_directory(reading.postcodes, reader, reading.postcode)
    return replace(reader, postcodes=directory, postcode_column=reading.postcode)


def refuse_unread(request: Request) -> None:
    """Stop if the files have been read without an option that would have changed the numbers."""
    for name in request.unread():
        if request.command.options[name].is_binding:
            raise InputError(
                f"{flag(name)} cannot be used with these files and options, so the results would "
                "not be those that you asked for. Leave it out."
            )


def warn_of_unread(request: Request, reader: Reader, *, is_finished: bool = True) -> None:
    """Warn of each option that was given and that no stage read.

    Until the study `is_finished`, only the options for reading files can be judged.
    """
    options = request.command.options
    of_the_run = declared(Settings)  # how to compute and what to write: some are read later
    unread = [name for name in request.unread() if name not in of_the_run]
    if "bootstrap" in unread and request.given["bootstrap"] == 0:  # none were asked for, or drawn
        unread.remove("bootstrap")
    unread += [
        name for name in _OF_THE_READER if name in request.given and name not in reader.audit.heeded
    ]
    for name in unread:
        if is_finished or options[name].panel in _PANELS_FOR_READING:
            reader.audit.warn(f"{flag(name)} had no effect with these files and options.")
    for file, said in reader.instructions.items():
        for role in said.columns:
            if f"{file}:{role}" not in reader.audit.heeded:
                reader.audit.warn(
                    f"--column had no effect for the role {role!r}, which this study does not look "
                    "for in that file. --check lists the roles in use."
                )


def with_accounts(findings: Findings, accounts: Sequence[Account]) -> Findings:
    """The findings with the table of how files were read. It rests on counts, so it is never public."""
    entries = [each.to_dict() for each in accounts]
    cells = [
        {
            "File": f"{entry['file']} ({entry['option']})",
            "Columns used, and why": "; ".join(_columns(entry)),
            "Rows": "; ".join(_rows(entry)),
            "Totals": "; ".join(_totals(entry)),
        }
        for entry in entries
    ]
    caption = "Check each line against what you know of the file. --column names another column."
    section = Section(TITLE, [Listing(caption, pd.DataFrame(cells))])
    return replace(
        findings,
        sections=[*findings.sections, section],
        numbers=findings.numbers | {"files": entries},
    )


def as_text(accounts: Sequence[Account]) -> str:
    """The same table, for a terminal."""
    lines = [TITLE]
    for entry in (each.to_dict() for each in accounts):
        lines += ["", f"{entry['file']} ({entry['option']})"]
        for heading, items in (
            ("Columns", _columns(entry)),
            ("Rows", _rows(entry)),
            ("Totals", _totals(entry)),
        ):
            for number, item in enumerate(items):
                start = f"  {'' if number else heading:9}"
                lines.append(
                    textwrap.fill(item, 100, initial_indent=start, subsequent_indent=" " * 13)
                )
    return "\n".join(lines)


def _columns(entry: dict[str, Any]) -> list[str]:
    return [f"{each['role']}: {each['column']} ({each['why']})" for each in entry["columns"]]


def _rows(entry: dict[str, Any]) -> list[str]:
    if not entry["rows_read"]:  # an image
        return []
    kept = f"{entry['rows_read']:,} read, {entry['rows_kept']:,} kept"
    return [
        kept,
        *(
            f"{counted(rows, 'row')} left out: {reason}"
            for reason, rows in entry["left_out"].items()
        ),
    ]


def _totals(entry: dict[str, Any]) -> list[str]:
    return [f"{name}: {total:,.2f}".removesuffix(".00") for name, total in entry["totals"].items()]
