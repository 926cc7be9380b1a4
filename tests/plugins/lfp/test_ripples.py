import numpy as np
import pandas as pd
import pytest
from planted_lfp import noisy, run, signal

import spikeloom
from helpers import real
from spikeloom import RawTracking, Segment
from spikeloom.simulate.lfp import ripple_waves

PEAKS_S = np.arange(1.0, 120, 2) + np.random.default_rng(0).uniform(-0.4, 0.4, 60)


def rippling(rate_hz=1250, peaks_s=PEAKS_S, seed=0, **shape):
    waves = ripple_waves(np.random.default_rng(seed), peaks_s, 120 * rate_hz, rate_hz, **shape)
    return noisy(waves, rate_hz, 0.25, seed)


@pytest.mark.parametrize("rate_hz", [1000, 4800])
def test_planted_ripples_come_back(rate_hz):
    segments = [Segment(500.0, slice(0, 120 * rate_hz))]
    result = run("ripples", signal(rippling(rate_hz), rate_hz, segments=segments))
    table = result.table
    assert table["time_s"].tolist() == pytest.approx(500 + PEAKS_S, abs=0.008)
    assert (table["time_s"] - 500 - PEAKS_S).mean() == pytest.approx(0, abs=0.001)
    assert table["frequency_hz"].mean() == pytest.approx(180, abs=2)
    assert table["amplitude_v"].mean() == pytest.approx(200e-6, rel=0.12)
    assert table["duration_s"].between(0.045, 0.09).all()
    assert result.intervals["ripples"].index_of(500 + PEAKS_S).tolist() == list(range(60))
    assert result.tables["detection"]["ripple_rate_hz"][0] == pytest.approx(0.5, abs=0.01)
    assert table["effective_cycles"].mean() == pytest.approx(np.sqrt(np.pi) * 0.015 * 180, rel=0.15)
    average = result.arrays["average"]
    assert average.at(lag_s=0) == pytest.approx(-190e-6, rel=0.15)


def test_noise_has_next_to_none():
    result = run("ripples", signal(rippling(peaks_s=[]), 1250), peak_sd=6)
    assert (len(result.table), len(result.intervals["ripples"]), result.tables["detection"]["n_ripples"][0]) == (
        0,
        0,
        0,
    )


def test_the_channel_with_ripples_is_chosen_over_a_loud_or_slow_one():
    lfp = signal(np.column_stack([4 * rippling(peaks_s=[], seed=1), rippling()]), 1250)
    assert run("ripples", signal(rippling()[::5], name="eeg"), lfp).tables["source"]["channel"][0] == "lfp2"


def test_each_kind_of_false_ripple_is_dropped_and_counted():
    wave = rippling() + ripple_waves(np.random.default_rng(1), [60.0], 150_000, 1250, sd_s=0.15)
    lfp = signal(np.column_stack([wave, rippling(peaks_s=PEAKS_S[10:15], seed=2)]), 1250)
    times_s = np.arange(0, 120, 0.02)
    x_cm = np.where(times_s < 10, 20 * times_s, np.where(times_s < 116, 200, np.nan))
    tracking, cut_s = RawTracking(times_s, np.column_stack([x_cm, 0 * x_cm])), PEAKS_S[20] + 0.02
    params = {"channel": "lfp", "noise_channel": "lfp2", "max_speed_cm_s": 4, "epoch": [(0, cut_s), (cut_s + 0.2, 120)]}
    result = run("ripples", lfp, tracking=tracking, **params)
    counts = result.tables["detection"].iloc[0]
    assert counts[["n_cut", "n_wrong_duration", "n_moving", "n_noise", "n_ripples"]].tolist() == [1, 1, 7, 5, 47]
    assert counts["searched_s"] == pytest.approx(105.6, abs=0.4)


def test_clicks_and_steps_are_no_ripples_but_brief_ripples_are():
    wave = 2 * rippling(sd_s=0.008)
    wave[[25_000, 50_000]] += 14
    wave[75_000:] -= 9
    result = run("ripples", signal(wave, 1250), ripple_duration_s=(0.01, 0.3))
    assert result.table["time_s"].tolist() == pytest.approx(PEAKS_S, abs=0.005)
    assert result.tables["detection"]["n_clicks"][0] == 3


def test_bursts_of_broadband_noise_are_no_ripples():
    rng, wave = np.random.default_rng(3), rippling()
    for first in range(2500, 25_000, 2500):
        wave[first : first + 100] += 1.5 * rng.standard_normal(100)
    result = run("ripples", signal(wave, 1250))
    assert len(result.table) <= 61
    assert result.intervals["ripples"].contains(PEAKS_S).all()
    assert result.tables["detection"]["n_broadband"][0] >= 7
    assert "may pass for ripples" in run("ripples", signal(rippling(700), 700)).provenance.warnings[0]


def test_requests_that_cannot_be_met_are_errors_and_not_empty_results():
    with pytest.raises(spikeloom.SpikeloomError, match=r"sampled at 250 Hz.*at least 625 Hz"):
        run("ripples", signal(rippling()[::5]))
    with pytest.raises(spikeloom.UsageError, match="no tracking"):
        run("ripples", signal(rippling(), 1250), max_speed_cm_s=4)
    with pytest.raises(spikeloom.UsageError, match="its own noise_channel"):
        run("ripples", signal(rippling(), 1250), noise_channel="lfp")
    assert "flat" in run("ripples", signal(np.zeros(5000), 1250)).provenance.warnings[0]


def test_frequent_ripples_do_not_raise_their_own_threshold():
    peaks_s = np.arange(0.5, 119.5, 0.4)
    lfp = signal(rippling(peaks_s=peaks_s), 1250)
    assert run("ripples", lfp).intervals["ripples"].contains(peaks_s).mean() > 0.98
    assert len(run("ripples", lfp, spread="all").table) < 10


def test_only_weak_bursts_are_dropped_during_theta():
    theta = np.sin(2 * np.pi * 8 * np.arange(150_000) / 1250) * (np.arange(150_000) >= 75_000)
    lfp = signal(rippling() + theta, 1250)
    strict = run("ripples", lfp, theta_peak_sd=100)
    assert strict.table["time_s"].tolist()[:29] == pytest.approx(PEAKS_S[:29], abs=0.008)
    assert strict.tables["detection"]["n_in_theta"][0] >= 30
    assert len(run("ripples", lfp).table) == 60


@pytest.mark.slow
@pytest.mark.parametrize("tetrode", ["TT2", "TT8"])
def test_the_labs_ripples_in_a_few_seconds_are_found(tetrode):
    recording = spikeloom.open(folder := real(f"lfp/molerat-ripples/{tetrode}_ripple_results"))
    found = spikeloom.run(recording, "ripples").intervals["ripples"]
    peaks_s = pd.read_csv(folder / "ripples.csv")["peak_time"] - recording.metadata.clock_origin_s
    assert found.contains(peaks_s).all() and len(found) <= 8
