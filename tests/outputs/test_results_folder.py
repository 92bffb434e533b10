"""Results that are open elsewhere, runs that are killed, and places that cannot be written to."""

import os
import sqlite3
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pytest

from geosource import InputError, OutputError, analyse_areas
from geosource.outputs import folder as folders
from geosource.running import conduct
from tests.support import QUICK, SOURCE, squares

# Writes a study's files, and dies at a given step with no chance to tidy up.
DYING = """
import os, sys
from pathlib import Path
from geosource.outputs.folder import staged

folder, moves = Path(sys.argv[1]), int(sys.argv[2])
replace = Path.replace

def count(source, target):
    global moves
    if {"old", "new"} & {*source.parts[-3:], *target.parts[-3:]} and ".geosource" not in source.name:
        moves -= 1
    if moves < 0:
        os._exit(9)
    return replace(source, target)

Path.replace = count
with staged(folder, True, []) as staging:
    (staging / "public").mkdir()
    for name in ("a.csv", "c.csv", "public/b.html"):
        (staging / name).write_text("second")
    (staging / "study.toml").write_text("outputs = ['a.csv', 'c.csv', 'public/b.html']")
"""


@pytest.fixture(scope="module")
def result():
    return analyse_areas(squares(6), source=SOURCE, **QUICK)


@pytest.fixture
def no_analysis(monkeypatch):
    monkeypatch.setattr(conduct, "Context", lambda *_: pytest.fail("the analysis began"))


def contents(folder):
    return {name: (folder / name).read_bytes() for name in folders.files_in(folder)}


def write_first(folder):
    with folders.staged(folder, False, []) as staging:
        (staging / "public").mkdir()
        for name in ("a.csv", "public/b.html"):
            (staging / name).write_text("first")
        (staging / "study.toml").write_text("outputs = ['a.csv', 'public/b.html']")


def test_journals_that_a_crash_left_do_not_reach_the_new_file(result, tmp_path):
    result.save(tmp_path, write="gpkg,raster")
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM areas")
        journal = (tmp_path / "results.gpkg-wal").read_bytes()
    for is_orphan in (False, True):
        (tmp_path / "results.gpkg-wal").write_bytes(journal)
        for name in ("results.gpkg-shm", "risk.tif.aux.xml", "risk.tif.ovr"):
            (tmp_path / name).touch()
        if is_orphan:
            (tmp_path / "results.gpkg").unlink()
        result.save(tmp_path, overwrite=True, write="gpkg,raster")
        assert not [*tmp_path.glob("*.gpkg-*"), *tmp_path.glob("*.tif.*")]
        assert len(gpd.read_file(tmp_path / "results.gpkg", layer="areas")) == 36


def test_an_open_geopackage_is_refused_early_and_keeps_its_edits(result, tmp_path, no_analysis):
    result.save(tmp_path, write="gpkg")
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:  # as QGIS holds it
        database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE mine AS SELECT 7 AS a")
        with pytest.raises(OutputError, match=r"results\.gpkg is open in another program"):
            analyse_areas(squares(6), source=SOURCE, out=tmp_path, overwrite=True)
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:
        assert database.execute("SELECT a FROM mine").fetchall() == [(7,)]
    result.save(tmp_path, overwrite=True, write="gpkg")


@pytest.mark.parametrize("note", ["~$a.csv", ".~lock.a.csv#"])
def test_a_table_that_is_open_in_a_spreadsheet_is_named(note, tmp_path):
    write_first(tmp_path)
    (tmp_path / note).touch()
    before = contents(tmp_path)
    with (tmp_path / "a.csv").open(), pytest.raises(OutputError, match=r"a\.csv is open"):
        folders.check_target(tmp_path, True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moves", [0, 2, 4, 6])
def test_the_next_run_clears_up_after_a_killed_one_and_restores_the_results(moves, tmp_path):
    write_first(tmp_path)
    (tmp_path / ".geosource-notes").mkdir()
    (tmp_path / ".geosource-notes/mine.txt").write_text("mine")
    before = contents(tmp_path)
    assert subprocess.run([sys.executable, "-c", DYING, tmp_path, str(moves)]).returncode == 9
    assert contents(tmp_path) != before
    with pytest.raises(InputError, match="holds earlier results"):
        folders.check_target(tmp_path, False)
    assert contents(tmp_path) == before and len(list(tmp_path.glob(".*"))) == 1


def test_what_an_earlier_release_left_is_cleared(tmp_path):
    (tmp_path / ".geosource-0123456789ab/new").mkdir(parents=True)
    (tmp_path / ".geosource-0123456789ab/new/results.gpkg").write_text("homes")
    write_first(tmp_path)
    assert not list(tmp_path.glob(".*"))


def test_a_run_in_progress_is_left_alone(tmp_path):
    check = "import sys, pathlib, geosource.outputs.folder as f; f.check_target(pathlib.Path(sys.argv[1]), True)"
    with folders.staged(tmp_path, False, []) as staging:
        (staging / "study.toml").write_text("outputs = []")
        folders.check_target(tmp_path, True)
        subprocess.run([sys.executable, "-c", check, tmp_path], check=True)
    assert list(contents(tmp_path)) == ["study.toml"]


@pytest.mark.skipif(os.name == "nt", reason="it needs POSIX permissions")
def test_work_in_progress_is_private_and_results_are_not(tmp_path):
    usual = os.umask(0o022)
    try:
        with folders.staged(tmp_path, False, []) as staging:
            (staging / "public").mkdir()
            (staging / "public/a.csv").touch()
            modes = [stat.S_IMODE(each.stat().st_mode) for each in tmp_path.glob(".geosource-*")]
    finally:
        os.umask(usual)
    assert set(modes) == {0o700}
    assert [stat.S_IMODE(each.stat().st_mode) for each in tmp_path.rglob("*")] == [0o755, 0o644]


def test_a_folder_that_is_closed_to_us_is_refused_before_the_analysis(
    tmp_path, no_analysis, monkeypatch
):
    def refuse(path, *arguments, **keywords):  # an administrator could write anywhere
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    for target in (tmp_path, tmp_path / "not/yet"):
        with pytest.raises(OutputError, match="ask for permission"):
            analyse_areas(squares(6), source=SOURCE, out=target)


@pytest.mark.parametrize("name", ["n" * 300, "fine/" + "n" * 300, "a\0b", "long/" * 9000], ids=len)
def test_a_name_that_cannot_exist_is_refused_before_the_analysis(name, tmp_path, no_analysis):
    with pytest.raises((InputError, OutputError), match=r"another (`out`|folder)"):
        analyse_areas(squares(6), source=SOURCE, out=tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_second_run_into_a_folder_is_refused_while_the_first_is_at_work(result, tmp_path):
    out = tmp_path / "out"
    with folders.reserved(out, False), ThreadPoolExecutor(1) as other:
        with pytest.raises(OutputError, match="Another run is writing"):
            other.submit(result.save, out, overwrite=True, write="json").result()
        result.save(out, write="json")
    result.save(out, overwrite=True, write="json")
    assert (out / "results.json").exists() and not list(out.glob(".*"))


def test_of_several_runs_that_save_at_once_one_succeeds(result, tmp_path):
    with ThreadPoolExecutor(4) as threads:
        runs = [threads.submit(result.save, tmp_path / "out", write="json") for _ in range(4)]
    faults = [run.exception() for run in runs]
    assert faults.count(None) == 1
    assert all(isinstance(each, InputError | OutputError) for each in filter(None, faults))


@pytest.mark.parametrize("name", ["risk.tif", "results.gpkg"])
def test_a_file_that_a_full_disk_cuts_short_is_never_put_in_place(result, tmp_path, name):
    resource = pytest.importorskip("resource")
    write = {"risk.tif": "raster", "results.gpkg": "gpkg"}[name]
    before = contents(result.save(tmp_path, write=write))
    size = (tmp_path / name).stat().st_size
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    for share in (0.2, 0.5, 0.8, 0.95, 0.999):
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * size), usual[1]))
        try:
            with pytest.raises(OutputError, match="Free some space"):
                result.save(tmp_path, overwrite=True, write=write)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert contents(tmp_path) == before
