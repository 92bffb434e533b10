"""Everything that describes or checks an option agrees with its one declaration."""

import json
import re
from pathlib import Path

import pytest

from geosource import InputError
from geosource.api import COMMANDS, STUDIES
from geosource.engines import focused
from geosource.engines.bayes.model import EFFECTS
from geosource.engines.likelihood.curves import CURVES
from geosource.engines.spatial import adaptive
from geosource.options import kinds
from geosource.options.commands import Command
from geosource.options.declaration import declared, option
from geosource.options.studies import RepeatSettings
from geosource.outputs.publish import OUTPUTS
from tests.support import command

each_command = pytest.mark.parametrize("name", COMMANDS)


@each_command
def test_pythons_help_describes_every_keyword(name):
    found = COMMANDS[name]
    text = " ".join(found.function.__doc__.split())
    for key, each in found.options.items():
        assert f"{found.keywords[key].name} {each.help}" in text


@each_command
def test_the_signature_has_the_declared_type_and_no_other_default(name):
    for key, each in COMMANDS[name].options.items():
        keyword = COMMANDS[name].keywords[key]
        assert key == "data" or keyword.default in (None, each.default), key
        if each.kind.typed_as is not str:
            assert each.kind.typed_as.__name__ in str(keyword.annotation), key


@each_command
def test_the_full_help_lists_every_flag_and_no_type_after_a_switch(name, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert command(name, "--help-all") == 0
    shown = capsys.readouterr().out
    flags = {kinds.flag(key) for key in COMMANDS[name].typed_options if key != "data"}
    assert flags <= set(re.findall(r"--[\w-]+", shown))
    assert command("--help") == 0
    assert "<bool>" not in shown + capsys.readouterr().out


def test_every_declared_option_is_offered():
    offered = {key for each in COMMANDS.values() for key in each.options}
    for each in STUDIES.values():
        assert set(declared(each.settings)) <= offered


def test_a_program_can_read_the_declarations(capsys):
    assert command("options") == 0
    listed = json.loads(capsys.readouterr().out)
    areas = {each["name"]: each for each in listed["areas"]["options"]}
    assert set(listed) == set(COMMANDS) and "executor" not in areas
    assert (areas["radius"]["kind"], areas["radius"]["flag"]) == ("length", "--radius")
    assert (areas["source_name"]["kind"], areas["source_name"]["of"]) == ("column", ["sources"])
    assert areas["observed"]["repeatable"] and areas["min_count"]["default"] == 11


def test_the_reference_page_is_up_to_date(capsys):
    assert command("options", "--markdown") == 0
    page = Path(__file__).parents[2] / "docs/options.md"
    cure = "Run: geosource options --markdown > docs/options.md"
    assert page.read_text("utf-8") == capsys.readouterr().out, cure


@pytest.mark.parametrize(
    ("name", "key", "known"),
    [
        ("areas", "curve", CURVES),
        ("bayes", "effects", EFFECTS),
        ("power", "form", (*focused.FORMS, adaptive.FORM)),
        ("run", "write", OUTPUTS),
    ],
)
def test_the_choices_are_those_that_the_code_has(name, key, known):
    assert set(COMMANDS[name].options[key].item.choices) == set(known)


def test_a_stage_gets_parsed_values_and_the_recipe_gets_what_was_typed():
    given = {"radius": "2mi", "bands": "500m,1km", "lag": "18mo", "period": "2010-2012"}
    request = COMMANDS["areas"].request({"data": "a.shp", "source": (1, 2), **given})
    siting, agency = request.settings.areas.siting, request.settings.areas.agency
    assert (siting.radius, siting.bands) == (3218.688, (500, 1000))
    assert (agency.lag.years, list(agency.period)) == (1.5, [2010, 2011, 2012])
    assert (request.given["radius"], request.given["source"]) == ("2mi", ("1.0,2.0",))


def test_a_new_option_needs_only_its_declaration_and_its_name():
    class Settings(RepeatSettings):
        stack: float = option(kinds.Length(), "Height of the stack.")

    def function(data, *, stack=None): ...

    new = Command("new", function, Settings)
    assert new.request({"data": "a", "stack": "0.1km"}).settings.stack == 100
    assert "Height of the stack." in new.parameters_section()
    with pytest.raises(InputError, match="--stack is '30', which is not a number with a unit"):
        new.request({"data": "a", "stack": 30})
