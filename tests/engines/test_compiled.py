"""Machine code never outlives its source."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

from geosource.engines import compiled

ENGINES = Path(compiled.__file__).parent
FILES = {
    "constants.py": "FACTOR = 2.0\n",
    "helper.py": """
from geosource.engines import constants
from geosource.system.compiling import step

@step
def scaled(x):
    return constants.FACTOR * x + 0.0
""",
    "trial.py": """
from geosource.system.compiling import kernel
from geosource.engines.helper import (
    scaled,
)

@kernel
def run(x):
    return scaled(x)
""",
}
CALL = "from geosource.engines.trial import run; print(run(3.0), len(run.stats.cache_hits))"


def test_an_edit_to_anything_that_a_kernel_reaches_is_compiled_afresh(tmp_path):
    engines = tmp_path / "geosource/engines"
    engines.mkdir(parents=True)
    (engines.parent / "__init__.py").touch()
    (engines.parent / "system").mkdir()
    for name in ("compiling.py", "kernel_cache.py"):
        shutil.copy(ENGINES.parent / "system" / name, engines.parent / "system")
    for name, text in FILES.items():
        (engines / name).write_text(text)

    def answer_and_cache_hits():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", f"import sys; sys.path.insert(0, '.'); {CALL}"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert answer_and_cache_hits() == ["6.0", "0"]
    assert answer_and_cache_hits() == ["6.0", "1"]
    (engines / "helper.py").write_text(FILES["helper.py"].replace("+ 0.0", "+ 1.0"))
    assert answer_and_cache_hits() == ["7.0", "0"]
    (engines / "constants.py").write_text("FACTOR = 3.0\n")
    assert answer_and_cache_hits() == ["10.0", "0"]
    assert len(list((tmp_path / "cache").rglob("*.nbi"))) == 1


def test_engines_import_each_other_only_in_the_way_that_the_key_follows():
    for path in ENGINES.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(each.name.startswith("geosource") for each in node.names), path
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
    assert all(not ast.parse(each.read_text()).body[1:] for each in ENGINES.rglob("__init__.py"))
