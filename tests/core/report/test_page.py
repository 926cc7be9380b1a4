"""The report and a study's index, in Chromium."""

import shutil
from io import BytesIO

import numpy as np
import pandas as pd
import pypdf
import pytest
from playwright.sync_api import expect

import spikeloom
from helpers import cli
from spikeloom import Array, Result

pytestmark = pytest.mark.slow
WHY = "Its </script> score is under 0.5."


def opened(page, path, tmp_path):
    cli("report", path, "-o", tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())


def pixel(canvas, across, down):
    script = """(canvas, [x, y]) => {
      const pen = new OffscreenCanvas(1, 1).getContext("2d");  // reading the canvas itself twice logs a warning
      pen.drawImage(canvas, -x * canvas.width, -y * canvas.height);
      return [...pen.getImageData(0, 0, 1, 1).data];
    }"""
    return canvas.evaluate(script, [across, down])


@pytest.fixture
def typed(nwb, install):
    """A stranger's test, map and types: t1c1 has the type, and t1c2 only passes the test."""

    @spikeloom.analysis("probe", version=1, needs=["units"], columns={"passed": "A test", "size_v": "A size"})
    def probe(recording, params: spikeloom.Params, context):
        """Plants a map with its peak at the top left."""
        names = [unit.name for unit in recording.units]
        axes = {"unit": names, "y_cm": [0, 10], "x_cm": [0, 10]}
        maps = Array([[[0, np.nan], [8, 4]]] * 3, axes, unit="Hz", description="Rate")
        table = {"unit": names, "passed": [True, True, False], "size_v": [0.000164, 0.00002, 0.00009]}
        return Result(table, arrays={"rate_hz": maps})

    @spikeloom.analysis("kinds", version=1, depends=["probe"], columns=dict.fromkeys(("kind", "is_odd", "why"), "Text"))
    def kinds(recording, params: spikeloom.Params, context):
        """Gives types."""
        table = context.result("probe").table[["unit"]]
        return Result(table.assign(kind=["odd", "none", "none"], is_odd=[True, False, False], why=["Odd.", WHY, "No."]))

    probe.view("map", "rate_hz", title="Planted")
    probe.label("size_v", "L-size", card=True)
    kinds.unit_types("kind", {"is_odd": "Odd"}, explanation="why", tests={"is_odd": "probe.passed"})
    install(probe, kinds)
    spikeloom.run(nwb, "kinds")
    return nwb


def test_text_stays_text_and_the_table_sorts(page, hostile, tmp_path):
    names = [unit.name for unit in spikeloom.open(hostile).units]
    opened(page, hostile, tmp_path)
    assert page.locator("h1:visible").inner_text() == names[0]
    assert page.locator(".tile b").all_inner_texts() == names
    assert hostile.name in page.locator("footer").inner_text()

    page.get_by_role("button", name="Table").click()
    scores = spikeloom.open(hostile).result("rate-map").table
    for ascending in (True, False):
        page.get_by_role("button", name="Coherence").click()
        order = scores.sort_values("coherence", ascending=ascending)["unit"].tolist()
        assert page.locator(".units td:first-child").all_inner_texts() == order
    assert "Too few spikes" in page.locator(".units td.missing").first.get_attribute("title")

    page.get_by_role("link", name=order[0], exact=True).click()
    for name in order:
        expect(page.locator("#unit h1")).to_have_text(name)
        page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#unit h1")).to_have_text(order[-2])
    page.locator("summary", has_text="<i>").click()
    expect(page.locator("img:visible")).to_have_js_property("complete", True)
    assert page.locator("img:visible").evaluate("image => image.naturalWidth") > 100
    page.get_by_role("link", name="Methods and sources").click()
    expect(page.locator("#methods")).to_contain_text("Skaggs et al. 1993")
    assert (page.locator("script").count(), page.evaluate("window.hacked")) == (2, None)


def test_a_strangers_views_and_types_make_the_card(page, typed, tmp_path):
    opened(page, typed, tmp_path)
    assert page.locator(".types b").all_inner_texts() == ["1", "2"]
    assert page.locator(".tile .type").all_inner_texts() == ["odd", "none", "none"]
    tile = page.locator(".tile canvas").first
    expect(tile).not_to_have_attribute("width", "1")
    corners = [pixel(tile, across, down) for down in (0.25, 0.75) for across in (0.25, 0.75)]
    assert corners == [[253, 231, 37, 255], [33, 145, 140, 255], [68, 1, 84, 255], [0, 0, 0, 0]]

    page.locator(".tile").first.press("Enter")
    expect(page.locator(".unit-card .values")).to_have_text("L-size164µV")
    page.locator("summary", has_text="Probe").press("Enter")
    expect(page.locator("#unit .notice")).to_have_count(0)
    page.keyboard.press("ArrowRight")
    expect(page.locator(".explanation")).to_have_text(WHY)
    expect(page.locator("details[open] .notice")).to_have_text(f"Passes this test, but its type is not odd. {WHY}")
    printed = pypdf.PdfReader(BytesIO(page.pdf())).pages[0]
    assert "t1c2" in printed.extract_text() and len(printed.images) >= 1
    page.keyboard.press("Escape")
    expect(page.locator(".tile").nth(1)).to_be_focused()


def test_filters_hold_for_the_gallery_and_the_scatter_plot(page, typed, tmp_path):
    opened(page, typed, tmp_path)
    names = page.locator(".tile b")
    page.get_by_label("Find").fill("T1")
    expect(names).to_have_text(["t1c1", "t1c2"])
    page.get_by_label("Find").fill("")
    page.get_by_label("Where").select_option(label="L-size (µV)")
    page.get_by_label("from", exact=True).fill("50")
    expect(names).to_have_text(["t1c1", "t3c1"])
    page.get_by_role("button", name="No type").click()
    expect(names).to_have_text(["t3c1"])
    page.get_by_role("button", name="No type").click()

    page.get_by_role("button", name="Scatter").click()
    page.locator(".stage canvas").press("ArrowRight")
    expect(page.locator(".scatter [role=status]")).to_contain_text("t3c1 · none · L-size 90.0 µV")
    page.keyboard.press("Enter")
    expect(page.locator("#unit h1")).to_have_text("t3c1")
    page.keyboard.press("Escape")
    page.locator(".stage canvas").press("ArrowRight")
    ring = page.locator(".ring").bounding_box()
    page.mouse.click(ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2)
    expect(page.locator("#unit h1")).to_have_text("t1c1")


def test_a_studys_index_has_the_rows_of_its_table_and_leads_to_their_cards(page, raw, tmp_path):
    shutil.copytree(raw, tmp_path / "second")
    listed, out = tmp_path / "list.csv", tmp_path / "out"
    listed.write_text(f"session,units,epoch,note\n{raw},t1c2,,</script><b>\nsecond,,0:30,plain\n")
    arguments = ("batch", listed, "-o", out, "--analyses", "rate-map", "--jobs", "1")
    cli(*arguments)
    table = pd.read_csv(out / "units.csv")
    page.goto((out / "index.html").as_uri())
    assert page.locator(".tile b").all_inner_texts() == table["unit"].tolist() == ["t1c2", "t1c1", "t1c2", "t3c1"]
    assert page.locator(".tile canvas").count() == 4
    page.locator("nav .warn").click()
    expect(page.locator("#warnings h2")).to_have_text(table["session"].unique().tolist())
    page.get_by_role("link", name="Overview").click()
    page.get_by_role("button", name="Table").click()
    column = page.locator(".units th[scope=col]").all_text_contents().index("Peak rateHz") + 1
    peaks = page.locator(f".units td:nth-child({column})").all_inner_texts()
    assert list(map(float, peaks)) == pytest.approx(table["peak_rate_hz"].tolist(), rel=0.005)
    page.get_by_label("Find").fill("</script>")
    page.locator(".units a").click()
    expect(page.locator("#unit h1")).to_have_text("t1c2")

    cli(*arguments, "--no-report")
    assert not list(out.rglob("report.html"))
    page.goto((out / "index.html").as_uri())
    assert (page.locator(".tile").count(), page.locator("a.tile").count()) == (4, 0)
