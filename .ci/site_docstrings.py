"""Tells mkdocstrings of the keywords' descriptions, which a study's docstring gains on import."""

import griffe

from geosource.api import COMMANDS

_DOCSTRINGS = {
    f"geosource.api.{each.function.__name__}": each.function.__doc__ for each in COMMANDS.values()
}


class StudyDocstrings(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        if func.path in _DOCSTRINGS:
            func.docstring.value = _DOCSTRINGS[func.path]
