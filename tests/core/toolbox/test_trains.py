"""The truth is worked out in whole ticks of a 1 kHz clock, where nothing is rounded."""

import itertools

import numpy as np
import pytest

from spikeloom import Events, Intervals, Unit, UsageError
from spikeloom.toolbox import (
    TimeBins,
    align_spikes,
    clock_tick_s,
    correlogram,
    cosine_basis,
    count_aligned_spikes,
    count_lags,
    count_spikes,
    peri_event_histogram,
    spike_intervals,
)

SPANS = [(0, 1003), (1010, 2000), (2000, 2501), (2700, 2702)]
OTHER_SPANS = [(100, 1500), (1507, 2800)]
origins = pytest.mark.parametrize("origin_s", [0, -1.2, 5879.25, 1_700_000_000.123])


def intervals(spans, origin_s):
    return Intervals(*(origin_s + np.array(spans).T / 1000))


def train(name, spans, origin_s):
    """Some spikes repeat a time, and some lie outside the support."""
    ticks = np.sort(np.random.default_rng(ord(name)).integers(-20, 2900, 400))
    return ticks.tolist(), Unit(name, origin_s + ticks / 1000, support=intervals(spans, origin_s))


def span_of(tick, spans):
    return next((span for span in spans if span[0] <= tick < span[1]), None)


@origins
@pytest.mark.parametrize("width", [1, 7, 100])
def test_counts_in_bins(origin_s, width):
    trains = [
        (*train(name, spans, origin_s), spans) for name, spans in zip("abc", (SPANS, OTHER_SPANS, SPANS), strict=True)
    ]
    counts = count_spikes([unit for _, unit, _ in trains], width / 1000, intervals(SPANS, origin_s))
    starts = [tick for start, stop in SPANS for tick in range(start, stop - width + 1, width)]
    assert counts.axes["time_s"] - origin_s == pytest.approx((np.array(starts) + width / 2) / 1000, abs=1e-6)
    for ticks, unit, spans in trains:
        bins = [range(start, start + width) for start in starts]
        expected = [sum(map(ticks.count, one)) if all(span_of(t, spans) for t in one) else np.nan for one in bins]
        np.testing.assert_array_equal(counts.at(unit=unit.name), expected)


def test_touching_intervals_are_no_gap_in_an_observation_and_nothing_gives_an_empty_array():
    unit = Unit("a", [0.5, 1.5], support=Intervals([0, 1], [1, 2]))
    assert count_spikes(unit, 2, Intervals(0, 2)).values.tolist() == [[2]]
    assert count_spikes([], 1, Intervals(0, 2)).values.shape == (0, 2)
    assert count_spikes([unit], 1, Intervals()).values.shape == (1, 0)
    assert count_spikes([Unit("b", [])], 1, Intervals(0, 2)).values.tolist() == [[0, 0]]
    assert TimeBins(Intervals(0, 2), 1).index_of([np.nan, -1, 2, 1]).tolist() == [-1, -1, -1, 1]


@origins
def test_intervals_between_spikes(origin_s):
    ticks, unit = train("a", SPANS, origin_s)
    expected = [
        (b - a) / 1000 if span_of(a, SPANS) and span_of(a, SPANS) == span_of(b, SPANS) else np.nan
        for a, b in itertools.pairwise(ticks)
    ]
    np.testing.assert_allclose(spike_intervals(unit), expected, atol=1e-6)
    assert len(spike_intervals(Unit("b", [])).values) == 0


@pytest.mark.slow
@origins
@pytest.mark.parametrize(("width", "other", "spans"), [(1, "b", OTHER_SPANS), (2, "b", SPANS), (3, "a", SPANS)])
def test_correlograms(origin_s, width, other, spans):
    (first, source), (second, target) = train("a", SPANS, origin_s), train(other, spans, origin_s)
    place = {tick: (span_of(tick, SPANS), span_of(tick, spans)) for tick in first + second}
    lags = [
        b - a
        for i, a in enumerate(first)
        for j, b in enumerate(second)
        if place[a] == place[b] and all(place[a]) and (other, j) != ("a", i)
    ]
    centres = np.arange(-30, 31, width)
    counts = correlogram(source=source, target=target, bin_s=width / 1000, window_s=0.03)
    assert counts.axes["lag_s"].tolist() == (centres / 1000).tolist()
    assert counts.values.tolist() == np.histogram(lags, np.r_[centres, 30 + width] - width / 2 - 0.1)[0].tolist()


def test_units_never_observed_together_have_no_correlogram():
    a, b = Unit("a", [0.9], support=Intervals(0, 1)), Unit("b", [1.1], support=Intervals(1, 2))
    assert np.isnan(correlogram(a, b, 0.1, 0.5)).all()
    assert correlogram(a, Unit("c", []), 0.1, 0.3).values.tolist() == [0] * 7


def test_lags_within_a_train_count_each_pair_once():
    ticks, _ = train("a", SPANS, 0)
    lags = [b - a for i, a in enumerate(ticks) for b in ticks[i + 1 :]]
    for start in (-2.5, 3.5):
        assert (
            count_lags(ticks, None, start, 2, 9).tolist() == np.histogram(lags, start + 2 * np.arange(10))[0].tolist()
        )


@origins
@pytest.mark.parametrize("max_gap_s", [0, 0.05])
def test_spikes_around_events(origin_s, max_gap_s):
    ticks, unit = train("a", SPANS, origin_s)
    events, edges = [-50, 0, 500, 510, 990, 1005, 1023, 1960, 2000, 2701], [-40, -13, 0, 5, 40]
    bins = [range(low, high) for low, high in itertools.pairwise(edges)]
    joined, gap = [(0, 2501), (2700, 2702)] if max_gap_s else SPANS, {"max_gap_s": max_gap_s}
    seen = {event: {t for t in range(*span_of(event, joined) or (0, 0)) if span_of(t, SPANS)} for event in events}
    given, edges_s = Events(origin_s + np.array(events) / 1000), np.array(edges) / 1000

    dots = [(n, t - e) for n, e in enumerate(events) for t in ticks if t in seen[e] and -40 <= t - e < 40]
    lags = align_spikes(unit, given, 0.04, 0.04, **gap)
    assert list(zip(lags.axes["event"], np.rint(lags.values * 1000), strict=True)) == dots

    spikes = np.array([[sum(ticks.count(e + t) for t in one if e + t in seen[e]) for one in bins] for e in events])
    time = np.array([[sum(e + t in seen[e] for t in one) for one in bins] for e in events])
    expected = np.where(time == np.diff(edges), spikes, np.nan)
    np.testing.assert_array_equal(count_aligned_spikes(unit, given, edges_s, **gap), expected)
    rates_hz = peri_event_histogram(unit, given, edges_s, **gap).values
    assert rates_hz == pytest.approx(1000 * spikes.sum(axis=0) / time.sum(axis=0), rel=1e-4)
    assert np.isnan(peri_event_histogram(unit, given.times_s[[0, 1]], edges_s)).tolist() == [True, True, False, False]
    assert np.isnan(peri_event_histogram(unit, [], edges_s)).all()


@pytest.mark.parametrize("origin_s", [0, 1.7e9])
@pytest.mark.parametrize("rounding_s", [None, 3e-6])
@pytest.mark.parametrize("clock_hz", [500, 1000, 1250, 24414.0625, 30000, 32000])
def test_the_clock_is_read_from_times_saved_to_the_microsecond(clock_hz, rounding_s, origin_s):
    times_s = np.cumsum(np.random.default_rng(0).exponential(1 / 30, 3000))
    unit = Unit("a", origin_s + np.round(np.rint(times_s * clock_hz) / clock_hz, 6))
    assert clock_tick_s(unit, rounding_s=rounding_s) == pytest.approx(1 / clock_hz, rel=2e-3)


@pytest.mark.parametrize(("tick_s", "decimals"), [(0.1, 9), (1 / 6, 3), (0.25, 9)])
def test_a_coarse_clock_is_found_though_it_restarts_after_a_gap(tick_s, decimals):
    times_s = np.round(np.cumsum(np.random.default_rng(0).integers(1, 5, 400)) * tick_s, decimals)
    unit = Unit(
        "a",
        np.r_[times_s, times_s + times_s[-1] + 0.037],
        support=Intervals([0, times_s[-1] + 0.02], [times_s[-1] + 0.01, 1e4]),
    )
    assert clock_tick_s([unit]) == pytest.approx(tick_s, rel=0.01)


def test_no_clock_is_found_where_there_is_none():
    rng = np.random.default_rng(0)
    trains = [rng.exponential(0.1, n) for n in (0, 1, 3, 5, 30, 300, 3000) for _ in range(20)]
    for intervals_s in (*trains, np.r_[rng.normal(0.1, 0.002, 500), 5, 12], np.full(100, 0.1)):
        assert np.isnan(clock_tick_s(Unit("a", np.cumsum(intervals_s))))


def test_the_basis_spans_the_cosines_of_the_formula():
    peaks, spacing = np.linspace(np.log(5), np.log(44), 4, retstep=True)
    angles = [[(np.log(lag + 4) - peak) * np.pi / (2 * spacing) for peak in peaks] for lag in range(1, 161)]
    cosines = np.where(np.abs(angles) < np.pi, (1 + np.cos(angles)) / 2, 0)
    assert cosine_basis(4, 0.16, 0.001, orthonormal=False).values == pytest.approx(cosines)
    assert (cosines.argmax(axis=0) + 1).tolist() == [1, 6, 17, 40]
    assert cosine_basis(4, 0.16, 0.01, orthonormal=False).values == pytest.approx(cosines[9::10])
    assert cosine_basis(4, 0.32, 0.002, orthonormal=False).values == pytest.approx(cosines)
    assert cosine_basis(10, 0.16, 0.01).values.shape[1] < 10
    cosines[:2] = 0
    basis = cosine_basis(4, 0.16, 0.001, n_skipped=2).values
    assert basis.T @ basis == pytest.approx(np.eye(4)) and basis @ basis.T @ cosines == pytest.approx(cosines)
    assert cosine_basis(4, 0.16, 0.001, n_skipped=160).values.shape == (160, 0)


UNIT, TIME = Unit("a", [1, 2]), Intervals(0, 1000)


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf, "1", None, 1e-10, 1e-300])
def test_a_bad_bin_is_refused(bad):
    for call in (
        lambda: count_spikes([UNIT], bad, TIME),
        lambda: correlogram(UNIT, UNIT, bad, 1),
        lambda: cosine_basis(4, 1, bad),
    ):
        with pytest.raises(UsageError, match="bin"):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: count_spikes([UNIT], 1e-7, TIME), "limit.*Raise bin_s"),
        (lambda: count_spikes([UNIT], 1, UNIT.support), "too many bins"),
        (lambda: count_spikes([UNIT], 1, (0, 5)), "must be Intervals"),
        (lambda: count_spikes({"a": [1.0]}, 1, TIME), "must be a Unit"),
        (lambda: correlogram(UNIT, [1.0], 1, 1), "target must be a Unit"),
        (lambda: correlogram(UNIT, UNIT, 1, np.nan), "window_s"),
        (lambda: count_lags([2, 1], [1], 0, 1, 5), "sorted"),
        (lambda: count_lags([1], [np.nan], 0, 1, 5), "finite"),
        (lambda: align_spikes(UNIT, [1], -1, 1), "before_s"),
        (lambda: peri_event_histogram(UNIT, [1], [1, 0]), "rising"),
        (lambda: cosine_basis(0, 1, 0.1), "n_functions"),
        (lambda: cosine_basis(4, 0.1, 1), "holds no bin"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(UsageError, match=message):
        call()
