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
        "--server-args=-screen 0 1440x900x24",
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


@pytest.mark.parametrize("study", STUDIES)
def test_a_dialog_has_every_option_and_untouched_it_gives_only_a_fitting_layer(study, seen, town):
    dialog = seen["untouched_dialogs"][study]
    keys = [each["name"].upper() for each in STUDIES[study].as_data()["options"]]
    assert set(dialog["keys"]) - {"LOAD"} == set(keys)
    layer = "people.csv" if keys[0] in ("PEOPLE", "TUMOURS") else "town.gpkg:districts"
    assert dialog["arguments"] == ["--", str(town / layer)]
    assert STUDIES[study].summary in dialog["help"] and "--" not in dialog["help"]


@pytest.mark.parametrize("study", STUDIES)
def test_each_field_is_on_the_first_screen_or_under_a_heading(study, seen):
    dialog = seen["untouched_dialogs"][study]
    folded = [key for keys in dialog["headings"].values() for key in keys]
    assert sorted([*dialog["first screen"], *folded]) == sorted(set(dialog["keys"]) - {"LOAD"})
    assert "MIN_COUNT" in dialog["headings"]["Privacy of the public pages"]


@pytest.mark.parametrize(
    ("study", "needed"),
    [
        ("areas", ["SOURCES", "SOURCE", "OBSERVED", "CASES", "POPULATIONS", "STRATA"]),
        ("sir", ["STUDY_AREA", "CASES", "POPULATIONS"]),
        ("dbm", ["PEOPLE", "CASE", "HISTORIES"]),
    ],
)
def test_what_a_study_needs_is_in_sight_and_not_called_optional(study, needed, seen):
    labels = seen["untouched_dialogs"][study]["first screen"]
    assert not [key for key in needed if "optional" in labels[key]]


def test_a_new_study_and_new_options_need_no_words_of_their_own(seen):
    new = seen["a_study_that_is_new"]
    assert new["title"] == STUDIES["power"].summary
    assert new["first"]["WIND_ROSE"].startswith("Wind rose")
    assert new["headings"]["Weather"] == ["STACK"]


def test_strata_are_picked_and_each_layer_has_a_line_for_its_rows(seen):
    run = seen["a_case_list"]
    assert run["lines"] == ["areas", "cases", "populations"]
    assert {each for each in run["arguments"] if each.startswith("--s")} == {
        "--strata=agegroup,sex",
        "--select=cases:site=C34*,C33",
        "--select=cases:sex=F",
        "--select=populations:sex=F",
    }
    assert run["again"] == "site=C34*,C33; sex=F" and "Rows and codes (1 set)" in run["headings"]


def test_a_scripts_selection_goes_to_the_one_layer_with_that_column(seen):
    run = seen["a_case_list"]
    assert {"--select=cases:site=C34", "--recode=populations:size:x=0"} <= set(run["script"])
    assert "begin with cases: or populations:" in run["unclear"]


def test_a_dialog_works_in_a_qgis_that_makes_no_widgets_from_classes(seen):
    run = seen["without_wrapper_classes"]
    assert run["modules"] == ["qgis._gui"]
    for part in ("first screen", "headings"):
        assert run[part] == seen["untouched_dialogs"]["points"][part]
    wanted = {"--radius=2mi", "--case=status=ill", "--covariate=x", "--select=people:id!=7"}
    assert wanted <= set(run["arguments"])


def test_nothing_is_installed_unasked(seen):
    assert "Nothing was installed" in seen["setting_up_unasked"]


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


def test_the_results_load_as_their_own_project_has_them(seen, work):
    run = seen["scratch_selection_and_click"]
    loaded = run["first"]
    assert loaded["groups"] == ["Test counts in areas: dialog", "Scratch"] and not loaded["loose"]
    assert loaded["tree"] == run["written"] and len(loaded["shown"]) >= 3
    assert loaded["layouts"] == {"Test counts in areas: dialog": loaded["shown"]}
    assert loaded["links"] == [(work / "dialog/report.html").as_uri()]
    assert run["viewer"] == [str(work / "dialog/report.html")]


def test_a_run_shows_its_progress_and_ends_on_the_finding_and_its_warnings(seen, work):
    run = seen["scratch_selection_and_click"]
    assert {"observed", "expected", "poverty"} <= set(run["offered"])
    percents = run["percents"][: run["percents"].index(100)]
    assert len(set(percents)) > 3 and percents == sorted(percents)
    outputs = run["outputs"]
    assert outputs["FINDING"] == results(work / "dialog")["finding"] == "evidence"
    assert "has no effect without “Reference rates”" in outputs["WARNINGS"]
    log = " ".join(run["log"].split())
    assert log.startswith(" ".join(outputs["SUMMARY"].split()))
    assert log.endswith(" ".join(outputs["WARNINGS"].split())) and "{" not in log


def test_running_again_replaces_the_results_and_a_failure_keeps_them(seen, work):
    run = seen["scratch_selection_and_click"]
    assert run["after failing"] == run["first"]
    assert not (work / "dialog/risk.tif").exists() and "risk.tif" not in str(run["second"]["tree"])
    assert run["second"]["groups"] == run["first"]["groups"]
    assert list(run["second"]["layouts"]) == list(run["first"]["layouts"])
    assert run["second"]["links"] == []  # since it wrote no report
    assert "are open in this project (My own copy)" in run["third log"]


def test_cancel_ends_the_engine_and_leaves_nothing(seen, work):
    run = seen["cancel"]
    assert run["running"] and (run["left"], run["temporary"]) == ([], [])
    assert run["layers"] == ["Scratch"] and not (work / "cancelled").exists()
    assert "Traceback" not in run["log"]


def test_bad_input_names_the_layer_and_the_dialogs_field(seen):
    log = seen["scratch_selection_and_click"]["failed log"]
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
