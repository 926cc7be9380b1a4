import os
import shutil

import pytest

import spikeloom
from helpers import store
from spikeloom import Metadata, Recording, Unit

HOSTILE = ["</script><!--<script>window.hacked=1", '"><img src=x onerror="window.hacked=1">', r"$\nope$& '#%20 <b>"]


@pytest.fixture
def hostile(nwb, tmp_path, strangers):
    """A file in which every text that a user controls is markup."""
    source = spikeloom.open(nwb)
    units = [Unit(name, unit.times_s) for name, unit in zip(HOSTILE, source.units, strict=True)] + [Unit("few", [1.0])]
    recording = Recording(
        name=HOSTILE[0], units=units, tracking=source.raw_tracking, metadata=Metadata(description=HOSTILE[1])
    )
    path = store(recording, tmp_path / ("<script>.nwb" if os.name == "posix" else "a.nwb"))
    spikeloom.run(path, "rate-map")
    spikeloom.run(path, "count", label="<i>")
    spikeloom.run(path, "everything")
    return path


@pytest.fixture(scope="module")
def browser():
    browser_path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser_path is None:
        pytest.skip("no Chromium on PATH to open the report in")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield (launched := playwright.chromium.launch(executable_path=browser_path))
        launched.close()


@pytest.fixture
def page(browser):
    """A page without a network, which must make no request and log no error."""
    page, faults = browser.new_page(offline=True, viewport={"width": 1366, "height": 768}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))  # a blocked request or script shows here
    page.on("request", lambda request: request.url.startswith(("data:", "file:")) or faults.append(request.url))
    yield page
    page.close()
    assert faults == []
