"""Kernels give the right answer with a damaged cache, a changed numba, or no compiler at all."""

import os
import subprocess
import sys

import numpy as np
import pytest

from geosource.engines.bayes.model import BayesModel, Data
from geosource.engines.bayes.priors import Prior
from geosource.system import checkup, compiling

KERNEL = """
import math
from geosource.system.compiling import kernel, step

@step
def logarithm(x):
    return math.log(x)

@kernel
def run(x):
    return logarithm(x)
"""
CALL = "from trial import run; print(run(1.0), run(0.0), len(run.stats.cache_hits))"


def said(folder, code, **variables):
    (folder / "trial.py").exists() or (folder / "trial.py").write_text(KERNEL)
    paths = os.pathsep.join([str(folder), *sys.path])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": paths}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=environment | variables, text=True).split()


def test_a_damaged_cache_is_compiled_again(tmp_path):
    assert said(tmp_path, CALL) == ["0.0", "-inf", "0"]
    index = next(tmp_path.rglob("*.nbi"))
    index.write_bytes(index.read_bytes()[:40])
    assert said(tmp_path, CALL) == ["0.0", "-inf", "0"]
    code = next(tmp_path.rglob("*.nbc"))
    whole = code.read_bytes()
    code.write_bytes(whole[:200] + bytes(400) + whole[600:])
    assert said(tmp_path, CALL) == ["0.0", "-inf", "0"]
    assert said(tmp_path, CALL) == ["0.0", "-inf", "1"]


def test_kernels_work_when_numba_has_lost_a_private_part(tmp_path):
    lose = "from numba.core.cpu import CPUTargetOptions as options; "
    lose += "[delattr(each, '_nrt') for each in options.__mro__ if '_nrt' in vars(each)]"
    ask = "from geosource.system.compiling import has_shortcuts; print(has_shortcuts())"
    assert said(tmp_path, f"{lose}; {CALL}; {ask}") == ["0.0", "-inf", "0", "False"]


def test_a_newer_numba_is_trusted_only_after_a_trial(monkeypatch):
    monkeypatch.setattr(compiling, "_NEWEST_TESTED", (0, 1))
    assert compiling.has_shortcuts.__wrapped__()
    monkeypatch.setattr(compiling, "_step_compiler", lambda: int)
    assert not compiling.has_shortcuts.__wrapped__()


def test_everything_runs_as_plain_python_if_asked(tmp_path):
    code = "from trial import run; from geosource.running import trials as t; "
    code += "print(run(0.0), t.fit_curve(), t.sample_chain())"
    assert said(tmp_path, code, NUMBA_DISABLE_JIT="1") == ["-inf", "works", "works"]


def test_the_sampler_refuses_an_array_that_it_would_misread():
    ones = np.ones(4)
    data = Data(ones, ones, ones, np.ones((4, 2)), np.zeros(4, int))
    model = BayesModel(data, "none", {"rho": Prior("lognormal", 0, 1)})
    sound = model.problem
    for wrong in (ones.astype("float32"), np.ones(8)[::2]):
        model.problem = sound._replace(distance=wrong)
        with pytest.raises(TypeError, match="Part 7 "):
            model.packed(1)


def test_the_doctor_reports_a_trial_that_crashes(monkeypatch):
    assert checkup._in_another_process("fit_curve") == "works"
    monkeypatch.setattr(checkup, "_TRIAL", "import os; os._exit(9)")
    with pytest.raises(RuntimeError, match="crashed, with status 9"):
        checkup._in_another_process("fit_curve")
