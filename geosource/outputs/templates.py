"""The pages' templates, which escape whatever they are given."""

from importlib import resources

import jinja2

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("geosource.outputs", "assets"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)


def asset(name: str) -> str:
    """One of the project's own style sheets or scripts."""
    return (resources.files("geosource.outputs") / "assets" / name).read_text(encoding="utf-8")
