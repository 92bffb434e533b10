"""What the command line does for a program that watches it."""

import json
import shutil

import pytest

from tests.support import SOURCE, command, results, squares

STUDY = ("--source", "{},{}".format(*SOURCE), "--radius", "4km", "--simulations", 99, "--jobs", 1)
STUDY += ("--bootstrap", 0, "--write", "json")


@pytest.fixture
def watched(tmp_path, monkeypatch):
    folder = tmp_path / "watcher"
    (folder / "inputs").mkdir(parents=True)
    squares(8).to_file(folder / "inputs" / "areas.gpkg")
    monkeypatch.setenv("GEOSOURCE_WATCHER", str(folder))
    return folder


def test_progress_is_told_and_fleeting_inputs_are_kept(watched, tmp_path, monkeypatch):
    assert command("areas", watched / "inputs/areas.gpkg", *STUDY, "--out", tmp_path / "a") == 0
    told = [json.loads(line) for line in (watched / "progress.jsonl").read_text().splitlines()]
    assert (told[0]["stage"], told[-1]["stage"]) == ("reading", "writing results.json")
    assert 100 in [each["percent"] for each in told]

    monkeypatch.delenv("GEOSOURCE_WATCHER")
    shutil.rmtree(watched)
    (tmp_path / "elsewhere").mkdir()
    moved = (tmp_path / "a").rename(tmp_path / "elsewhere" / "moved")
    assert command("run", moved, "--jobs", 1, "--out", tmp_path / "b") == 0
    assert results(tmp_path / "b") == results(moved)


def test_a_stop_file_ends_the_run(watched, tmp_path, capsys):
    (watched / "stop").touch()
    assert command("areas", watched / "inputs/areas.gpkg", *STUDY, "--out", tmp_path / "a") == 1
    assert "Stopped" in capsys.readouterr().err
    assert not (tmp_path / "a").exists()
