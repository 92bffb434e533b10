"""The toolbox in the QGIS desktop. It starts once, for in_qgis/session.py; these judge what that saw."""

import json
import shutil
import subprocess
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio

from geosource.api import STUDIES
from tests.support import SOURCE, command, nearly, results

pytestmark = pytest.mark.own_seeds

START = """
import os, sys
from qgis.PyQt.QtCore import QTimer
def start():
    try:
        sys.path.insert(0, {scripts!r})
        import session
        session.main()
    except Exception:
        import traceback
        traceback.print_exc(file=sys.__stderr__)
    os._exit(0)
QTimer.singleShot(0, start)
"""


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("desktop")


@pytest.fixture(scope="module")
def seen(qgis_variables, town, work):
    if shutil.which("xvfb-run") is None:
        pytest.skip("xvfb is not installed")
    (work / "tmp").mkdir()
    (work / "start.py").write_text(START.format(scripts=str(Path(__file__).with_name("in_qgis"))))
    variables = qgis_variables | {"TOWN": town, "WORK": work, "TMPDIR": work / "tmp"}
    variables["QT_QPA_PLATFORM"] = "xcb"  # the desktop crashes with no clipboard
    line = [
        "xvfb-run",
        "-a",
        "qgis.bin",
        "--nologo",
        "--noversioncheck",
        "--code",
        work / "start.py",
    ]
    subprocess.run(line, env=variables, check=True, timeout=600)
    shutil.rmtree(work / "tmp")  # as QGIS does when it closes
    return json.loads((work / "seen.json").read_text())


def options_of(folder):
    return tomllib.loads((folder / "study.toml").read_text("utf-8"))["options"]


def test_nothing_raises_and_no_alert_opens(seen):
    assert seen["faults"] == []


@pytest.mark.parametrize("study", ["areas", "points", "bayes", "dbm", "power"])
def test_a_dialog_has_every_option_and_untouched_it_sets_none(study, seen, town):
    dialog, options = seen["untouched_dialogs"][study], STUDIES[study].as_data()["options"]
    assert set(dialog["types"]) == {each["name"].upper() for each in options} | {"LOAD"}
    assert dialog["arguments"] == ["--", f"{town / 'town.gpkg'}:districts"]
    assert "SIMULATIONS" in dialog["advanced"] or "DRAWS" in dialog["advanced"]
    assert len(dialog["types"]) - len(dialog["advanced"]) <= 14
    assert STUDIES[study].summary in dialog["help"] and "--" not in dialog["help"]


def test_a_selection_of_a_scratch_layer_is_analysed_as_it_was_entered(seen, work, town, tmp_path):
    options = options_of(work / "dialog")
    assert (options["radius"], options["covariate"]) == ("2.5mi", ["poverty"])
    (clicked,) = options["source"]
    assert np.allclose([float(each) for each in clicked.split(",")], SOURCE, atol=0.5)
    gpd.read_file(town / "town.gpkg", layer="districts")[:56].to_file(tmp_path / "selected.gpkg")
    typed = ["--source", clicked, "--radius", "2.5mi", "--covariate", "poverty", "--seed", 1]
    typed += ["--simulations", 99, "--bootstrap", 0, "--write", "json", "--jobs", 1]
    assert command("areas", tmp_path / "selected.gpkg", *typed, "--out", tmp_path / "typed") == 0
    assert results(work / "dialog")["sites"] == nearly(results(tmp_path / "typed")["sites"])


def test_that_study_runs_again_once_qgis_has_closed(seen, work, tmp_path):
    assert command("run", work / "dialog", "--write", "json", "--jobs", 1, "--out", tmp_path) == 0
    assert results(tmp_path) == nearly(results(work / "dialog"))


def test_results_load_as_a_styled_group_with_the_finding_and_the_report(seen, work):
    run = seen["scratch_selection_and_click"]
    assert (run["group"], run["others"]) == ("Test counts in areas: dialog", ["Scratch"])
    sources, rings, *styles = run["layers"].values()
    assert sources and rings and styles == ["singlebandpseudocolor", "graduatedSymbol", None]
    assert run["outputs"]["FINDING"] == results(work / "dialog")["finding"] == "evidence"
    assert run["outputs"]["SUMMARY"].split("\n")[0] in run["log"]
    assert run["viewer"] == [str(work / "dialog/report.html")]
    assert {"observed", "expected", "poverty"} <= set(run["offered"])
    percents = run["percents"][: run["percents"].index(100)]
    assert len(set(percents)) > 3 and percents == sorted(percents)
    assert "are open in this project" in run["second log"]


def test_cancel_ends_the_engine_and_leaves_nothing(seen, work):
    run = seen["cancel"]
    assert run["running"] and (run["left"], run["temporary"]) == ([], [])
    assert run["layers"] == ["Scratch"] and not (work / "cancelled").exists()
    assert "Traceback" not in run["log"]


def test_bad_input_names_the_layer_and_the_dialogs_field(seen):
    log = seen["bad_input"]
    assert "“Observed columns”" in log and "“Scratch”" in log
    assert "Traceback" not in log and "--observed" not in log


def test_the_engine_gets_what_qgis_shows(seen, town):
    files = dict(seen["altered_layers"])
    assert files.pop("plain") == f"{town / 'town.gpkg'}:districts"
    saved = {name: gpd.read_file(file) for name, file in files.items()}
    assert len(saved["filtered"]) == 10
    assert saved["edited"]["observed"][0] == 999
    assert saved["joined"]["Scratch_expected"].equals(saved["joined"]["expected"])
    assert np.allclose(saved["virtual"]["twice"], 2 * saved["virtual"]["expected"])
    assert saved["crs"].crs == 32630


def test_rasters_and_several_tables_reach_the_engine(seen, town, work):
    given = seen["rasters_and_joins"]
    assert given["plume.tif"] == f"--reference={town / 'plume.tif'}"
    for name, second in (("plume.asc", 2), ("masked.tif", None)):
        with rasterio.open(given[name].removeprefix("--reference=")) as raster:
            assert raster.read(1, masked=True).tolist() == [[1, second], [3, 4]]
    assert set(given["dialog"][:-2]) == {
        *(f"--join={work / 'joins/join.gpkg'}", f"--join={town / 'people.csv'}"),
        *("--covariate=smokers", f"--basemap={town / 'plume.tif'}"),
    }


def test_parameters_take_the_command_lines_text(seen, work):
    assert set(seen["texts"]["lists"][:-2]) == {
        *("--crs=local:km", "--source=-75.1,39.9", "--source=1.0,2.0", "--radius=7500m"),
        *("--observed=a,b", "--observed=c", "--strata=age,sex", "--draws=100"),
        *("--covariate=poverty", "--covariate=smoker:category"),
        *("--prior=beta=uniform(0km,3km)", "--prior=alpha=fixed(2)"),
        *("--select=cases:site=C34*,C33", "--select=cases:sex!=9"),
    }
    assert seen["texts"]["clicked"][0] == f"--sources={work / 'clicked/source.csv'}"
    assert "WGS" in (work / "clicked/source.prj").read_text()


def test_a_model_feeds_a_study_and_takes_its_results_further(seen):
    assert seen["model"]["count"] == 48 and "distance" in seen["model"]["fields"]


def test_batch_mode_runs_each_row(seen, work):
    for radius in ("3km", "2mi"):
        assert options_of(work / f"batch-{radius}")["radius"] == radius
