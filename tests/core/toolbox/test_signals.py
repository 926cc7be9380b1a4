"""Reading in blocks, filtering and phase."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import butter, hilbert, resample_poly, sosfiltfilt

from spikeloom import Channel, LazyArray, Segment, Signal, UsageError, toolbox
from spikeloom.toolbox.signals import blocks, trace

THETA = (6, 12)
ORIGINS = pytest.mark.parametrize("origin_s", [0, 1.7e9])


def signal_of(steps, rate_hz=500, segments=None, **channel):
    return Signal("lfp", steps, rate_hz, channels=[Channel("a", **channel)], segments=segments)


def cosine(n_samples, rate_hz=500, hertz=8.3):
    return np.cos(2 * np.pi * hertz * np.arange(n_samples) / rate_hz)


def with_a_gap(origin_s):
    """Two segments of 20 s, with a large step between them."""
    steps = np.random.default_rng(0).normal(size=20_000) + 5 * cosine(20_000) + np.repeat([0, 300], 10_000)
    segments = [Segment(origin_s, slice(0, 10_000)), Segment(origin_s + 50, slice(10_000, 20_000))]
    return signal_of(steps, segments=segments, volts_per_step=1e-5), steps.reshape(2, -1)


def plainly_filtered(steps, band_hz=THETA, order=3):
    """Each row alone and whole, with its end values held."""
    padded = np.pad(steps, [(0, 0), (3000, 3000)], mode="edge")
    return sosfiltfilt(butter(order, band_hz, "bandpass", fs=500, output="sos"), padded)[:, 3000:-3000]


def largest_turn_deg(first_deg, second_deg):
    return np.abs(toolbox.wrapped_deg(first_deg - second_deg)).max()


@ORIGINS
@pytest.mark.parametrize(("band_hz", "order"), [(THETA, 3), ((30, 240), 2)])
def test_band_pass_equals_scipy_on_each_segment(origin_s, band_hz, order, monkeypatch):
    monkeypatch.setattr(trace, "_BLOCK", 1000)
    monkeypatch.setattr(blocks, "_BLOCK_ROWS", 777)
    signal, steps = with_a_gap(origin_s)
    found = toolbox.band_pass(signal, "a", band_hz, order=order)
    np.testing.assert_allclose(found.values, 1e-5 * plainly_filtered(steps, band_hz, order).ravel(), atol=2e-8)
    assert np.array_equal(found.times_s, np.concatenate([signal.times_s(segment) for segment in signal.segments]))
    assert (found.unit, len(found.support)) == ("V", 2)


@ORIGINS
def test_phase_equals_scipys_away_from_the_ends_and_is_unknown_at_them(origin_s):
    signal, steps = with_a_gap(origin_s)
    expected_deg = np.angle(hilbert(plainly_filtered(steps)), deg=True)[:, 1500:-1500]
    times_s = origin_s + np.add.outer([0, 50], np.arange(1500, 8500) / 500)
    assert largest_turn_deg(toolbox.phase_at(signal, "a", THETA, times_s), expected_deg) < 0.7
    edges_s = origin_s + np.array([50.3, 19.7, 0.3, -1, 0.2, 19.8, 30, 50.2, 69.9, 99, np.nan])
    for values in (toolbox.phase_at(signal, "a", THETA, edges_s), toolbox.band_pass(signal, "a", THETA).at(edges_s)):
        assert np.isnan(values).tolist() == [False] * 3 + [True] * 8


@pytest.mark.parametrize("rate_hz", [26, 250, 4800])
def test_the_phase_of_a_cosine_between_samples_in_any_order(rate_hz):
    signal = signal_of(cosine(30 * rate_hz, rate_hz), rate_hz)
    times_s = np.random.default_rng(1).uniform(5, 25, 500)
    found_deg = toolbox.phase_at(signal, "a", THETA, times_s)
    assert largest_turn_deg(found_deg, 360 * 8.3 * times_s) < 0.5
    assert 0 <= found_deg.min() < found_deg.max() < 360
    assert np.array_equal(toolbox.phase_at(signal, "a", THETA, np.sort(times_s)), found_deg[np.argsort(times_s)])
    assert toolbox.phase_at(signal, "a", THETA, times_s[0]) == found_deg[0]


@pytest.mark.parametrize(
    ("volts_per_step", "inverted", "peak", "unit"),
    [(2, False, 2, "V"), (2, True, -2, "V"), (-2, False, -2, "V"), (-2, True, 2, "V"), (np.nan, True, -1, "steps")],
)
def test_a_channel_is_scaled_and_turned_upright(volts_per_step, inverted, peak, unit):
    signal = signal_of(cosine(10_000), volts_per_step=volts_per_step, inverted=inverted)
    found = toolbox.band_pass(signal, "a", THETA)
    assert (found.at(10), found.unit) == (pytest.approx(peak, rel=1e-3), unit)
    assert largest_turn_deg(toolbox.phase_at(signal, "a", THETA, [10]), 180 * (peak < 0)) < 0.1


@pytest.mark.parametrize(("value", "length"), [(9, 15), (0.123, 60), (np.nan, 1)])
def test_clipped_stuck_and_missing_samples_are_unknown(value, length):
    steps = cosine(10_000)
    steps[5000 : 5000 + length] = value
    signal = signal_of(steps)
    found = toolbox.band_pass(signal, "a", THETA)
    assert np.flatnonzero(np.isnan(found.values)).tolist() == list(range(5000, 5000 + length))
    assert np.isnan(toolbox.phase_at(signal, "a", THETA, [9.4, 9.9, 10, 10.2, 10.7])).tolist() == [0, 1, 1, 1, 0]
    assert np.isnan(toolbox.band_pass(signal, "a", THETA, min_clipped_s=None).values).sum() == np.isnan(value)
    reader = toolbox.BlockReader(signal)
    for _ in range(2):
        assert (len(list(reader)), reader.n_clipped[0], reader.clipped_s[0]) == (1, 1, length / 500)


@pytest.mark.parametrize("steps", [np.zeros(5000), cosine(100), cosine(1), cosine(0)])
def test_flat_short_and_empty_channels_have_no_phase(steps):
    assert np.isnan(toolbox.phase_at(signal_of(steps), "a", THETA, [0, 0.1, 5])).all()
    found = toolbox.band_pass(signal_of(steps), "a", THETA)
    assert (len(found), len(found.support)) == (len(steps), 0)


def test_a_segment_that_drifts_into_the_next_gives_way():
    signal = signal_of(cosine(10_000), segments=[Segment(0, slice(0, 5000)), Segment(9.995, slice(5000, 10_000))])
    assert toolbox.band_pass(signal, "a", THETA).times_s[4996:5000] == pytest.approx([9.992, 9.994, 9.995, 9.997])


@pytest.mark.slow
def test_wide_band_is_read_in_blocks_and_low_passed_before_decimation(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_ROWS", 20_000)

    def read(start, stop):
        turns = 2 * np.pi * np.arange(start, stop)[:, None] / 30_000
        return np.cos(8 * turns) + 3 * np.sin(1008 * turns)  # which would fold onto 8 Hz

    signal = signal_of(LazyArray((60 * 30_000, 1), float, read), 30_000)
    short = signal_of(read(0, 3000), 30_000)
    assert len(toolbox.band_pass(short, "a", THETA, decimate=False)) == 3000
    toolbox.phase_at(short, "a", THETA, [])  # so that no import is counted
    tracemalloc.start()
    found, phases_deg = toolbox.band_pass(signal, "a", THETA), toolbox.phase_at(signal, "a", THETA, [30.03125])
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 4 * len(signal.samples)
    assert np.abs(found.values - cosine(60_000, 1000, 8))[5000:-5000].max() < 0.005
    assert largest_turn_deg(phases_deg, 90) < 0.3


def test_blocks_join_into_what_scipy_gives_for_the_whole(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_ROWS", 1000)
    steps = np.random.default_rng(2).normal(size=(10_003, 2))
    reader = toolbox.BlockReader(Signal("lfp", steps, 1250), ["lfp.2", "lfp.1"], highest_hz=100)
    starts_s, parts, opens = zip(*reader, strict=True)
    expected = resample_poly(steps[:, ::-1], 1, 5, window=("kaiser", 6), padtype="edge").T
    np.testing.assert_allclose(np.hstack(parts), expected, atol=1e-5)
    np.testing.assert_allclose(reader.read(slice(None)), expected, atol=1e-5)
    assert (starts_s, opens) == (pytest.approx(0.8 * np.arange(11)), (True,) + (False,) * 10)
    assert (reader.n_samples, reader.rate_hz) == (2001, 250)


@ORIGINS
def test_a_traces_positions_lead_to_its_samples_and_back(origin_s):
    signal, steps = with_a_gap(origin_s)
    whole = toolbox.Trace(signal, "a")
    times_s = origin_s + np.array([3, 52])
    positions = whole.stretches.positions(times_s)
    assert whole.steps[positions.round().astype(int)] == pytest.approx([steps[0, 1500], steps[1, 1000]])
    assert np.array_equal(whole.stretches.times_s(positions), times_s)
    assert np.abs(whole.analytic(THETA).values[positions.astype(int)]) == pytest.approx([5, 5], abs=0.6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"band_hz": (12, 6)}, "lower first"),
        ({"band_hz": (0, 6)}, "above 0 Hz"),
        ({"band_hz": (np.nan, 6)}, "above 0 Hz"),
        ({"band_hz": (120, 250)}, "below 250 Hz, the Nyquist"),
        ({"band_hz": 8}, "two frequencies"),
        ({"band_hz": "theta"}, "two frequencies"),
        ({"channel": "b"}, "no channel 'b'.*Available: a"),
        ({"channel": 0}, "by its name"),
        ({"signal": np.zeros(9)}, "Expected a Signal"),
        ({"order": 2.5}, "whole number"),
        ({"min_clipped_s": 0}, "above 0 s"),
    ],
)
def test_nonsense_is_refused(change, message):
    arguments = {"signal": signal_of(cosine(1000)), "channel": "a", "band_hz": THETA} | change
    with pytest.raises(UsageError, match=message):
        toolbox.band_pass(**arguments)
    with pytest.raises(UsageError, match=message):
        toolbox.phase_at(**arguments, times_s=[1])
