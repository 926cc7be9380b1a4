import gc
import weakref

import numpy as np
import pytest
from planted_spatial import forager, recorded

import spikeloom
from spikeloom import Array, Intervals, Series, Unit, UsageError
from spikeloom.simulate.cells import PlaceCell
from spikeloom.toolbox import (
    SampleBins,
    coherence,
    connected_bins,
    curve_correlation,
    find_fields,
    information,
    occupancy,
    smooth_bins,
    sparsity,
    tuning_curve,
)

UNIX = 1.7e9
TICK = 1 / 64  # exact in binary, on Unix times too
EDGES = (np.array([0, 1, 2.5, 3, 6, 9.0]), np.linspace(1, 8, 5))


def wandering(rng, start_s=0.0, n_columns=2):
    """Uneven samples with a pause and unknown values, some of which lie beyond the edges or right on them."""
    times_s = start_s + np.cumsum(rng.integers(4, 9, 300) * 2 * TICK) + 30 * (np.arange(300) >= 150)
    values = np.round(rng.uniform(-1, 10, (300, n_columns)) * 2) / 2
    values[rng.random(values.shape) < 0.05] = np.nan
    support = Intervals(times_s[[0, 150]], times_s[[149, -1]] + 4 * TICK)
    return Series(times_s, values.squeeze(), "cm", support=support, columns=("x", "y") if n_columns == 2 else ())


def plain_values(series, times_s):
    """At each time, that of the nearest sample in the same interval of the support."""
    values = np.full((len(times_s), len(series.columns) or 1), np.nan)
    for start_s, stop_s in series.support:
        own = (series.times_s >= start_s) & (series.times_s < stop_s)
        inside = (times_s >= start_s) & (times_s < stop_s)
        nearest = np.abs(times_s[inside, None] - series.times_s[own]).argmin(axis=1)
        values[inside] = series.values[own].reshape(own.sum(), -1)[nearest]
    return values


def plain_counts_and_seconds(unit, every_series, edges, start_s):
    def histogram(times_s):
        times_s = times_s[unit.support.contains(times_s)]
        values = np.hstack([plain_values(series, times_s) for series in every_series])
        return np.histogramdd(values[~np.isnan(values).any(axis=1)], edges)[0]

    return histogram(unit.times_s), histogram(start_s + np.arange(TICK / 2, 120, TICK)) * TICK


def unit_with_gaps(rng, start_s, n_spikes):
    support = Intervals(start_s + np.array([3, 11.5, 70]), start_s + np.array([11, 40, 200]))
    return Unit("a", start_s + (rng.integers(0, 120 / TICK, n_spikes) + 0.5) * TICK, support=support)


@pytest.mark.parametrize("start_s", [0, UNIX])
@pytest.mark.parametrize("n_spikes", [0, 60, 4000])
@pytest.mark.parametrize("widths", [(1,), (2,), (1, 1)], ids=["one", "two columns", "two clocks"])
def test_a_curve_is_spikes_over_time_while_all_were_observed(start_s, n_spikes, widths):
    rng = np.random.default_rng(0)
    every_series = [wandering(rng, start_s, width) for width in widths]
    unit, edges = unit_with_gaps(rng, start_s, n_spikes), EDGES[: sum(widths)]
    counts, seconds = plain_counts_and_seconds(unit, every_series, edges, start_s)
    given = (every_series if len(widths) == 2 else every_series[0], edges if len(edges) == 2 else edges[0])
    np.testing.assert_allclose(occupancy(unit, *given), seconds)
    np.testing.assert_allclose(tuning_curve(unit, *given), counts / np.where(seconds > 0, seconds, np.nan))


def test_unvisited_is_nan_and_silent_is_zero():
    series = Series([0, 1, 2, 3], [[1, 1], [1, 1], [3, 1], [3, 1]], "cm", columns=("x", "y"))
    curve = tuning_curve(Unit("a", [0.1, 0.2, 1.4]), series, ([0, 2, 4, 6], [0, 2]))
    np.testing.assert_array_equal(curve, [[2], [0], [np.nan]])
    assert {name: list(centres) for name, centres in curve.axes.items()} == {"x_cm": [1, 3, 5], "y_cm": [1]}
    never = Unit("a", [50], support=Intervals(40, 60))
    assert np.isnan(tuning_curve(never, series.column("x"), [0, 5])).all()
    assert np.isnan(tuning_curve(never, Series([], []), [0, 5])).all()


def plain_smoothed(values, weight_of, wraps):
    smooth = np.zeros(values.shape)
    for here in np.ndindex(values.shape):
        for there in np.ndindex(values.shape):
            apart = np.abs(np.subtract(here, there))
            apart = np.where(wraps, np.minimum(apart, values.shape - apart), apart)
            smooth[here] += values[there] * np.prod(weight_of(apart))
    return smooth


@pytest.mark.parametrize(
    ("options", "weight_of"),
    [
        ({"smoothing_bins": 3}, lambda apart: apart <= 1),
        ({"smoothing_sd_bins": 0.9}, lambda apart: np.exp(-0.5 * (apart / 0.9) ** 2) * (apart <= 3)),
    ],
)
def test_counts_and_time_are_smoothed_apart_and_around_a_circle(options, weight_of):
    rng = np.random.default_rng(1)
    x = wandering(rng, n_columns=1)
    angle = Series(x.times_s, rng.uniform(-180, 180, len(x)), circular=True)
    unit, given = unit_with_gaps(rng, 0, 900), ((x, angle), (EDGES[0], np.linspace(-180, 180, 9)))
    seconds = np.asarray(occupancy(unit, *given))
    kept = seconds >= 0.4
    assert 0 < kept.sum() < (seconds > 0).sum()
    counts = np.nan_to_num(np.asarray(tuning_curve(unit, *given))) * seconds
    counts, seconds = (plain_smoothed(values * kept, weight_of, [False, True]) for values in (counts, seconds))
    curve = tuning_curve(unit, *given, min_occupancy_s=0.4, **options)
    np.testing.assert_allclose(curve, counts / np.where(kept, seconds, np.nan))


def test_the_edges_of_a_circle_may_start_anywhere():
    heading = Series(np.arange(6), [350, 10, 180, 360, 90, 270], circular=True, support=Intervals(-0.5, 5.5))
    for edges, seconds in (([0, 180, 360], [3, 3]), ([-180, -45, 45, 180], [2, 3, 1]), ([340, 380], [3])):
        assert list(occupancy(Unit("a", []), heading, edges).values) == seconds


def test_what_is_kept_of_a_series_is_never_mistaken_and_dies_with_it():
    series, unit, edges = Series([0, 1, 2, 3], [1, 1, 3, 3]), Unit("a", [0.1]), np.array([0, 2, 4.0])
    assert list(occupancy(unit, series, edges).values) == [1.5, 2.5]
    assert list(occupancy(Unit("a", [], support=Intervals(1, 2)), series, edges).values) == [0.5, 0.5]
    edges[1] = 3.5
    assert list(occupancy(unit, series, edges).values) == [4, 0]
    for value in (1, 3.7, 1):
        other = Series([0, 1, 2, 3], [value] * 4)
        assert occupancy(unit, (series, other), (edges, edges)).values[0, int(value > 3.5)] == 4
    alive = weakref.ref(series)
    del series
    gc.collect()
    assert alive() is None


LINE, PLANE = Series([0, 1], [1, 2]), Series([0, 1], [[1, 2], [3, 4]])
ANGLE, UNIT = Series([0, 1], [1, 2], circular=True), Unit("a", [0.5])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tuning_curve([0.5], LINE, [0, 3]), "Expected a Unit"),
        (lambda: tuning_curve(UNIT, np.ones(2), [0, 3]), "Expected a Series"),
        (lambda: tuning_curve(UNIT, LINE, 10), "one array of edges"),
        (lambda: tuning_curve(UNIT, PLANE, [0, 3]), "a pair of arrays"),
        (lambda: tuning_curve(UNIT, PLANE, 10), "a pair of arrays"),
        (lambda: tuning_curve(UNIT, (PLANE, LINE), [[0, 3]] * 3), "one variable or two"),
        (lambda: tuning_curve(UNIT, LINE, [3, 0]), "that rise"),
        (lambda: tuning_curve(UNIT, LINE, [0, np.inf]), "finite"),
        (lambda: tuning_curve(UNIT, ANGLE, [0, 400]), "up to 360"),
        (lambda: tuning_curve(UNIT, ANGLE, np.linspace(0, 2 * np.pi, 9)), "in degrees"),
        (lambda: tuning_curve(UNIT, PLANE, [np.arange(1e5)] * 2), "limit"),
        (lambda: tuning_curve(UNIT, LINE, [0, 3], smoothing_bins=4), "odd"),
        (lambda: tuning_curve(UNIT, LINE, [0, 3], smoothing_bins=(3, 3)), "one number"),
        (lambda: tuning_curve(UNIT, LINE, [0, 3], smoothing_bins=3, smoothing_sd_bins=1), "not both"),
        (lambda: information([1, 2], [1, 2, 3]), "same bins"),
        (lambda: information([-1, 2], [1, 2]), "negative"),
        (lambda: information(occupancy(UNIT, LINE, [0, 3]), tuning_curve(UNIT, LINE, [0, 3])), "curve first"),
        (lambda: find_fields(tuning_curve(UNIT, LINE, [0, 3]), threshold=20), "share of the peak"),
        (lambda: smooth_bins([1, 2, 3], [1, 1]), "odd"),
        (lambda: SampleBins(LINE, [0, 2], (2,)), "from 0 to 1"),
        (lambda: SampleBins(LINE, [0.5, 1], (2,)), "whole number"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(UsageError, match=message):
        call()


@pytest.mark.parametrize("start_s", [0, UNIX])
def test_bins_of_samples_agree_with_the_plain_histograms(start_s):
    rng = np.random.default_rng(2)
    series, unit = wandering(rng, start_s, 1), Unit("a", unit_with_gaps(rng, start_s, 500).times_s)
    bins = SampleBins(series, np.floor(np.nan_to_num(series.values, nan=-1)).astype(int), (11,))
    counts, seconds = plain_counts_and_seconds(unit, [series], [np.arange(12)], start_s)
    np.testing.assert_allclose(bins.occupancy_s, seconds)
    np.testing.assert_array_equal(bins.counts(bins.samples_of(unit.times_s)), counts)
    np.testing.assert_allclose(bins.only(series.values < 4).occupancy_s, seconds * (np.arange(11) < 4))
    np.testing.assert_allclose(bins.without_rare_bins(4).occupancy_s, seconds * (seconds >= 4))
    np.testing.assert_allclose(bins.mean(np.floor(series.values)), np.arange(11))


def patchy_rates(rng, shape):
    return np.where(rng.random(shape) < 0.15, np.nan, rng.exponential(3, shape) * (rng.random(shape) < 0.6))


def touching(here, shape, wraps, corners):
    for step in np.ndindex((3,) * len(shape)):
        there = np.add(here, step) - 1
        if 0 < np.abs(np.subtract(step, 1)).sum() <= (2 if corners else 1):
            there = np.where(wraps, there % shape, there)
            if (there >= 0).all() and (there < shape).all():
                yield tuple(there)


SHAPES = [((40,), [False]), ((40,), [True]), ((7, 9), [False, False]), ((7, 9), [False, True]), ((7, 9), [True, True])]


@pytest.mark.parametrize(("shape", "wraps"), SHAPES)
def test_scores_follow_their_definitions_alone_and_in_stacks(shape, wraps):
    rng = np.random.default_rng(3)
    curves, seconds, expected = patchy_rates(rng, (3, *shape)), rng.uniform(0.1, 5, shape), []
    for curve in curves:
        known = ~np.isnan(curve)
        share, rates = seconds[known] / seconds[known].sum(), curve[known]
        mean = share @ rates
        bits = sum(p * rate / mean * np.log2(rate / mean) for p, rate in zip(share, rates, strict=True) if rate)
        around = {
            here: [curve[there] for there in touching(here, shape, wraps, True) if known[there]]
            for here in map(tuple, np.argwhere(known))
        }
        r = np.corrcoef(np.transpose([(curve[here], np.mean(near)) for here, near in around.items() if near]))[0, 1]
        expected.append([bits, mean**2 / (share @ rates**2), r, np.corrcoef(rates, seconds[known])[0, 1]])

    def scores(curve, **options):
        both = [score(curve, seconds, **options) for score in (information, sparsity)]
        return [*both, coherence(curve, circular=wraps, **options), curve_correlation(curve, seconds, **options)]

    np.testing.assert_allclose([scores(curve) for curve in curves], expected)
    np.testing.assert_allclose(np.transpose(scores(curves, n_axes=len(shape))), expected)
    assert np.isnan(scores(np.zeros(shape))).all()
    assert np.isnan(scores(np.full(shape, np.nan))).all()


@pytest.mark.parametrize(("shape", "wraps"), SHAPES)
@pytest.mark.parametrize("seed", range(4))
def test_fields_are_those_of_a_flood_fill(shape, wraps, seed):
    rates = patchy_rates(np.random.default_rng(seed), shape)
    left, patches = set(map(tuple, np.argwhere(rates > 0.05 * np.nanmax(rates)))), []
    while left:
        patches.append(patch := [left.pop()])
        for here in patch:
            patch += (reached := left & set(touching(here, shape, wraps, False)))
            left -= reached
    assert connected_bins(rates > 0.05 * np.nanmax(rates), circular=wraps).max() == len(patches)
    fields = [tuple(np.transpose(patch)) for patch in patches if len(patch) >= 2]
    fields = sorted((bins for bins in fields if rates[bins].max() >= 4), key=lambda bins: -rates[bins].sum())
    expected = np.zeros(shape, int)
    for number, bins in enumerate(fields, 1):
        expected[bins] = number
    axes = {
        f"{name}_deg": np.arange(size) * (360 if wrap else 90) / size
        for name, size, wrap in zip("ab", shape, wraps, strict=False)
    }
    found = find_fields(Array(rates, axes, unit="Hz", description="Rate"), threshold=0.05, min_bins=2, min_peak_hz=4)
    np.testing.assert_array_equal(found, expected)


def test_a_curve_of_position_is_the_map_of_rate_map():
    recording = recorded(forager(300), {"a": PlaceCell(30, 40)})
    result = spikeloom.run(recording, "rate-map")
    (unit,), stored = recording.units, result.arrays["rate_hz"]
    edges = [np.append(stored.axes[name] - 1.5, stored.axes[name][-1] + 1.5) for name in ("x_cm", "y_cm")]
    given = (unit, recording.tracking.position, edges)
    curve, seconds = tuning_curve(*given, smoothing_bins=5), occupancy(*given)
    np.testing.assert_allclose(curve.values.T, stored.at(unit="a"))
    scores = [information(curve, seconds), sparsity(curve, seconds), coherence(tuning_curve(*given))]
    np.testing.assert_allclose(scores, result.table[["information_bits_per_spike", "sparsity", "coherence"]].iloc[0])
