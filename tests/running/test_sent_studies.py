"""A study.toml may come from a stranger: it cannot send, write or publish what the caller did not ask."""

import shutil
import tomllib
from importlib import metadata

import pytest
import tomli_w
from PIL import Image

from geosource import analyse_areas, run_study
from tests.support import SOURCE, squares

OPTIONS = {
    "source": SOURCE,
    "radius": "4km",
    "simulations": 19,
    "bootstrap": 0,
    "seed": 1,
    "jobs": 1,
}
HOMES = "name,x,y\nAda Patient,400500,301500\n"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    return analyse_areas(squares(8), **OPTIONS, crs="EPSG:27700").save(folder, write="json")


@pytest.fixture
def edited(stored, tmp_path):
    def edit(part="options", **changes):
        path = shutil.copytree(stored, tmp_path / "sent", dirs_exist_ok=True) / "study.toml"
        document = tomllib.loads(path.read_text())
        document[part] |= changes
        path.write_text(tomli_w.dumps(document))
        return path

    return edit


def test_where_it_runs_and_writes_is_the_callers_to_say(edited, tmp_path):
    study = edited(scheduler="no address at all", out=str(tmp_path / "elsewhere"), overwrite=True)
    said = " ".join(run_study(study, jobs=1).warnings)
    assert all(f"'{name}', which was ignored" in said for name in ("scheduler", "out", "overwrite"))
    assert not (tmp_path / "elsewhere").exists()


def test_other_versions_of_the_libraries_are_named(stored, edited):
    versions = tomllib.loads((stored / "study.toml").read_text())["versions"]
    assert versions["nutpie"] == metadata.version("nutpie")
    assert not any("versions" in each for each in run_study(stored, jobs=1).warnings)
    said = " ".join(run_study(edited("versions", numpy="1.0", nutpie="0.1"), jobs=1).warnings)
    assert f"numpy 1.0 (now {metadata.version('numpy')})" in said
    assert "nutpie" not in said  # it draws nothing in a study of areas


def test_a_file_from_beyond_its_folder_is_named_and_its_points_are_not_published(edited, tmp_path):
    Image.new("RGB", (9, 9)).save(tmp_path / "scan.png")
    (tmp_path / "patients.csv").write_text(HOMES)
    asking = {"column": ["basemap:name=name"], "write": ["map", "public"]}
    study = edited(logo="../scan.png", basemap="../patients.csv", **asking)
    found = run_study(study, jobs=1, out=tmp_path / "out")
    for file in ("scan.png", "patients.csv"):
        assert any(f"{file}, outside its own folder" in each for each in found.warnings)
        assert any(
            each.startswith("public/ embeds") and file in each for each in found.to_dict()["checks"]
        )
    assert "Ada Patient" in (tmp_path / "out/map.html").read_text("utf-8")
    assert not any(
        b"Ada Patient" in each.read_bytes() for each in (tmp_path / "out/public").iterdir()
    )


def test_points_are_published_if_their_author_asks(tmp_path):
    (tmp_path / "places.csv").write_text(HOMES)
    asking = {
        "basemap": tmp_path / "places.csv",
        "column": "basemap:name=name",
        "crs": "EPSG:27700",
    }
    first = analyse_areas(squares(8), **OPTIONS, **asking).save(tmp_path / "first", write="json")
    again = run_study(first, jobs=1).save(tmp_path / "again", write="public")
    assert "Ada Patient" in (again / "public/map.html").read_text("utf-8")
