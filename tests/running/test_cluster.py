"""A real Dask scheduler and two workers, started here on loopback."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import distributed
import pytest

from geosource import GeosourceError, InputError, analyse_areas, estimate_power
from geosource.running import cluster
from tests.support import SOURCE, command, squares

OPTIONS = {"source": [SOURCE, (403_000, 302_000), (396_000, 297_000)], "radius": "4km", "seed": 3}
EFFORT = {"simulations": 19_999, "bootstrap": 199}


@pytest.fixture
def dask(tmp_path):
    started = []

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        line = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            *local,
            "--scheduler-file",
            "scheduler.json",
        ]
        started.append(subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return started[-1]

    start("scheduler", "--port", "0")
    file = tmp_path / "scheduler.json"
    try:
        until(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], start
    finally:
        for process in started:
            process.kill()
            process.wait()


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.own_seeds
def test_one_core_two_cores_and_a_cluster_that_loses_a_worker_agree(dask):
    address, start = dask
    workers = {
        name: start("worker", "--name", name, "--nthreads", "1", "--no-nanny") for name in "ab"
    }
    alone = analyse_areas(squares(), **OPTIONS, **EFFORT, jobs=1).to_dict()
    assert analyse_areas(squares(), **OPTIONS, **EFFORT, jobs=2).to_dict() == alone
    with (
        distributed.Client(address, set_as_default=False) as watcher,
        ThreadPoolExecutor(1) as thread,
    ):
        watcher.wait_for_workers(2, timeout=120)
        running = thread.submit(analyse_areas, squares(), **OPTIONS, **EFFORT, scheduler=address)
        until(lambda: running.done() or all(watcher.processing().values()))
        assert not running.done()
        workers["a"].kill()
        assert running.result(timeout=300).to_dict() == alone
        assert len(watcher.nthreads()) == 1


def test_losing_the_last_worker_ends_the_run(dask, monkeypatch):
    address, start = dask
    worker = start("worker", "--nthreads", "1", "--no-nanny")
    monkeypatch.setattr(cluster, "_PATIENCE", 120)
    monkeypatch.setattr(cluster, "_LONGEST_WITHOUT_WORKERS", 1)
    with (
        pytest.raises(GeosourceError, match="lost its last worker"),
        cluster.cluster_executor(address) as executor,
    ):
        waiting = executor.submit(time.sleep, 600)
        worker.kill()
        waiting.result(timeout=60)


def test_any_executor_will_do():
    options = OPTIONS | {"simulations": 999, "curve": "gaussian"}
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        assert (
            estimate_power(squares(), **options, executor=processes).to_dict()
            == estimate_power(squares(), **options, jobs=1).to_dict()
        )


def test_a_scheduler_with_no_workers_is_refused(dask, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 3)
    with pytest.raises(InputError, match="has no workers"):
        analyse_areas(squares(), **OPTIONS, scheduler=dask[0])


def test_an_unreachable_scheduler_is_refused(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 1)
    with socket.socket() as unheard:  # ours, and not listening
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        assert (
            command("areas", "areas.gpkg", "--scheduler", address, "--out", tmp_path / "out") == 2
        )
    said = capsys.readouterr().err
    assert "No Dask scheduler answers" in said and "Traceback" not in said
    assert not (tmp_path / "out").exists()
