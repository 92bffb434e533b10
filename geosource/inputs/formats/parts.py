"""Choosing among the layers, sheets or members of one file."""

import re
from collections.abc import Sequence

from geosource.errors import InputError
from geosource.inputs.audit import examples

_DOCUMENTATION = re.compile(
    r"(?<![a-z])(read ?me|meta ?data|notes?|contents|cover([ _]sheet)?|licen[cs]e|terms|about"
    r"|related[ _]publications|definitions|information|dictionary|codebook)(?![a-z])",
    re.I,
)


class NoSuchPart(InputError):
    """A file has no layer, sheet or member of that name, or has several and none was named."""


def without_documentation(names: Sequence[str]) -> list[str]:
    """The names that are not those of a publisher's notes, unless all are."""
    return [name for name in names if not _DOCUMENTATION.search(name)] or list(names)


def pick(names: Sequence[str], part: str | None, file: str, kind: str) -> str:
    """The one that `FILE:PART` names, or the only one."""
    matches = [name for name in names if part is None or name.casefold() == part.casefold()]
    if len(matches) != 1:
        raise NoSuchPart(
            f"{file} holds the {kind}s {examples(names, 12) or '(none)'}. "
            f"Name one, like {file}:{(names or ['NAME'])[0]}."
        )
    return matches[0]
