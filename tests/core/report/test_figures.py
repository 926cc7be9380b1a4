"""Figures in a user's own axes, and for print."""

from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

import spikeloom
from helpers import cli
from spikeloom import drawing
from spikeloom.report import figure_grid


@pytest.fixture(scope="module")
def analysed(_originals, tmp_path_factory):
    source = spikeloom.open(_originals / "rat.nwb")
    units = {"place": source.units[0].times_s, r"$\bad$": source.units[1].times_s, "silent": []}
    recording = spikeloom.Recording(units=units, tracking=source.raw_tracking)
    path = spikeloom.write(recording, tmp_path_factory.mktemp("figures") / "rat.nwb")
    for name in ("rate-map", "head-direction"):
        spikeloom.run(path, name)
    return path


def test_a_result_draws_its_main_figure_into_the_given_axes(analysed):
    result, axes = spikeloom.open(analysed).result("rate-map"), Figure().subplots()
    assert result.plot(unit="place", ax=axes) is axes
    np.testing.assert_array_equal(axes.images[0].get_array().filled(np.nan), result.arrays["rate_hz"].at(unit="place"))
    assert "bins" in result.plot(ax=Figure().subplots()).get_title()
    assert "spikes" in result.plot("path_and_spikes", unit="place", ax=Figure().subplots()).get_title()


def test_a_polar_figure_takes_the_place_of_plain_axes(analysed):
    canvas = Figure()
    left, right = canvas.subplots(1, 2)
    spec = right.get_subplotspec()
    drawn = spikeloom.open(analysed).result("head-direction").plot(unit="place", ax=right)
    assert canvas.axes == [left, drawn] and (drawn.name, drawn.get_subplotspec()) == ("polar", spec)


def test_a_unit_without_a_figure_gets_the_reason(analysed):
    axes = spikeloom.open(analysed).result("head-direction").plot(unit="silent", ax=Figure().subplots())
    assert "Too few spikes" in axes.texts[0].get_text()


@pytest.mark.parametrize(
    ("figure", "unit", "message"),
    [("rate-mop", "place", "rate-map"), (None, "t9", "no unit 't9'"), ("rate-map", None, "unit='place'")],
)
def test_a_wrong_request_for_a_figure_is_explained(analysed, figure, unit, message):
    with pytest.raises(spikeloom.UsageError, match=message):
        spikeloom.open(analysed).result("rate-map").plot(figure, unit=unit, ax=Figure().subplots())


@pytest.mark.parametrize("own_place", [False, True])
def test_panels_stay_within_the_axes(own_place):
    canvas = Figure()
    axes = canvas.add_axes((0.5, 0.1, 0.4, 0.4)) if own_place else canvas.subplots(2, 2)[1, 1]
    panels = drawing.panels(axes, n_rows=2, n_columns=2, count=3)
    assert len(panels) == 3 and set(panels) < set(canvas.axes)
    assert all(axes.get_position().padded(1e-9).count_contains(one.get_position().corners()) == 4 for one in panels)


@pytest.mark.slow
def test_text_stays_text_in_svg_and_pdf(analysed, tmp_path):
    cli("figure", analysed, "rate-map", "--units", r"$\bad$,place", "-o", tmp_path / "a.svg")
    texts = [text.text for text in ElementTree.parse(tmp_path / "a.svg").iter("{http://www.w3.org/2000/svg}text")]
    assert "Rate (Hz)" in texts and texts.index(r"$\bad$") < texts.index("place") and "silent" not in texts
    cli("figure", analysed, "rate-map/occupancy", "-o", tmp_path / "a.pdf")
    (page,) = PdfReader(tmp_path / "a.pdf").pages
    assert "Time (s)" in page.extract_text()
    assert {font.get_object()["/Subtype"] for font in page["/Resources"]["/Font"].values()} == {"/Type0"}


def test_maps_share_a_scale_and_take_a_colour_map(analysed, tmp_path, monkeypatch):
    saved = []
    monkeypatch.setattr(figure_grid, "file_content", lambda canvas, *_: saved.append(canvas) or b"")
    for options in ((), ("--shared-scale", "--cmap", "jet")):
        cli("figure", analysed, "rate-map", "--units", r"place,$\bad$", *options, "-o", tmp_path / "a.png")
    own, shared = ([image for axes in canvas.axes for image in axes.images] for canvas in saved)
    peaks = spikeloom.open(analysed).result("rate-map").table["peak_rate_hz"][:2].tolist()
    assert [image.get_clim()[1] for image in own] == pytest.approx(peaks)
    assert [image.get_clim()[1] for image in shared] == pytest.approx([max(peaks)] * 2)
    assert {image.cmap.name for image in shared} == {"jet"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("rate-map", "-o", "a.docx"), "must end in"),
        (("rate-map", "--cmap", "jett", "-o", "a.png"), "Did you mean 'jet'"),
        (("isi", "-o", "a.png"), "spikeloom run"),
        (("rate-map", "--units", "t9", "-o", "a.png"), "no unit"),
    ],
)
def test_a_wrong_figure_command_writes_nothing(analysed, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in " ".join(cli("figure", analysed, *arguments, status=2).output.split())
    assert not list(tmp_path.iterdir())
