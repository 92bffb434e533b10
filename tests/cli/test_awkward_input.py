"""Wrong and awkward input to every command: a message with status 2, and never a traceback."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geosource
from geosource import InputError
from geosource.api import STUDIES
from tests.support import QUICK, SOURCE, command, results, squares

DATA = Path(__file__).parents[2] / "data"
PLACE = {"crs": 27700, "source": (598_700, 560_900), "radius": "7.5km"}
NASTY = '=1+1 <img src=x onerror=alert(1)> "{{7*7}}" US$_per_$ Łódź'
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000));"
SAY_WHEN_SAMPLING = """
import signal, sys
from geosource.engines.bayes import nuts
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it
start = nuts._start
nuts._start = lambda *a: print("sampling", file=sys.stderr) or start(*a)
"""


def people(size=200):
    return pd.read_csv(DATA / "points/people.csv")[:size]


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("content", [b"", b"id,x,y\n", b"\x00\xff\x01" * 50, b"x,y,z\n1,2,3\n"])
def test_empty_broken_and_lone_rows_are_refused(name, content, tmp_path, capsys):
    (tmp_path / "in.csv").write_bytes(content)
    assert command(name, tmp_path / "in.csv", "--out", tmp_path / "out") == 2
    assert capsys.readouterr().err.startswith("Error: ") and not (tmp_path / "out").exists()


@pytest.mark.parametrize("path", [".", "", "n" * 300, f"{DATA}/points/people.csv:Sheet2"])
def test_odd_paths_are_refused(path, tmp_path):
    assert command("dbm", path, "--crs", "EPSG:27700", "--out", tmp_path / "out") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": pd.Series([1])}, "name of a column"),
        ({"out": 5}, "a path"),
        ({"executor": 4}, "Executor"),
        ({"direction": "no"}, "true or false"),
        ({"source": shapely.box(0, 0, 1, 1)}, "go in `sources`"),
        ({"bandwidth": 0}, "with a unit"),
        ({"radius": "1e300km"}, "20,000 km"),
        ({"opened": 1990}, "without `histories`"),
        ({"covariate": "spelt"}, "only by capitals"),
        ({"covariate": "huge"}, "impossibly large"),
        ({"control": ["0", "ctlr"]}, "never 'ctlr'"),
    ],
)
def test_wrong_options_are_refused_by_name(options, message):
    frame = people().assign(spelt=["Yes", "yes", "no", "no"] * 50, huge=1e25)
    with pytest.raises(InputError, match=message):
        geosource.analyse_points(frame, **PLACE | QUICK | options)


def test_idle_options_and_missing_codes_are_pointed_out():
    frame = people().assign(smoker=["yes", "no", "no", "yes", "#N/A"] * 40)
    result = geosource.analyse_points(frame, **PLACE, **QUICK, covariate="smoker", source_name="a")
    assert "no effect without --sources" in result.warnings[0]
    assert (result.excluded["reason"] == "a missing covariate").sum() == 40


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('uniform = "false"', "true or false"),
        ('radius = "1km"', "no option 'radius'"),
        ('p0 = "0.2"', "a share"),
        ('region = "gone.shp"', "own folder"),
    ],
)
def test_an_edited_study_is_checked(line, message, tmp_path):
    text = (
        f'format = 1\nanalysis = "dbm"\n[options]\ndata = "{DATA.as_posix()}/points/people.csv"\n'
    )
    (tmp_path / "study.toml").write_text(text + line)
    with pytest.raises(InputError, match=message):
        geosource.run_study(tmp_path)


def test_a_small_dbm_study_has_every_output_and_an_empty_public_map(tmp_path, visit):
    frame = people().assign(band=lambda t: pd.cut(t["easting"], 3))
    geosource.map_dbm(frame, crs=27700, simulations=19, seed=1, p0=np.float32(0.125), out=tmp_path)
    assert "No risks are drawn" in visit(tmp_path / "public/map.html").inner_text("body")
    assert geosource.run_study(tmp_path).to_dict()["peak"] == results(tmp_path)["peak"]


@pytest.mark.parametrize("name", ["points", "bayes", "power", "dbm", "brain"])
def test_users_text_stays_text_in_every_study(name, tmp_path, visit):
    source = gpd.GeoDataFrame(
        {"name": [NASTY]}, geometry=[shapely.Point(PLACE["source"])], crs=27700
    )
    near = {"crs": 27700, "sources": source, "radius": "7.5km"}
    if name == "points":
        geosource.analyse_points(people(), **near, **QUICK, out=tmp_path)
    elif name == "bayes":
        geosource.fit_bayes(people(), **near, draws=50, quick=True, seed=1, out=tmp_path)
    elif name == "power":
        geosource.estimate_power(
            people().assign(expected=1),
            **near,
            curve="gaussian",
            simulations=99,
            seed=1,
            out=tmp_path,
        )
    elif name == "dbm":
        stays = pd.read_csv(DATA / "dbm/histories.csv").assign(**{NASTY: 1})
        geosource.map_dbm(
            DATA / "dbm/people.csv",
            histories=stays,
            weights=NASTY,
            crs=27700,
            simulations=19,
            seed=1,
            cell_size="500m",
            out=tmp_path,
        )
    else:
        tumours = pd.read_csv(DATA / "brain/tumours.csv")[::4].rename(columns={"call_time": NASTY})
        geosource.analyse_brain(
            tumours,
            left_ear="-85,0,0",
            right_ear="85,0,0",
            covariate=NASTY,
            **QUICK | {"simulations": 9, "bootstrap": 3},
            out=tmp_path,
        )
    for path in tmp_path.rglob("*.html"):
        page = visit(path, width=390)
        assert page.locator("img[src=x]").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert NASTY in visit(tmp_path / "report.html").inner_text("body")


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX limits and signals")
@pytest.mark.parametrize("mishap", ["full disk", "Ctrl-C"])
def test_a_real_mishap_leaves_earlier_results_as_they_were(mishap, tmp_path):
    squares(6).to_file(tmp_path / "areas.gpkg")
    line = [
        "bayes",
        tmp_path / "areas.gpkg",
        "--source",
        "{},{}".format(*SOURCE),
        "--radius",
        "5km",
        "--effects",
        "unstructured",
    ]
    line += [
        "--quick",
        "--seed",
        "1",
        "--write",
        "json",
        "--out",
        tmp_path / "out",
        "--overwrite",
        "--draws",
    ]
    assert command(*line, 50) == 0
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    full = mishap == "full disk"
    code = (FULL_DISK if full else SAY_WHEN_SAMPLING) + "from geosource.cli import main; main()"
    arguments = [sys.executable, "-B", "-c", code, *line, "100" if full else "900000"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        if not full:
            assert any("sampling" in said for said in process.stderr)
            time.sleep(1)
            process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 1 and "Traceback" not in said
    assert ("Free some space" if full else "Stopped") in said
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
