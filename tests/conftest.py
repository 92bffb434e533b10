import shutil

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (loads its BLAS, so that the limit below reaches it)
from threadpoolctl import threadpool_limits

from geosource.inputs.reader import Reader


def pytest_addoption(parser):
    parser.addoption(
        "--other-seeds",
        type=int,
        default=0,
        metavar="N",
        help="Draw other simulated data and replicates, to find tests that pass by luck.",
    )


def pytest_configure(config):
    config.addinivalue_line(
        "markers",
        "own_seeds: compares with numbers that were stored, or that another process draws, "
        "so --other-seeds leaves it out",
    )
    if shift := config.getoption("--other-seeds"):
        config.add_cleanup(shift_seeds(shift).undo)


def pytest_runtest_setup(item):
    if item.config.getoption("--other-seeds") and item.get_closest_marker("own_seeds"):
        pytest.skip("it needs its own seeds")


def shift_seeds(shift):
    """Give each seed another stream. Simulated data use `default_rng`, and studies `SeedSequence`."""
    default_rng = np.random.default_rng
    seed_sequence = np.random.SeedSequence

    def shifted(seed):
        if isinstance(seed, int | np.integer | list | tuple):
            return [*np.ravel(seed).tolist(), shift]
        return seed

    def other_generator(seed=None):
        return default_rng(shifted(seed))

    def other_sequence(entropy=None, **keywords):
        return seed_sequence(shifted(entropy), **keywords)

    patch = pytest.MonkeyPatch()
    patch.setattr(np.random, "default_rng", other_generator)
    patch.setattr(np.random, "SeedSequence", other_sequence)
    return patch


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As in a study. More would only fight the other tests for the cores."""
    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture
def reader():
    return Reader()


@pytest.fixture(scope="session")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def visit(browser):
    """Open a page with the network blocked. Any request or script error fails the test."""
    context, faults = browser.new_context(offline=True), []

    def open_page(path, width=1000):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert faults == []
