import re
import shlex
import shutil
from pathlib import Path

from tests.support import command

ROOT = Path(__file__).parents[1]


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    blocks = dict(
        re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/choosing.md").read_text("utf-8"), re.S)
    )
    for line in filter(None, blocks["sh"].replace("\\\n", "").splitlines()):
        assert command(*shlex.split(line)[1:]) == 0, line
    exec(blocks["python"], {})
    assert len(list(tmp_path.glob("results/*/report.html"))) == 7
