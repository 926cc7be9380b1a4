import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spikeloom
from spikeloom import Intervals, Recording, Unit
from spikeloom.simulate.trains import in_bursts, poisson_train


def alone(times_s, analysis, support=None, **params):
    return spikeloom.run(Recording(units={"u": times_s}, support=support), analysis, jobs=1, **params)


def poisson(seed, rate_hz, duration_s):
    return poisson_train(np.random.default_rng(seed), np.array([rate_hz]), duration_s)


def test_a_gamma_process_has_its_mean_and_cv():
    times_s = np.cumsum(np.random.default_rng(0).gamma(4, 0.025, 40_000))
    row = alone(times_s, "isi").row(unit="u")
    assert (row["mean_isi_s"], row["sd_isi_s"], row["cv"]) == pytest.approx((0.1, 0.05, 0.5), rel=0.015)
    assert row["median_isi_s"] == pytest.approx(0.0918, rel=0.015)


def test_a_poisson_process_has_its_cv2_and_violations():
    row = alone(poisson(1, 20.0, 2000), "isi").row(unit="u")
    assert row["cv2"] == pytest.approx(1, abs=0.015)
    assert row["refractory_share"] == pytest.approx(1 - np.exp(-20 * 0.002), rel=0.08)


def test_the_return_map_has_the_interval_before_on_its_last_axis():
    result = alone(np.cumsum(np.tile([0.005, 0.05, 0.5], 30)), "isi")
    counts = result.arrays["return_map"]
    after, before = np.nonzero(counts.at(unit="u"))
    pairs = np.column_stack([counts.axes["before_s"][before], counts.axes["after_s"][after]])
    assert pairs == pytest.approx(np.array([[0.5, 0.005], [0.005, 0.05], [0.05, 0.5]]), rel=0.11)
    assert counts.values.sum() == 88


@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(st.integers(0, 1999), max_size=80), st.sampled_from([0.0, 5879.3, 1.6e9]))
def test_counts_equal_those_of_whole_ticks(ticks, origin_s):
    """Lags on a bin's edge, repeated spikes and a gap, on clocks with much and little precision."""
    ticks = np.sort(np.array(ticks, int))
    ticks = ticks[(ticks < 900) | (ticks >= 1000)]
    support = Intervals(origin_s + np.array([-0.0005, 0.9995]), origin_s + np.array([0.8995, 2]))
    pieces = [ticks[ticks < 900], ticks[ticks >= 1000]]
    lags = np.concatenate([np.subtract.outer(piece, piece)[np.tril_indices(len(piece), -1)] for piece in pieces])
    intervals = np.concatenate([np.diff(piece) for piece in pieces])

    pairs = alone(origin_s + ticks / 1000, "autocorrelogram", support).arrays
    expected = np.bincount(lags // 2, minlength=175)[:175]
    assert pairs["counts"].values[0].tolist() == [*expected[::-1], *expected]
    assert pairs["short_counts"].values[0, 10:].tolist() == np.bincount(lags, minlength=10)[:10].tolist()
    result = alone(origin_s + ticks / 1000, "isi", support)
    assert result.arrays["counts"].values[0].tolist() == np.bincount(intervals // 2, minlength=175)[:175].tolist()
    assert result.row(unit="u")["n_refractory_violations"] == np.sum(intervals < 2)


def test_the_rate_is_flat_in_short_trials_although_the_counts_fall():
    trials = Intervals(np.arange(2000), np.arange(2000) + 0.4)
    arrays = alone(poisson(2, 40.0, 2000), "autocorrelogram", epoch=trials, bin_s=0.05, max_lag_s=0.5).arrays
    counts, rate_hz = arrays["counts"].values[0, 10:], arrays["rate_hz"].values[0, 10:]
    assert counts[6] < 0.3 * counts[0]
    assert rate_hz[:7] == pytest.approx(np.full(7, 40), rel=0.04)
    assert np.isnan(rate_hz[8:]).all()


def test_the_peak_of_doublets():
    firsts = np.arange(100.0)
    row = alone(np.r_[firsts, firsts + 0.005], "autocorrelogram", Intervals(-50, 150)).row(unit="u")
    # Half of the spikes have a follower in a bin of 2 ms, which is 250 Hz, and the mean rate is 1 Hz.
    assert (row["n_pairs"], row["peak_lag_s"], row["peak_over_mean"]) == pytest.approx((100, 0.005, 250))


BURSTS = [1, 1.004, 1.009, 2, 3, 3.003, 5, 5.002, 5.004, 5.006, 6, 6.0051]


def test_bursts_counted_by_hand():
    result = alone(BURSTS, "bursts", Intervals(0, 10))
    expected = {
        "n_bursts": 3,
        "n_burst_spikes": 9,
        "burst_propensity": 0.75,
        "burst_rate_hz": 0.3,
        "mean_spikes_per_burst": 3,
        "sd_spikes_per_burst": 1,
        "mean_burst_isi_s": 0.003,
        "mean_burst_duration_s": 0.006,
        "sd_burst_duration_s": 0.003,
        "mean_interburst_s": 2,
        "mean_pause_s": 1.994,
        "mean_duty_cycle": 0.003,
    }
    assert {name: result.row(unit="u")[name] for name in expected} == pytest.approx(expected)
    assert result.arrays["start_s"].at(unit="u").tolist() == [1, 3, 5]
    longer = alone(BURSTS, "bursts", min_burst_spikes=3).row(unit="u")
    assert (longer["n_bursts"], longer["mean_burst_isi_s"]) == pytest.approx((2, 0.003))


def test_no_burst_or_pause_spans_a_gap():
    row = alone(BURSTS, "bursts", Intervals([0, 4, 5.0035], [3.5, 5.003, 10])).row(unit="u")
    assert (row["n_bursts"], row["mean_interburst_s"]) == (4, 2)


def test_the_valley_finds_bursts_that_the_fixed_threshold_misses():
    rng = np.random.default_rng(3)
    firsts = np.cumsum(0.3 + rng.exponential(0.5, 600))
    times_s = in_bursts(rng, firsts, 3, 0.012)
    assert alone(times_s, "bursts").row(unit="u")["n_bursts"] == 0
    row = alone(times_s, "bursts", burst_threshold="auto").row(unit="u")
    assert row["threshold_from"] == "valley"
    assert 0.015 < row["threshold_s"] < 0.1
    assert row["n_bursts"] == pytest.approx(400, rel=0.1)
    assert row["mean_spikes_per_burst"] == pytest.approx(4, rel=0.1)


def test_poisson_trains_have_no_valley_even_on_a_coarse_clock():
    units = [Unit(f"u{n}", poisson(n, rate, 300).round(3)) for n, rate in enumerate([0.3, 1.0, 5.0, 30.0, 100.0] * 8)]
    result = spikeloom.run(Recording(units=units), "bursts", burst_threshold="auto")
    assert set(result.table["threshold_from"]) == {"fallback"}
    assert set(result.table["threshold_s"]) == {0.005}
    assert "40 of 40 units have no valley" in result.provenance.warnings[0]


@pytest.mark.parametrize(
    ("analysis", "params"),
    [
        ("isi", {"bin_s": 1e-9}),
        ("autocorrelogram", {"bin_s": 1e-320}),
        ("autocorrelogram", {"short_bin_s": 1}),
        ("psth", {"after_s": 1e12}),
        ("psth", {"response_s": (0.1, 0)}),
        ("theta-index", {"theta_hz": (12, 4)}),
        ("theta-index", {"bin_s": 0.1}),
        ("theta-skipping", {"max_lag_s": 0.3}),
    ],
)
def test_impossible_parameters_are_refused(analysis, params):
    with pytest.raises(spikeloom.UsageError, match="Wrong parameters"):
        alone(BURSTS, analysis, **params)


def test_a_lag_that_would_take_hours_is_refused():
    with pytest.raises(spikeloom.UsageError, match="pairs of spikes"):
        alone(np.arange(100_000) / 100, "autocorrelogram", max_lag_s=1000, bin_s=1)
