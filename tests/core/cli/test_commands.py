import io
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import spikeloom
from helpers import checksum, cli, process, store
from spikeloom import Params, Reader, Recording
from spikeloom.runner.session_plan import default_analyses


@pytest.fixture(autouse=True)
def one_built_in_default(monkeypatch):
    """These tests are about the commands, so they spare themselves the other default analyses."""

    def few(registry, failures):
        names = default_analyses(registry, failures)
        return [
            name
            for name in names
            if name == "rate-map" or registry.plugin_of(registry.analyses[name]).package != "spikeloom"
        ]

    monkeypatch.setattr("spikeloom.runner.session_plan.default_analyses", few)


def test_the_demo_overwrites_nobodys_recording(tmp_path):
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw" / "demo.pos").write_text("mine")
    cli("demo", "-o", tmp_path, status=1)
    assert (tmp_path / "raw" / "demo.pos").read_text() == "mine"


@pytest.mark.slow
def test_analyse_writes_three_files_and_keeps_them_up_to_date(raw, tmp_path):
    out, sources = tmp_path / "new" / "out", {path: checksum(path) for path in raw.iterdir()}
    assert cli("analyze", raw, "-o", out).stdout == ""
    assert sorted(os.listdir(out)) == ["rat.1.nwb", "report.html", "units.csv"]
    assert list(pd.read_csv(out / "units.csv").columns) == [
        *("unit", "session", "total_spikes", "overall_rate_hz", "n_spikes", "mean_rate_hz", "peak_rate_hz"),
        *("information_bits_per_spike", "information_bits_per_s", "sparsity", "coherence", "peak_x_cm", "peak_y_cm"),
        *("time_in_map_s", "centroid_x_cm", "centroid_y_cm", "background_hz", "reason"),
    ]
    before = checksum(out / "rat.1.nwb")
    cli("analyse", raw / "rat.1_3.cut", "-o", out)
    assert checksum(out / "rat.1.nwb") == before
    cli("analyse", raw, "-o", out, "--set", "bin_cm=5")
    assert spikeloom.open(out / "rat.1.nwb").results["rate-map"].parameters["bin_cm"] == 5
    assert {path: checksum(path) for path in raw.iterdir()} == sources

    (raw / "rat.1_3.cut").unlink()
    cli("analyse", raw, "-o", out)
    assert pd.read_csv(out / "units.csv")["unit"].tolist() == ["t1c1", "t1c2"]
    assert len(os.listdir(out)) == 3


@pytest.mark.slow
def test_analyse_keeps_results_that_it_would_not_make_again(raw, tmp_path):
    out = tmp_path / "out"
    cli("analyse", raw, "-o", out)
    spikeloom.run(out / "rat.1.nwb", "rate-map", label="mine")
    assert "kept as rat.1.nwb.old1" in cli("analyse", raw, "-o", out, "--set", "cm_per_pixel=0.5").stderr
    assert "rate-map@mine" in spikeloom.open(out / "rat.1.nwb.old1").results


def test_analyse_checks_parameters_before_it_writes(raw, tmp_path):
    assert (
        "Did you mean 'cm_per_pixel'"
        in cli("analyse", raw, "-o", tmp_path / "o", "--set", "cm_per_px=1", status=2).stderr
    )
    cli("analyse", raw, "-o", tmp_path / "o", "--set", "bin_cm=0", status=2)
    assert not (tmp_path / "o").exists()


def test_analyse_runs_what_the_data_allow(raw, tmp_path):
    (raw / "rat.1.pos").unlink()
    assert "rate-map was not run: it needs tracking" in cli("analyse", raw, "-o", tmp_path / "out").stderr
    assert len(pd.read_csv(tmp_path / "out" / "units.csv")) == 3
    assert "it needs tracking" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_analyse_still_reports_when_a_default_analysis_refuses_the_data(raw, tmp_path):
    options = ["--set", "cm_per_pixel=900", "--set", "jump_speed_cm_s=1e9"]
    assert "bins per map" in cli("analyse", raw, "-o", tmp_path / "out", *options, status=3).stderr
    assert "bins per map" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_analyse_outlives_a_broken_plugin_and_merges_the_others(raw, tmp_path, strangers, install):
    clash = replace(
        strangers.double,
        name="clash",
        default=True,
        columns={"n_spikes": "Another count"},
        summary=(),
        function=lambda *_: spikeloom.Result([{"unit": "t1c1", "n_spikes": -1}]),
    )
    install(clash, replace(strangers.count, name="broken", default=True, function=lambda *_: 1 / 0))
    assert "broken failed" in cli("analyse", raw, "-o", tmp_path / "out", status=3).stderr
    table = pd.read_csv(tmp_path / "out" / "units.csv")
    assert (table["n_spikes"][0] > 0, table["clash.n_spikes"][0]) == (True, -1)
    assert table["reason"][1].startswith("clash: ")


@pytest.mark.slow
def test_convert_replaces_nothing_silently(raw, nwb):
    spikeloom.run(nwb, "rate-map")
    before = checksum(nwb)
    assert "up to date" in cli("convert", raw, "-o", nwb, "--set", "timezone=UTC").stderr
    assert "--force" in cli("convert", raw, "-o", nwb, status=1).stderr
    assert checksum(nwb) == before
    cli("convert", raw, "-o", raw / "rat.1.pos", "--force", status=2)
    cli("convert", raw, "-o", nwb, "--force")
    assert spikeloom.open(nwb).results == {}


@pytest.mark.slow
def test_the_start_time_ignores_the_zone_of_the_computer(raw, tmp_path):
    for zone in ("Asia/Tokyo", "America/Lima"):
        out = tmp_path / f"{zone[-4:]}.nwb"
        assert "stored as UTC" in process("convert", raw, "-o", out, env={**os.environ, "TZ": zone}).communicate()[1]
        assert spikeloom.open(out).metadata.start_time.isoformat() == "2020-01-06T10:30:00+00:00"
    out = spikeloom.convert(raw, tmp_path / "oslo.nwb", timezone="Europe/Oslo")
    assert spikeloom.open(out).metadata.start_time.isoformat() == "2020-01-06T10:30:00+01:00"
    assert "not a time zone" in cli("convert", raw, "-o", out, "--set", "timezone=Mars", status=2).stderr


def test_info_agrees_between_raw_files_and_their_nwb(raw, nwb):
    spikeloom.run(nwb, "rate-map", label="x", epoch=(0, 30))
    before, after = (json.loads(cli("info", path, "--json").stdout) for path in (raw, nwb))
    for key in ("name", "duration_s", "units", "groups", "signals", "tracking"):
        assert before[key] == after[key]
    assert {file["name"]: file["sha256"] for file in after["sources"]} == {
        path.name: checksum(path) for path in raw.iterdir()
    }
    assert [result["name"] for result in after["results"]] == ["rate-map@x"]
    assert "epoch 0:30" in cli("info", nwb).stdout


def test_a_strangers_reader_is_detected_and_a_broken_one_passed_over(install, raw, tmp_path):
    class Options(Params):
        ticks_hz: float = spikeloom.Field(description="Clock rate")

    def read(path, options, context):
        context.warn("Made up")
        return Recording(
            name="../up",
            units={"7": [int(word) / options.ticks_hz for word in context.source(path).read_text().split()]},
        )

    ticks = Reader(
        "ticks",
        version=1,
        description="T",
        confidence=lambda path: path.suffix == ".ticks",
        sessions=lambda path: [path],
        read=read,
        options=Options,
    )
    install(ticks, replace(ticks, name="flaky", confidence=lambda _: 1 / 0))
    source = tmp_path / "a.ticks"
    source.write_text("15 25")
    assert "--set ticks_hz=" in cli("analyse", source, "-o", tmp_path / "out", status=2).stderr
    assert "flaky reader failed" in cli("analyse", source, "-o", tmp_path / "out", "--set", "ticks_hz=10").stderr
    (written,) = (tmp_path / "out").glob("*.nwb")
    recording = spikeloom.open(written)
    assert (recording.unit("7").times_s.tolist(), recording.warnings[0]) == ([1.5, 2.5], "Made up")
    assert recording.metadata.start_time is None
    assert "holds no axona session" in cli("info", source, "--format", "axona", status=1).stderr


@pytest.mark.slow
def test_tables_leave_in_every_format_with_full_precision(nwb, tmp_path, strangers):
    table = spikeloom.run(nwb, "rate-map", label="x", min_spikes=200).table
    assert table["sparsity"].isna().any()
    printed = cli("table", nwb, "rate-map", "--label", "x").stdout
    for name in ("a.csv", "a.json", "a.XLSX"):
        cli("table", nwb, "rate-map", "--label", "x", "-o", tmp_path / name)
    assert (tmp_path / "a.csv").read_text() == printed
    for copy in (
        pd.read_csv(io.StringIO(printed)),
        pd.DataFrame(json.loads((tmp_path / "a.json").read_text())),
        pd.read_excel(tmp_path / "a.XLSX"),
    ):
        pd.testing.assert_frame_equal(
            copy.drop(columns="reason"), table.drop(columns="reason"), check_dtype=False, rtol=1e-13
        )
    assert "Stored: rate-map@x" in cli("table", nwb, "rate-map", status=2).stderr
    cli("table", nwb, "rate-map", "--label", "x", "-o", tmp_path / "a.txt", status=2)
    assert cli("run", nwb, "everything", "count").stdout == ""
    assert cli("table", nwb, "everything/none").stdout == "size\n"
    assert "Available: none, notes" in cli("table", nwb, "everything/nope", status=2).stderr


def test_text_stays_text_in_spreadsheets(tmp_path, strangers):
    names = ["=1+1", "@a", "-1", 'a,"b"\nc']
    path = store(Recording(units={name: [1.0] for name in names}), tmp_path / "a.nwb")
    spikeloom.run(path, "count")
    assert pd.read_csv(io.StringIO(cli("table", path, "count").stdout))["unit"].tolist() == ["'=1+1", "'@a", *names[2:]]
    cli("table", path, "count", "-o", tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="other systems forbid these names")
def test_any_file_name_works(raw, tmp_path):
    stem = os.fsdecode(b"r\xe4t [1] $a^$ <b>")
    for path in list(raw.iterdir()):
        shutil.move(path, raw / path.name.replace("rat.1", stem))
    cli("analyse", raw, "-o", tmp_path / "out")
    (written,) = (tmp_path / "out").glob("*.nwb")
    assert "t [1] $a^$ <b>" in cli("info", written).stdout
    cli("report", written, "-o", tmp_path / "r.pdf")


@pytest.mark.slow
def test_progress_shows_on_a_terminal(nwb):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "spikeloom", "run", nwb, "rate-map"]
    subprocess.run(command, stderr=theirs, env={**os.environ, "TERM": "xterm"}, check=True)
    os.close(theirs)
    screen = os.read(ours, 2**16).decode()
    os.close(ours)
    assert "100%" in screen
