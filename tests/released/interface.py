"""What programs can depend on. `python -m tests.released.interface` prints it, to pin a release."""

import inspect

import typer

import geosource
from geosource.cli import app


def parameters(function):
    """Only those that may be given by position have their position recorded."""
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else f"position {position}"
        default = "required" if each.default is each.empty else f"default {each.default!r}"
        yield f"({each.name}): {place}, {default}"


def python_facts():
    for name in geosource.__all__:
        thing = getattr(geosource, name)
        yield f"geosource.{name}"
        if inspect.isfunction(thing):
            yield from (name + each for each in parameters(thing))
        elif inspect.isclass(thing):
            yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-1])
    for name, member in vars(geosource.Result).items():
        if not name.startswith("_"):
            yield f"Result.{name}: {type(member).__name__}"
            if inspect.isfunction(member):
                yield from (f"Result.{name}{each}" for each in parameters(member))


def command_facts():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        for each in command.params:
            takes = "switch" if getattr(each, "is_flag", False) else "value"
            if each.multiple:
                takes += ", repeatable"
            takes += ", required" if each.required else ""
            spelt = each.opts[0] if each.param_type_name == "option" else "ARGUMENT"
            yield f"$ geosource {name} {spelt}: {takes}"
        yield from (
            f"$ geosource {name} writes to {p.default}" for p in command.params if p.name == "out"
        )


def facts():
    return [*python_facts(), *command_facts()]


if __name__ == "__main__":
    print("\n".join(facts()))
