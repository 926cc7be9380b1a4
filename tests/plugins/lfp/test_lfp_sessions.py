"""Every analysis of the plugin, through a file, the command line and the report."""

from datetime import UTC, datetime

import numpy as np
import pytest
from planted_lfp import noisy, precessing_train, signal

import spikeloom
from helpers import cli, store
from spikeloom import Intervals, Metadata, RawTracking, Recording, Unit
from spikeloom.plugins.lfp import spikeloom_analyses
from spikeloom.simulate.animal import shuttle
from spikeloom.simulate.lfp import Theta, ripple_waves

PEAKS_S = np.arange(3.0, 118, 3)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    rng = np.random.default_rng(0)
    animal, theta = shuttle(rng, 120), Theta.wandering(rng, 120)
    fine = animal.at(np.arange(0, 120, 0.004))
    place = precessing_train(rng, theta, fine.times_s, 30 * np.exp(-(((fine.x_cm - 100) / 15) ** 2)), -6 * fine.x_cm)
    units = [
        Unit("u", np.r_[place, PEAKS_S + 0.005]),
        Unit("none", []),
        Unit("one", [5.0]),
        Unit("unseen", [5.0], support=Intervals(200, 300)),
    ]
    waves = [noisy(theta.wave(1250), 1250), noisy(ripple_waves(rng, PEAKS_S, 150_000, 1250), 1250), np.zeros(150_000)]
    recording = Recording(
        units=units,
        signals=[signal(np.column_stack(waves), 1250, "$x^")],
        tracking=RawTracking(animal.times_s, np.column_stack([animal.x_cm, animal.y_cm])),
        metadata=Metadata(start_time=datetime(2020, 1, 1, tzinfo=UTC)),
    )
    path = store(recording, tmp_path_factory.mktemp("lfp") / "a.nwb")
    cli("run", path, "ripples")
    names = [each.name for each in spikeloom_analyses()]
    cli("run", path, *names, "--set", "events=ripples", "--set", "rate-map.layout=linear")
    return path


@pytest.mark.slow
def test_every_figure_reaches_the_report(path, tmp_path):
    cli("report", path, "-o", tmp_path / "a.html", "--figures", "all")
    page = (tmp_path / "a.html").read_text("utf-8").replace("&#39;", "'")
    assert "failed" not in page
    assert "gave no reason" not in page
    for figure in (figure for each in spikeloom_analyses() for figure in each._figures):
        assert figure.caption[:30] in page


@pytest.mark.slow
def test_ripples_serve_as_events_and_as_an_epoch(path):
    stored = spikeloom.open(path)
    response = spikeloom.run(stored, "event-lfp", events="ripples").row()
    assert (response["channel"], response["n_events"]) == ("$x^2", len(PEAKS_S))
    assert (response["change_hz"], response["change_s"]) == (pytest.approx(180, rel=0.1), 0)
    psth = spikeloom.run(stored, "psth", events="ripples", response_s=(-0.02, 0.02)).row(unit="u")
    assert psth["responsive"]
    during = spikeloom.run(stored, "bursts", epoch="ripples")
    ripples = spikeloom.run(stored, "ripples")
    assert during.provenance.duration_s == pytest.approx(ripples.table["duration_s"].sum())


@pytest.mark.slow
def test_analyse_runs_the_spectrum_and_the_phases(raw, tmp_path):
    for ending in (".pos", ".1", "_1.cut"):  # which leaves one unit, and none of the spatial analyses
        (raw / f"rat.1{ending}").unlink()
    cli("analyse", raw, "-o", tmp_path / "out")
    assert {"lfp-spectrum", "phase-distribution"} <= set(spikeloom.open(tmp_path / "out" / "rat.1.nwb").results)
    assert "mean_phase_deg" in (tmp_path / "out" / "units.csv").read_text("utf-8")
