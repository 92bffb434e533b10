import re
import shlex
from pathlib import Path

import pytest

from geosource.api import COMMANDS, STUDIES
from geosource.cli.help import EXAMPLES
from geosource.options.kinds import flag
from geosource.options.main_options import MAIN_OPTIONS
from tests.support import command

DATA = Path(__file__).parents[2] / "data"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_short_and_has_the_main_options_and_an_example(name, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert command(name, "--help") == 0
    shown = capsys.readouterr().out
    assert len(shown.splitlines()) <= 70 and max(map(len, shown.splitlines())) <= 80
    options, example = shown.split("Example:")
    listed = set(re.findall(r"^\W (--[\w-]+)", options, re.M))
    assert {*map(flag, MAIN_OPTIONS[name]), "--help-all"} <= listed
    assert "--jobs" not in listed
    assert example.split() == ["geosource", name, *EXAMPLES[name].split()]
    assert set(re.findall(r"--[\w-]+", example)) <= listed


@pytest.mark.parametrize("name", STUDIES)
def test_the_example_reads_the_demos_files(name, tmp_path, monkeypatch):
    monkeypatch.chdir(DATA / name)
    assert command(name, *shlex.split(EXAMPLES[name]), "--check", "--out", tmp_path) == 0
