import tomllib
from importlib.util import find_spec
from pathlib import Path

from packaging.requirements import Requirement

from geosource.system.checkup import module_of


def test_the_doctor_knows_the_module_of_every_dependency():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    needed = map(Requirement, project["project"]["dependencies"])
    modules = {module_of(each.name) for each in needed if not each.marker or each.marker.evaluate()}
    assert "PIL" in modules
    assert [name for name in modules - {None} if find_spec(name) is None] == []
