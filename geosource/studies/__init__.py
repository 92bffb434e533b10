"""A package for each question. None imports another, and only the one that is asked is loaded."""

from importlib import import_module
from typing import cast

from geosource.running.study import Study


def load(command: str) -> Study:
    """The package that answers a command, such as `areas`."""
    return cast(Study, import_module(f"geosource.studies.{command}"))
