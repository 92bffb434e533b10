import re
import shlex
import shutil
from pathlib import Path

import pytest

from geosource import __version__
from tests.support import command

ROOT = Path(__file__).parents[1]
PAGES = sorted(ROOT.glob("docs/*.md"))


def blocks(page):
    return re.findall(r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.S)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.stem)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for language, text in blocks(page):
        if language == "python":
            exec(text, {})
            continue
        for line in filter(None, text.replace("\\\n", "").splitlines()):
            assert command(*shlex.split(line)[1:]) == 0, line
            if not line.endswith("--check"):
                assert (tmp_path / line.split()[-1] / "study.toml").exists()


def test_the_readmes_python_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(dict(blocks(ROOT / "README.md"))["python"], {})
    assert "risk rises towards the source" in capsys.readouterr().out


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *PAGES):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            is_web = target.startswith("https://")
            assert is_web or (page.parent / target).exists(), (page.name, target)
