import shutil

import pytest
import scipy.linalg  # noqa: F401  (loads its BLAS, so that the limit below reaches it)
from threadpoolctl import threadpool_limits

from geosource.inputs.reader import Reader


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
