import os
import subprocess
import sys
from dataclasses import replace

import pypdf
import pytest

import spikeloom
from helpers import cli
from spikeloom.report.formatting import settings_text


@pytest.mark.slow
def test_the_pdf_has_the_same_content_and_a_page_per_unit(hostile, tmp_path):
    names = [unit.name for unit in spikeloom.open(hostile).units]
    cli("report", hostile, "-o", tmp_path / "report.pdf")
    reader = pypdf.PdfReader(tmp_path / "report.pdf")
    assert [entry.title for entry in reader.outline] == ["Overview", *names, "Methods"]
    text = " ".join(" ".join(page.extract_text() for page in reader.pages).split())
    information = spikeloom.open(hostile).result("rate-map").table["information_bits_per_spike"][0]
    for words in (*names, f"{information:#.3g}", "Too few spikes", "bins of 3 cm", "Muller RU", "=1+1 µ<b>"):
        assert words in text
    starts = [reader.get_destination_page_number(entry) for entry in reader.outline[1:]]
    assert starts == list(range(starts[0], starts[0] + 5))
    assert len(reader.pages[starts[0]].images) == 3  # the map, its scale, and a stranger's figure
    cli("report", hostile, "-o", tmp_path / "all.pdf", "--figures", "all")
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(tmp_path / "all.pdf").pages)
    assert "Path and spikes." in text and "Centroid x" in text


def report_of(path, tmp_path, status=0):
    cli("report", path, "-o", tmp_path / "report.html", status=status)
    return (tmp_path / "report.html").read_text("utf-8")


def test_a_report_computes_nothing_and_needs_no_plugin(nwb, tmp_path, strangers, install):
    spikeloom.run(nwb, "total")
    spikeloom.run(nwb, "count", scale=2, force=True)
    strangers.calls.clear()
    html = report_of(nwb, tmp_path)
    assert (strangers.calls, html.count("data:image/png")) == ([], 3)
    assert "total is out of date" in html
    install(replace(strangers.double, name="other"), name="strangers")
    html = report_of(nwb, tmp_path)
    assert ("is not installed" in html, "Counts spikes." in html, html.count("data:image/png")) == (True, True, 0)


def test_a_broken_figure_is_named_and_the_rest_is_drawn(nwb, tmp_path, strangers, install):
    broken = replace(strangers.count, name="broken", _figures=[])
    broken.figure(per="unit", title="Faulty")(lambda result, unit, axes: 1 / 0)
    install(broken)
    cli("run", nwb, "count", "broken")
    html = report_of(nwb, tmp_path, status=3)
    assert (html.count("of broken failed (ZeroDivisionError"), html.count("data:image/png")) == (1, 3)


def test_units_of_two_sortings_are_not_mixed_although_they_share_names(nwb, tmp_path, strangers):
    spikeloom.run(nwb, "split")
    spikeloom.run(nwb, "count", sorting="split")
    html = report_of(nwb, tmp_path)
    assert (html.count('"parts":'), html.count("data:image/png"), html.count('"parts":[]')) == (7, 4, 3)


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
    cli("report", nwb, "-o", tmp_path / "one.html", "--jobs", "1", "--figures", "all")
    monkeypatch.setattr("spikeloom.report.parallel_drawing._PICTURES_PER_PROCESS", 1)
    monkeypatch.setattr("spikeloom.report.drawing._png", None)  # so that none can be drawn here
    cli("report", nwb, "-o", tmp_path / "two.html", "--jobs", "2", "--figures", "all")
    assert (tmp_path / "one.html").read_bytes() == (tmp_path / "two.html").read_bytes()


@pytest.mark.slow
def test_the_default_analyses_draw_no_figure_and_need_no_matplotlib(raw, tmp_path):
    script = (
        "import sys; from spikeloom.cli.main import main\n"
        "try: main(sys.argv[1:])\n"
        "finally: print('matplotlib' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "analyse", raw, "-o", tmp_path / "out", "--set", "n_shuffles=19"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip() == "False"
    assert '"title":"Rate map"' in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_analyse_can_skip_the_report_or_add_every_figure(raw, tmp_path):
    out = tmp_path / "out"
    cli("analyse", raw, "-o", out, "--analyses", "isi", "--no-report")
    assert sorted(os.listdir(out)) == ["rat.1.nwb", "units.csv"]
    cli("analyse", raw, "-o", out, "--analyses", "isi", "--figures", "all")
    assert (out / "report.html").read_text("utf-8").count("data:image/png") == 6


def test_a_very_long_parameter_is_shortened():
    text = settings_text({"times_s": list(range(10_000)), "bin_s": 0.1})
    assert len(text) < 260 and text.endswith("characters), bin_s=0.1")
