"""`--check`, and "How your files were read" in reports."""

from pathlib import Path

import pytest

import geosource
from geosource.engines.replicates import Replicator
from tests.inputs.reading import AREAS, NEAR, grid, with_total
from tests.support import command, results

DATA = Path(__file__).parents[2] / "data"
PLACE = ["--crs", "EPSG:27700", "--source", "598700,560900", "--radius", "7.5km"]


@pytest.mark.parametrize("name", ["areas", "points", "bayes", "power", "dbm", "brain"])
def test_every_command_can_read_and_stop(name, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(Replicator, "__getattribute__", lambda *_: pytest.fail("it simulated"))
    AREAS.assign(x=AREAS["x"] + 198_000, y=560_000, observed=2, expected=1).to_csv(
        areas := tmp_path / "a.csv"
    )
    people = DATA / "points/people.csv"
    arguments = {
        "points": [people, *PLACE],
        "dbm": [people, *PLACE[:2]],
        "brain": [DATA / "brain/tumours.csv", "--left-ear=-85,0,0", "--right-ear=85,0,0"],
    }.get(name, [areas, *PLACE])
    assert command(name, *arguments, "--check", "--out", tmp_path / "out") == 0
    said = capsys.readouterr().out
    assert (
        said.startswith("How your files were read")
        and "x: " in said
        and "Results are in" not in said
    )
    assert not (tmp_path / "out").exists()


def test_all_the_problems_are_reported_together(tmp_path, capsys):
    AREAS.assign(x=["east", *AREAS["x"][1:]]).to_csv(tmp_path / "a.csv")
    cases = grid("cases").astype(str).assign(date="2015")
    cases.loc[1, "cases"], cases.loc[2, "area"], cases.loc[3, "date"] = "<5", "W9", "soon"
    cases.to_csv(tmp_path / "c.csv", index=False)
    (tmp_path / "s.csv").write_text("name,p,q\nWorks,1,2\n")
    files = [tmp_path / "a.csv", "--cases", tmp_path / "c.csv", "--sources", tmp_path / "s.csv"]
    assert (
        command("areas", *files, "--boundaries", "gone.shp", "--crs", "EPSG:27700", "--check") == 2
    )
    said = capsys.readouterr()
    assert "c.csv (cases)" in said.out
    for problem in ("'east'", "'<5'", "'W9'", "'soon'", "sources:x=NAME", "gone.shp"):
        assert problem in said.err


def test_the_report_and_results_have_the_table_and_public_pages_do_not(tmp_path):
    cases = with_total(grid("cases", sex=["M", "F"]), "sex", "Both")
    options = {
        "cases": cases,
        "join": [AREAS[["id", "population"]]],
        "select": "cases:sex!=U",
    } | NEAR
    areas, quick = AREAS.drop(columns="population"), {"simulations": 9, "bootstrap": 0, "jobs": 1}
    geosource.analyse_areas(
        areas, **options, **quick, out=tmp_path, write="json,report,public", release=True
    )
    files = results(tmp_path)["files"]
    assert [each["option"] for each in files] == ["areas", "join", "cases"]
    assert files[2]["rows_kept"] == 16 and files[2]["totals"] == {"cases": cases["cases"].sum() / 2}
    assert {"role": "observed", "column": "cases", "why": "its heading"} in files[2]["columns"]
    assert "How your files were read" in (tmp_path / "report.html").read_text("utf-8")
    public = [path for path in (tmp_path / "public").rglob("*") if path.is_file()]
    private = (b"cases frame", b"How your files were read", b"left out (", str(tmp_path).encode())
    assert public and not any(each in path.read_bytes() for path in public for each in private)
    again = geosource.run_study(tmp_path, check=True).to_dict()["files"]
    assert [each["totals"] for each in again] == [each["totals"] for each in files]


def test_a_role_that_nothing_asks_for_is_a_warning():
    checked = geosource.analyse_areas(
        AREAS.assign(observed=1), **NEAR, column="areas:obsreved=x", check=True
    )
    assert "no effect for the role 'obsreved'" in checked.warnings[0]


def test_a_check_finds_that_no_area_is_in_reach():
    with pytest.raises(geosource.InputError, match="No area's centre lies within"):
        geosource.analyse_areas(AREAS.assign(observed=1), **NEAR | {"radius": "100m"}, check=True)


def test_a_stored_study_reads_its_files_the_same_way_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cases = grid("n", site=["C34.1", "C50"], sex=["1", "2", "9"]).rename(columns={"area": "where"})
    cases.loc[0, "where"] = "99999"
    cases.to_csv("c.csv", index=False)
    for name, columns in {"a": ["x", "y"], "j!1": ["population"], "j2": ["rank"]}.items():
        AREAS.assign(rank=[3, 1, 4, 1, 5, 9, 2, 6])[["id", *columns]].to_csv(
            f"{name}.csv", index=False
        )
    options = {
        "join": ["j!1.csv", "j2.csv"],
        "column": ["cases:area=where", "cases:observed=n", "join2:area=id"],
        "missing": "cases:where=99999",
        "recode": "cases:sex:1=male,2=female",
        "select": ["cases:sex=male,female", "areas:rank=1-6"],
        "outcome": "lung=site:C33-C34",
    }
    quick = {"simulations": 9, "bootstrap": 0, "jobs": 1, "out": "out", "write": "json"}
    first = geosource.analyse_areas("a.csv", cases="c.csv", **options, **NEAR, **quick).to_dict()
    kept = cases.query("site == 'C34.1' and sex != '9' and where not in ('99999', '42011')")
    assert first["files"][-1]["totals"] == {"lung": kept["n"].sum()}
    monkeypatch.chdir("out")
    assert geosource.run_study(".", check=True).to_dict()["files"] == first["files"]
