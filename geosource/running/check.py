"""`--check`: read everything, analyse nothing, and report every problem that can be found."""

import html
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geosource.engines.replicates import Replicator
from geosource.errors import GeosourceWarning, InputError
from geosource.inputs.audit import Audit, counted, folded
from geosource.inputs.instructions import file_key
from geosource.inputs.probes import probe
from geosource.inputs.reader import Reader
from geosource.options.commands import Request
from geosource.options.declaration import Folder
from geosource.options.keywords import in_keywords
from geosource.outputs.findings import Findings
from geosource.running import reading
from geosource.running.context import Context
from geosource.running.presentation import read_presentation, typed_lengths
from geosource.running.progress import Bars
from geosource.running.recipe import Recipe
from geosource.running.result import Result
from geosource.running.study import Study
from geosource.space.units import lengths_as_typed

_NO_PLAIN_TABLES = ("postcodes", "exposure", "basemap")  # each may be something else


class Checked(Result):
    """How the files were read. `to_dict()["files"]` has the same as data."""

    def summary(self) -> str:
        """The table, the data checks, and on the last line any loss of cases."""
        notes = [
            textwrap.fill(each, 100, initial_indent="- ", subsequent_indent="  ")
            for each in self._findings.checks
        ]
        table, last_line = self._findings.methods
        return "\n\n".join([table, "\n".join(notes), last_line])

    def save(
        self, folder: Folder, *, overwrite: bool = False, write: str | Sequence[str] | None = None
    ) -> Path:
        """There are no results to save."""
        raise InputError("A check has no results to save. Leave out check=True.")

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"


def check(request: Request, study: Study) -> Result:
    """Read as the study would. Any problems are one error, with the table as its note."""
    audit = Audit(warnings=list(request.cautions))
    reader = reading.reader_for(request, audit)
    with Bars() as bars, lengths_as_typed(typed_lengths(request)):
        with _noting_problems(audit):
            reader = reading.with_postcodes(reader, request.settings.reading, bars)
        with _noting_problems(audit):
            read_presentation(request, reader)
        if reader.postcodes or request.settings.reading.postcodes is None:
            with _noting_problems(audit):
                context = Context(reader, Replicator(0, None, bars.task), bars)
                study.read(context, request.settings)
        _probe_the_rest(reading.tables_given(request), reader)
    if not audit.problems:
        with _noting_problems(audit):
            reading.refuse_unread(request)
        reading.warn_of_unread(request, reader, is_finished=False)
    said = folded(audit.warnings)
    table = reading.as_text(audit.accounts)
    for sentence in said:
        warnings.warn(in_keywords(sentence), GeosourceWarning, stacklevel=6)
    if problems := list(dict.fromkeys(audit.problems)):
        listed = "".join(f"\n\n{number}. {each}" for number, each in enumerate(problems, 1))
        error = InputError(f"--check found {counted(len(problems), 'problem')}.{listed}")
        error.add_note(table)
        raise error
    numbers = {"analysis": request.command.name, "warnings": said, "checks": audit.notes}
    findings = Findings(
        reading.TITLE,
        [],
        numbers,
        [],
        [],
        [table, audit.verdict()],
        checks=audit.notes,
        excluded=audit.excluded_rows(),
    )
    return Checked(
        reading.with_accounts(findings, audit.accounts), Recipe(request.command.name, {}, {}, {})
    )


@contextmanager
def _noting_problems(audit: Audit) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        audit.problems.append(str(error))
    except (ArithmeticError, LookupError, TypeError, ValueError):
        if not audit.problems:  # otherwise it comes of going on past faulty rows
            raise


def _probe_the_rest(files: dict[str, Any], reader: Reader) -> None:
    """Look on its own at each file that the study did not come to."""
    opened = {file_key(each.option) for each in reader.audit.accounts}
    for option, file in files.items():
        if file_key(option) not in opened and option not in _NO_PLAIN_TABLES:
            with _noting_problems(reader.audit):
                probe(file, option, reader)
