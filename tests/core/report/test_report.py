import os
import shutil
from dataclasses import replace

import pypdf
import pytest

import spikeloom
from helpers import cli, store
from spikeloom import Metadata, Recording, Unit

HOSTILE = ["<script>window.hacked=1</script>", '"><img src=x onerror="window.hacked=1">', r"$\nope$ & <b>"]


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


@pytest.fixture
def page():
    browser_path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser_path is None:
        pytest.skip("no Chromium on PATH to open the report in")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path)
        yield browser.new_page(offline=True)
        browser.close()


@pytest.mark.slow
def test_the_report_works_in_a_browser_without_network_and_text_stays_text(page, hostile, tmp_path):
    out = tmp_path / "report.html"
    cli("report", hostile, "-o", out)
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))  # a blocked request or script shows here
    page.on("request", lambda request: requests.append(request.url))
    page.goto(out.as_uri())

    table = page.locator("table.sortable").first
    names = table.locator("tbody td:first-child")
    assert page.locator("h1:visible").inner_text() == HOSTILE[0]
    assert names.all_inner_texts() == [*HOSTILE, "few"]
    assert hostile.name in page.locator("footer").inner_text()
    assert (page.locator("script").count(), page.evaluate("window.hacked")) == (1, None)

    scores = spikeloom.open(hostile).result("rate-map").table
    for ascending in (True, False):
        table.get_by_role("button", name="Coherence").click()
        assert names.all_inner_texts() == scores.sort_values("coherence", ascending=ascending)["unit"].tolist()

    table.get_by_role("link", name=HOSTILE[1]).click()
    page.locator("#unit-2").wait_for()
    assert page.locator("h1:visible").inner_text() == HOSTILE[1]
    page.keyboard.press("ArrowRight")
    page.locator("#unit-3").wait_for()
    assert [image.evaluate("image => image.naturalWidth > 100") for image in page.locator("img:visible").all()] == [
        True
    ] * 3
    page.get_by_role("link", name="Methods and sources").click()
    page.locator("#methods").wait_for()
    assert "Skaggs et al. 1993" in page.locator("#methods").inner_text()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [out.as_uri()]


@pytest.mark.slow
def test_the_pdf_has_the_same_content_and_a_page_per_unit(hostile, tmp_path):
    cli("report", hostile, "-o", tmp_path / "report.pdf")
    reader = pypdf.PdfReader(tmp_path / "report.pdf")
    assert [entry.title for entry in reader.outline] == ["Overview", *HOSTILE, "few", "Methods"]
    text = " ".join(" ".join(page.extract_text() for page in reader.pages).split())
    information = spikeloom.open(hostile).result("rate-map").table["information_bits_per_spike"][0]
    for words in (*HOSTILE, f"{information:#.3g}", "Too few spikes", "bins of 3 cm", "Muller RU", "=1+1 µ<b>"):
        assert words in text
    assert len(reader.pages[reader.get_destination_page_number(reader.outline[1])].images) == 2


def report_of(path, tmp_path, status=0):
    cli("report", path, "-o", tmp_path / "report.html", status=status)
    return (tmp_path / "report.html").read_text("utf-8")


def test_a_report_computes_nothing_and_needs_no_plugin(nwb, tmp_path, strangers, install):
    spikeloom.run(nwb, "total")
    spikeloom.run(nwb, "count", scale=2, force=True)
    strangers.calls.clear()
    html = report_of(nwb, tmp_path)
    assert (strangers.calls, html.count("<img")) == ([], 3)
    assert "total is out of date" in html
    install(replace(strangers.double, name="other"), name="strangers")
    html = report_of(nwb, tmp_path)
    assert ("is not installed" in html, "Counts spikes." in html, html.count("<img")) == (True, True, 0)


def test_a_broken_figure_is_named_and_the_rest_is_drawn(nwb, tmp_path, strangers, install):
    broken = replace(strangers.count, name="broken", _figures=[])
    broken.figure(per="unit", title="Faulty")(lambda result, unit, axes: 1 / 0)
    install(broken)
    cli("run", nwb, "count", "broken")
    html = report_of(nwb, tmp_path, status=3)
    assert (html.count("of broken failed (ZeroDivisionError"), html.count("<img")) == (1, 3)


def test_units_of_two_sortings_are_not_mixed_although_they_share_names(nwb, tmp_path, strangers):
    spikeloom.run(nwb, "split")
    spikeloom.run(nwb, "count", sorting="split")
    html = report_of(nwb, tmp_path)
    assert (html.count('class="page unit"'), html.count("<img"), html.count("No result is stored")) == (7, 4, 3)


def test_every_report_of_unscaled_tracking_says_so(raw, tmp_path):
    pos = raw / "rat.1.pos"
    pos.write_bytes(pos.read_bytes().replace(b"pixels_per_metre 400", b"pixels_per_metre 0"))
    assert "unscaled" in cli("convert", raw, "-o", tmp_path / "a.nwb").stderr
    assert "Distances are unscaled" in report_of(tmp_path / "a.nwb", tmp_path)
    assert "unscaled" in cli("run", tmp_path / "a.nwb", "rate-map").stderr
    assert "unscaled" in cli("table", tmp_path / "a.nwb", "rate-map").stderr


@pytest.mark.slow
def test_pictures_drawn_in_other_processes_are_the_same(nwb, tmp_path, monkeypatch):
    spikeloom.run(nwb, "rate-map")
    cli("report", nwb, "-o", tmp_path / "one.html", "--jobs", "1")
    monkeypatch.setattr("spikeloom.report.parallel_drawing._PICTURES_PER_PROCESS", 1)
    monkeypatch.setattr("spikeloom.report.drawing._png", None)  # so that none can be drawn here
    cli("report", nwb, "-o", tmp_path / "two.html", "--jobs", "2")
    assert (tmp_path / "one.html").read_bytes() == (tmp_path / "two.html").read_bytes()
