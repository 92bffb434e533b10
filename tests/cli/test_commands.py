import subprocess
import sys
from pathlib import Path

import pytest

from geosource.api import STUDIES
from geosource.examples import town, write_demo
from tests.support import SOURCE, command, is_close_to, results, squares

ROOT = Path(__file__).parents[2]


def test_help_imports_nothing_heavy():
    said = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "geosource", "areas", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--radius" in said.stdout and "typer" in said.stderr and "numpy" not in said.stderr


def test_the_demo_finds_its_planted_curve_and_repeats(tmp_path, capsys):
    assert command("demo", "--out", tmp_path / "a") == 0
    printed = capsys.readouterr().out.split("\n\n")[1]
    assert printed.startswith("  geosource areas") and "\n    --radius 7.5km " in printed
    first = results(tmp_path / "a")
    assert first["gradient"]["finding"] == "evidence" and first["excess"]["ratio"]["lower"] > 1.2
    assert first["sites"][0]["bands"][-1]["sir"]["estimate"] == pytest.approx(1, abs=0.3)
    assert "ranks 1st of 200" in (tmp_path / "a/report.html").read_text("utf-8")
    beta = first["sites"][0]["fit"]["parameters"]["beta"]
    assert is_close_to(town.COUNTY_BETA, beta) and beta["upper"] < 2 * town.COUNTY_BETA
    assert {"report.html", "map.html", "results.gpkg", "risk.tif", "risk.qml"} <= {
        p.name for p in (tmp_path / "a").iterdir()
    }
    assert (
        command("run", tmp_path / "a/study.toml", "--out", tmp_path / "b", "--write", "json") == 0
    )
    assert results(tmp_path / "b") == first


@pytest.mark.parametrize("name", STUDIES)
def test_the_data_folder_holds_each_demos_inputs(name, tmp_path):
    write_demo(name, tmp_path)
    for made in tmp_path.iterdir():
        kept = (ROOT / "data" / name / made.name).read_text("utf-8").splitlines()
        assert made.read_text("utf-8").splitlines()[0] == kept[0]
        assert len(kept) == pytest.approx(len(made.read_text("utf-8").splitlines()), rel=0.1)


def test_bad_input_exits_with_two_and_writes_nothing(tmp_path, capsys):
    assert (
        command("areas", tmp_path / "missing.shp", "--source", "0,0", "--out", tmp_path / "out")
        == 2
    )
    assert "no file" in capsys.readouterr().err and not (tmp_path / "out").exists()
    assert command("areas", "x.shp", "--radios", "1km") == 2


def test_a_changed_input_is_noticed_when_a_study_is_repeated(tmp_path, capsys):
    squares().to_file(tmp_path / "a.gpkg")
    arguments = [
        "--source",
        "{},{}".format(*SOURCE),
        "--simulations",
        9,
        "--bootstrap",
        0,
        "--write",
        "json",
    ]
    assert command("areas", tmp_path / "a.gpkg", *arguments, "--out", tmp_path / "out") == 0
    squares(seed=2).to_file(tmp_path / "a.gpkg")
    assert (
        command("run", tmp_path / "out/study.toml", "--out", tmp_path / "out", "--overwrite") == 0
    )
    assert "a.gpkg has changed" in capsys.readouterr().err
