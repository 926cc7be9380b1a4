"""phase-locking and event-lfp."""

import numpy as np
import pytest
from planted_lfp import VOLTS_PER_STEP, noisy, run, signal
from scipy.special import i0, i1

from helpers import angle_between
from spikeloom import Intervals, Segment
from spikeloom.simulate.lfp import Theta, ripple_waves


def test_the_measures_equal_a_loop_over_windows():
    rng = np.random.default_rng(0)
    lfp, samples = signal(noisy(np.cos(np.arange(10_000) / 5), level=1)), np.sort(rng.integers(300, 9700, 150))
    arrays = run("phase-locking", lfp, trains={"u": samples / 250}).arrays
    taper = np.hanning(201)

    def measures(shift):
        cut = np.array([lfp.samples[sample + shift - 100 : sample + shift + 101, 0] for sample in samples])
        cut = (cut - (cut @ taper / taper.sum())[:, None]) * VOLTS_PER_STEP
        spectra = np.fft.rfft(cut * taper, 500)[:, 4:81] * 2 / taper.sum()
        of_mean, mean = np.abs(spectra.mean(axis=0)) ** 2 / 2, np.mean(np.abs(spectra) ** 2, axis=0) / 2
        plv = np.abs(np.mean(spectra / np.abs(spectra), axis=0))
        return cut.mean(axis=0), {"sta_power": of_mean, "stp": mean, "sfc_percent": 100 * of_mean / mean, "plv": plv}

    sta, centred = measures(0)
    assert arrays["sta"].values[0] == pytest.approx(sta - sta.mean(), abs=1e-9)
    assert arrays["plv_by_lag"].axes["lag_s"][-2] == pytest.approx(90 / 250)
    for name, later in measures(90)[1].items():
        assert arrays[name].values[0] == pytest.approx(centred[name], rel=2e-3, abs=0)
        assert arrays[f"{name}_by_lag"].values[0, -2] == pytest.approx(later, rel=2e-3, abs=0)


def test_planted_locking_to_a_weak_fast_rhythm_comes_back():
    rng = np.random.default_rng(1)
    theta, gamma = Theta.wandering(rng, 200), Theta.wandering(rng, 200, 33, 0.2)
    trains = {"gamma": gamma.locked_train(rng, 30, 250, 2), "theta": theta.locked_train(rng, 30, 40, 1)}
    lfp = signal(-noisy(theta.wave(250) + 0.3 * gamma.wave(250), level=0.05), inverted=True, volts_per_step=np.nan)
    result = run("phase-locking", lfp, trains=trains | {"few": np.arange(1.0, 50)})
    for name, hertz, phase, kappa in (("gamma", 33, 250, 2), ("theta", 8, 40, 1)):
        row, length = result.row(unit=name), i1(kappa) / i0(kappa)
        assert row["locking_frequency_hz"] == hertz
        assert angle_between(row["locking_phase_deg"], phase) < 3
        found = [row["locking_plv"], row["bootstrap_plv"], row["locking_ppc"], row["locking_sfc_percent"] / 100]
        assert found == pytest.approx([length, length, length**2, length**2], abs=0.035)
        assert "no scale" in row["reason"]
    assert result.arrays["sta"].unit == "steps"
    # Where nothing is locked, draws of 100 have the resultant length of chance.
    assert result.arrays["plv_bootstrap"].at(unit="theta", frequency_hz=20) == pytest.approx([0.0886, 0.046], abs=0.01)
    assert "No bootstrap" in result.row(unit="few")["reason"]


def test_a_rhythm_that_follows_the_spikes_has_a_positive_lag():
    spikes_s = np.cumsum(np.random.default_rng(2).uniform(1, 2, 200))
    wave = np.zeros(80_000)
    for spike_s in spikes_s:
        lags_s = np.arange(80_000) / 250 - spike_s - 0.2
        near = np.abs(lags_s) < 0.3
        wave[near] += np.exp(-0.5 * (lags_s[near] / 0.05) ** 2) * np.cos(2 * np.pi * 20 * lags_s[near])
    row = run("phase-locking", signal(noisy(wave, level=1)), trains={"u": spikes_s}, window_s=0.5).row(unit="u")
    assert (row["locking_frequency_hz"], row["locking_lag_s"]) == (
        pytest.approx(20, abs=1.5),
        pytest.approx(0.2, abs=0.04),
    )


def test_evoked_and_induced_responses_come_back():
    rng, count = np.random.default_rng(3), 300_000
    events_s = np.arange(2, 298, 2.0) + rng.uniform(0, 0.2, 148)
    induced = 0.5 * ripple_waves(rng, events_s + 0.3, count, 1000, 80, 0.03)
    times_s = np.arange(count) / 1000
    lags_s = times_s - events_s[np.searchsorted(events_s, times_s).clip(min=1) - 1]
    evoked = -0.5 * np.exp(-0.5 * ((lags_s - 0.06) / 0.02) ** 2)
    result = run("event-lfp", signal(noisy(evoked + induced + 3, 1000, 0.15), 1000), events={"tone": events_s})
    row = result.row(channel="lfp")
    assert (row["events"], row["n_events"], row["n_spectral_events"]) == ("tone", 148, 148)
    assert (row["peak_v"], row["peak_s"]) == pytest.approx((-100e-6, 0.06), rel=0.08)
    assert (row["change_hz"], row["change_s"]) == pytest.approx((80, 0.3), rel=0.07)
    coherence = result.arrays["phase_coherence"]
    at = [np.argmin(np.abs(coherence.axes["frequency_hz"] - hertz)) for hertz in (8, 80)]
    assert coherence.at(lag_s=0.06)[at[0]] > 0.8
    assert coherence.at(lag_s=0.3)[at[1]] < 0.2


def test_events_and_spikes_near_a_long_gap_are_left_out():
    lfp = signal(noisy(np.zeros(5000)), segments=[Segment(100.0, slice(0, 2500)), Segment(112.0, slice(2500, 5000))])
    times_s = [100.3, 100.7, 105, 109.7, 110.05, 112.3, 117, 130]
    row = run("event-lfp", lfp, events={"e": times_s}).row(channel="lfp")
    assert (row["n_events"], row["n_spectral_events"]) == (3, 2)
    assert run("phase-locking", lfp, trains={"u": times_s}).table["n_windows"][0] == 3
    assert "None of 1 events" in run("event-lfp", lfp, events={"e": [110.0]}).table["reason"][0]


def test_a_blanked_pulse_costs_an_average_only_its_own_samples():
    events_s, times_s = np.arange(2.0, 59), np.arange(60_000) / 1000
    wave = np.exp(-0.5 * ((times_s % 1 - 0.1) / 0.01) ** 2)
    support = Intervals(0, 60).subtract(Intervals(events_s, events_s + 0.02))
    result = run("event-lfp", signal(noisy(wave, 1000, 0.05), 1000), events={"light": events_s}, support=support)
    row, average = result.row(), result.arrays["average"]
    assert (row["n_events"], row["n_spectral_events"]) == (57, 0)
    assert (row["peak_s"], row["peak_v"]) == pytest.approx((0.1, 200e-6), rel=0.04)
    assert average.axes["lag_s"][np.isnan(average.values)][[0, -1]] == pytest.approx([0, 0.019], abs=0.0015)
