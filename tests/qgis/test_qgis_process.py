"""Every study through Debian's qgis_process, against the command line."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.support import SOURCE, command, nearly, results

pytestmark = pytest.mark.own_seeds

AREAS, AT = ("AREAS", "town.gpkg:districts"), "{:g},{:g}".format(*SOURCE)
PEOPLE = ("PEOPLE", "people.csv"), ("CRS", "EPSG:27700"), ("CASE", "status=ill")
NEAR = ("SOURCE", AT), ("RADIUS", "3.5km")
FEW = ("SIMULATIONS", "99")
STUDIES = {
    "areas": [
        AREAS,
        ("SOURCES", "town.gpkg:works"),
        ("RADIUS", "2.5mi"),
        ("BANDS", "1km,2km,2.5mi"),
        ("COVARIATE", "poverty"),
        ("CURVE", "exponential"),
        ("BOOTSTRAP", "0"),
        FEW,
    ],
    "sir": [AREAS, ("STUDY_AREA", "id=0027,0028,0035,0036")],
    "points": [*PEOPLE, *NEAR, ("BOOTSTRAP", "0"), FEW],
    "bayes": [
        ("DATA", AREAS[1]),
        *NEAR,
        ("PRIOR", "beta=uniform(0km,3km)"),
        ("PRIOR", "alpha=fixed(2)"),
        ("EFFECTS", "none"),
        ("DRAWS", "50"),
        ("QUICK", "true"),
    ],
    "dbm": [*PEOPLE, ("P0", "0.2"), ("CELL_SIZE", "500m"), FEW],
    "power": [AREAS, *NEAR, ("ALTERNATIVE", "gaussian(2,1km)"), FEW],
}
EVERY = ("SEED", "12345678901"), ("JOBS", "1"), ("WRITE", "json")


def qgis_process(variables, folder, study, parameters):
    words = [f"{key}={value}" for key, value in parameters]
    line = ["qgis_process.bin", "--json", "run", f"geosource:{study}", "--", *words]
    return subprocess.run(line, env=variables, cwd=folder, capture_output=True, text=True)


def as_flags(parameters):
    for key, value in parameters:
        flag = "--" + key.lower().replace("_", "-")
        yield flag if value == "true" else f"{flag}={value}"


@pytest.mark.parametrize("study", STUDIES)
def test_it_gives_the_command_lines_numbers(study, qgis_variables, town, tmp_path, monkeypatch):
    (_, data), *options = parameters = [*STUDIES[study], *EVERY]
    monkeypatch.chdir(town)
    assert command(study, data, *as_flags(options), "--out", tmp_path / "typed") == 0

    done = qgis_process(qgis_variables, town, study, [*parameters, ("OUT", tmp_path / "qgis")])
    assert done.returncode == 0, done.stderr
    assert results(tmp_path / "qgis") == nearly(results(tmp_path / "typed"))
    outputs = json.loads(done.stdout)["results"]
    assert Path(outputs["JSON"]) == tmp_path / "qgis" / "results.json"
    assert outputs.get("FINDING") == results(tmp_path / "typed").get("finding")
    assert not (tmp_path / "qgis" / "inputs").exists()


def test_bad_input_is_told_in_the_dialogs_words(qgis_variables, town, tmp_path):
    parameters = [AREAS, ("SOURCE", AT), ("RADIUS", "7.5"), ("OUT", tmp_path / "out")]
    done = qgis_process(qgis_variables, town, "areas", parameters)
    assert done.returncode != 0
    assert "“Radius” is '7.5', which is not a number with a unit" in done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr
    assert not (tmp_path / "out").exists()
