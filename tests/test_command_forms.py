"""Every form of command that the docs show in passing runs to its results, on simulated files.

tests/test_docs.py runs the fenced examples, whose files are in data/.
"""

import gzip
import re
import shlex
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geosource.api import STUDIES
from tests.inputs.reading import IDS, PLACES, grid
from tests.inputs.test_publishers import AGES, CASES, PEOPLE, SEXES, across, acs, wonder
from tests.support import command, results

ROOT = Path(__file__).parents[1]
_STUDY = "|".join(STUDIES)
_INDENTED = re.compile(rf"^    geosource ((?:{_STUDY}) .*)$", re.M)
_INLINE = re.compile(rf"`(?:geosource )?((?:{_STUDY}) [\w./]+\.\w+ [^`]*)`")
_REST = (
    "--crs EPSG:27700 --source 400000,300000 --radius 9km --simulations 9 --bootstrap 0 --jobs 1"
)


def forms():
    for page in (ROOT / "docs/inputs.md", ROOT / "docs/counts.md"):
        text = page.read_text("utf-8").replace("\\\n", "")
        yield from (
            " ".join(each.split()) for each in _INDENTED.findall(text) + _INLINE.findall(text)
        )


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)


def write_areas(folder):
    squares = shapely.buffer(shapely.points(PLACES[["x", "y"]]), 300, cap_style="square")
    layer = gpd.GeoDataFrame({"GEOID": IDS}, geometry=squares, crs=27700)
    layer.to_file(folder / "lsoa.gpkg")
    layer.to_file(folder / "shapes.shp")
    for name in ("counties.zip", "tracts.zip"):
        zipped(folder / name, {each.name: each.read_bytes() for each in folder.glob("shapes.*")})
    pd.DataFrame({"code": IDS, "IMD Score": [3, 1, 4, 1, 5, 9, 2, 6]}).to_csv(
        folder / "imd.csv", index=False
    )
    directory = {
        "pcds": [f"AB1 {n}CD" for n in range(8)],
        "oseast1m": PLACES["x"],
        "osnrth1m": PLACES["y"],
    }
    zipped(folder / "ONSPD.zip", {"ONSPD.csv": pd.DataFrame(directory).to_csv(index=False)})


def write_populations(folder):
    (folder / "deaths.txt").write_text(wonder())
    zipped(folder / "ACSDT5Y2022.B01001.zip", {"ACS-Data.csv": acs(subject=False)})
    rows = grid("people", 300, sex=[1, 2], age=range(19)).to_numpy()
    lines = [f"2015PA{area}9919{sex}{age:02}{people:08}\n" for area, sex, age, people in rows]
    (folder / "pa.1969_2022.19ages.txt.gz").write_bytes(gzip.compress("".join(lines).encode()))
    with pd.ExcelWriter(folder / "sape.xlsx") as book:
        for sex in SEXES:
            across(sex).to_excel(book, sheet_name=f"Mid-2020 {sex}s")
    blocks = [f'"Date :","2020"\n"Sex :","{sex}"\n\n{across(sex).to_csv()}' for sex in SEXES]
    (folder / "nomis.csv").write_text("\n".join(blocks))
    coded = [f"P20_{sex}{age}" for sex in "FH" for age in ("0004", "0519", "2064", "65P")]
    wide = pd.concat([across(sex) for sex in SEXES], axis=1).set_axis(coded, axis=1)
    wide.to_csv(folder / "insee.csv", sep=";")


def write_cases(folder):
    rng = np.random.default_rng(0)
    rows = CASES.sample(200, replace=True, random_state=0).drop(columns="cases")
    place = rows["area"].map(IDS.index).to_numpy()
    listed = rows.assign(age=rows["age"].map(dict(zip(AGES, [2, 12, 45, 70]))), date=2015)
    located = listed.assign(x=PLACES["x"].to_numpy()[place] + rng.uniform(-99, 99, 200), y=300_200)
    located.to_csv(folder / "cases.csv", index=False)
    located.assign(y=rng.normal(300_000, 900, 200)).to_csv(folder / "controls.csv", index=False)
    registry = listed.rename(columns={"area": "county"}).replace({"Male": "1", "Female": "2"})
    registry.assign(primarySite="C341").to_csv(folder / "registry.csv", index=False)
    for name in ("FILE", "AREAS"):
        PLACES.to_csv(folder / f"{name}.geo", sep=" ", header=False, index=False)
    people = PEOPLE.groupby("area")["population"].sum()
    (folder / "FILE.pop").write_text(
        "".join(f"{area} 2015 {size}\n" for area, size in people.items())
    )
    for suffix, first in (("cas", 2), ("ctl", 9)):
        (folder / f"FILE.{suffix}").write_text(
            "".join(f"{each} {first + n}\n" for n, each in enumerate(IDS))
        )


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    for write in (write_areas, write_populations, write_cases):
        write(folder)
    return folder


def test_the_forms_are_found():
    assert "points cases.csv --controls controls.csv" in list(forms())
    assert sum(each.startswith("areas") for each in forms()) > 5


@pytest.mark.parametrize("form", list(forms()))
def test_each_form_runs(form, files, tmp_path, monkeypatch):
    monkeypatch.chdir(files)
    assert command(*shlex.split(f"{form} {_REST} --write json"), "--out", tmp_path / "out") == 0
    found = results(tmp_path / "out")
    assert found.get("cases") or found["sites"][0]["observed"]
    assert not [each for each in found["warnings"] if "no effect" in each]
