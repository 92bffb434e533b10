"""A format 1 study recorded no defaults, and must run again with those that it had."""

import shutil
import tomllib
from pathlib import Path

import pytest
import tomli_w

from geosource import run_study
from geosource.api import STUDIES
from geosource.running import recipe
from tests.support import results

pytestmark = pytest.mark.own_seeds

FIRST = Path(__file__).parent / "1"


def primaries(found):
    rows = found.get("sites", [found])[0]["tests"]
    return [(row["test"], row["form"]) for row in rows if row["primary"]]


def edited(tmp_path, name, version=1, **options):
    folder = shutil.copytree(FIRST, tmp_path / "copy", dirs_exist_ok=True) / name
    document = tomllib.loads((folder / "study.toml").read_text("utf-8")) | {"format": version}
    document["options"] |= options
    (folder / "study.toml").write_text(tomli_w.dumps(document), "utf-8")
    return folder


@pytest.mark.parametrize("name", ["areas", "points", "power"])
def test_the_old_primary_test_decides_and_is_then_recorded(name, tmp_path):
    found = run_study(FIRST / name, out=tmp_path).to_dict()
    assert primaries(found) == primaries(results(FIRST / name))
    stored = tomllib.loads((tmp_path / "study.toml").read_text("utf-8"))
    assert stored["format"] == 3 and {"primary", "form"} & set(stored["options"])
    assert run_study(tmp_path).to_dict() == found


def test_the_old_priors_hold_and_new_ones_are_recorded(tmp_path):
    def priors(found):
        return {name: each["prior"] for name, each in found["fit"]["parameters"].items()}

    old = priors(results(FIRST / "bayes"))
    assert priors(run_study(FIRST / "bayes").to_dict()) == old
    new = priors(run_study(edited(tmp_path, "bayes", 2), out=tmp_path / "out").to_dict())
    assert new["alpha"] != old["alpha"] and new["beta"] == old["beta"]
    stored = tomllib.loads((tmp_path / "out/study.toml").read_text("utf-8"))
    assert stored["defaults"]["priors"] == new


@pytest.mark.parametrize(
    ("name", "given", "option", "value"),
    [
        ("areas", {"primary": "stone_mlr"}, "primary", "stone_mlr"),
        ("power", {"noise": 0.3}, "form", "overdispersed"),
        ("power", {"form": "unconditional"}, "form", "unconditional"),
        ("dbm", {}, "resample", "addresses"),
        ("bayes", {"prior": {"alpha": 2}}, "prior", ["paper", "alpha=2"]),
    ],
)
def test_what_was_given_is_kept(tmp_path, name, given, option, value):
    assert recipe.load(edited(tmp_path, name, **given), STUDIES).options[option] == value


def test_a_default_that_has_moved_gets_a_warning(tmp_path):
    run_study(FIRST / "dbm", out=tmp_path)
    document = tomllib.loads((tmp_path / "study.toml").read_text("utf-8"))
    assert (document["options"]["p0"], document["options"]["circle_points"]) == (0.1, 40)
    del document["options"]["cell_size"]
    document["defaults"]["cell_size"] = 12_345
    (tmp_path / "study.toml").write_text(tomli_w.dumps(document), "utf-8")
    assert any("--cell-size was 12345" in each for each in run_study(tmp_path).warnings)
