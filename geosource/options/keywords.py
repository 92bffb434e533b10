"""Messages name options as the command line does. In Python they are respelt as keywords."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from geosource.errors import GeosourceError
from geosource.options.declaration import Option, declared
from geosource.options.kinds import Choice, Number, Switch, Whole
from geosource.options.studies import Settings

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
_QUOTED = r"""(?:'[^'\n]*'|"[^"\n]*")"""
# The user's own text is in quotes, and is passed over. Otherwise: a flag, and the word after it.
_FLAG = re.compile(
    rf"(?<!\w){_QUOTED}(?!\w)"
    r"|(?<![\w/\\.-])--(?P<flag>[a-z][a-z0-9]*(?:-[a-z0-9]+)*)(?![\w/\\]|\.\w)"
    rf"(?P<rest>[ =](?P<value>{_QUOTED}|(?!--)[\w.:,=!<>-]*\w))?"
)
_LOOKS_LIKE_A_VALUE = re.compile(r"""^['"]|[\d:,=_]|^[A-Z]{3,}$""")
# Values that are plain words, of options that take any text.
_WORDS = {
    "neighbours": ("queen", "rook", "delaunay"),
    "weights": ("diagnosis", "sojourn", "incubation", "equal"),
    "reference_region": ("outside",),
    "strata": ("year", "age", "sex"),
    "prior": ("paper",),
}


@contextmanager
def on_command_line() -> Iterator[None]:
    """Leave the flags in messages as they are."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def in_keywords(message: str) -> str:
    """A message with Python's keywords in place of flags, unless it is for the command line.

    >>> in_keywords("--cell-size is '--x'. Give --radius 2km, --seed 1 or --overwrite.")
    '`cell_size` is \\'--x\\'. Give radius="2km", seed=1 or overwrite=True.'
    """
    if _ON_COMMAND_LINE.get():
        return message
    return _FLAG.sub(_respelt, message)


@contextmanager
def errors_in_keywords() -> Iterator[None]:
    """Respell the message of any error that geosource raises."""
    try:
        yield
    except GeosourceError as error:
        error.args = (in_keywords(str(error)),)
        if notes := getattr(error, "__notes__", None):
            error.__notes__ = [in_keywords(note) for note in notes]
        raise


@cache
def _options() -> dict[str, Option]:
    options: dict[str, Option] = {}
    for settings in Settings.__subclasses__():
        options |= declared(settings)
    return options


def _respelt(match: re.Match[str]) -> str:
    name = (match["flag"] or "").replace("-", "_")
    option = _options().get(name.rstrip("0123456789")) or _options().get(name)
    if option is None:
        return match[0]
    rest = match["rest"] or ""
    value = match["value"] or ""
    if isinstance(option.kind, Switch):
        return f"{name}=True{rest}"
    words = option.item.choices if isinstance(option.item, Choice) else _WORDS.get(name, ())
    if not (value in words or _LOOKS_LIKE_A_VALUE.search(value)):
        return f"`{name}`{rest}"
    is_number = isinstance(option.kind, Whole | Number)
    if is_number or value.startswith(("'", '"')) or value in ("FILE", "DIR"):
        return f"{name}={value}"
    return f'{name}="{value}"'
