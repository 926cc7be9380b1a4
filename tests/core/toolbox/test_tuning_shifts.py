import numpy as np
import pytest

from spikeloom import CannotCompute, Intervals, Series, Unit, UsageError, numerics
from spikeloom.toolbox import (
    SampleBins,
    ShiftRing,
    draw_shifts_s,
    information,
    occupancy,
    shift_test,
    shifted,
    tuning_curve,
)


def plainly_shifted(times_s, support, shift_s):
    """Each spike walks through the intervals until its shift is used up."""
    intervals, moved = list(support), []
    for time_s in times_s[support.contains(times_s)]:
        index, left_s = int(support.index_of(time_s)), shift_s
        while left_s >= (room_s := intervals[index][1] - time_s):
            index, left_s = (index + 1) % len(intervals), left_s - room_s
            time_s = intervals[index][0]
        moved.append(time_s + left_s)
    return np.sort(moved)


def trains_given(unit, n=20, **options):
    given = []
    shift_test(unit, lambda unit: given.append(unit) or 0, n=n, rng=np.random.default_rng(5), **options)
    return given


@pytest.mark.parametrize("start_s", [0, 1.7e9])
@pytest.mark.parametrize("bounds_s", [([0, 10, 50.5, 300], [10, 13, 51, 330]), ([20], [63.5])])
def test_the_statistic_gets_the_same_unit_with_its_train_moved_around_the_support(start_s, bounds_s):
    support = Intervals(*(start_s + np.array(bounds_s)))
    times_s = start_s + np.random.default_rng(0).uniform(0, 330, 400)
    unit = Unit("t1c1", times_s, support=support, region="CA1", columns={"depth": 3})
    real, *moved = trains_given(unit)
    np.testing.assert_array_equal(real.times_s, unit.times_s[support.contains(unit.times_s)])
    for other, shift_s in zip(moved, draw_shifts_s(np.random.default_rng(5), 43.5, 20), strict=True):
        expected = plainly_shifted(unit.times_s, support, shift_s)
        np.testing.assert_allclose(other.times_s, expected, rtol=0, atol=1e-6)
        np.testing.assert_allclose(np.sort(shifted(unit.times_s, support, shift_s)), expected, rtol=0, atol=1e-6)
        assert (other.name, other.region, other.columns["depth"], other.support) == ("t1c1", "CA1", 3, support)
        assert support.contains(other.times_s).all()


def test_a_bare_unit_is_shifted_over_the_span_of_its_own_train():
    unit = Unit("a", [100, 101, 130])
    for moved in trains_given(unit)[1:]:
        assert moved.support == unit.support
        assert 100 <= moved.times_s[0] < moved.times_s[-1] < 145
        assert sorted(np.diff(np.r_[moved.times_s, moved.times_s[0] + 45])) == pytest.approx([1, 15, 29])
    with pytest.raises(CannotCompute, match="two spikes"):
        trains_given(Unit("a", [3]))


def test_the_least_shift_is_two_seconds_and_in_numerics_twenty():
    unit = Unit("a", [0], support=Intervals(0, 50))
    null = shift_test(unit, lambda unit: unit.times_s[0], n=999, rng=0).null
    assert (null.min(), null.max()) == pytest.approx((2, 48), abs=0.3)
    assert numerics.draw_shifts_s(np.random.default_rng(0), 50, 999).min() >= 20
    with pytest.raises(CannotCompute, match="too short"):
        trains_given(unit, min_shift_s=25)


def test_shuffles_without_a_value_are_no_evidence():
    def first_spike(unit):
        if unit.times_s[0] > 60:
            raise CannotCompute("Too late")
        return np.nan if unit.times_s[0] > 30 else unit.times_s[0]

    unit = Unit("a", [1], support=Intervals(0, 100))
    test = shift_test(unit, first_spike, n=200, rng=0, tail="lower")
    known = np.isfinite(test.null).sum()
    assert (test.observed, len(test.null), test.p_value) == (1, 200, 1 / (known + 1))
    assert 40 < known < 80
    assert shift_test(unit, first_spike, n=200, rng=0).p_value == 1
    assert np.isnan(shift_test(unit, lambda other: 1 if other is unit else np.nan, n=9, rng=0).p_value)
    assert np.isnan(shift_test(unit, lambda other: np.nan if other is unit else 1, n=9, rng=0).p_value)
    with pytest.raises(ZeroDivisionError):
        shift_test(unit, lambda other: 1 / int(other is unit), n=9, rng=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "whole number"),
        ({"n": 2.5}, "whole number"),
        ({"statistic": 0.3}, "a function"),
        ({"statistic": lambda unit: unit.times_s}, "one real number"),
        ({"statistic": lambda unit: None}, "one real number"),
        ({"tail": "both"}, "no tail"),
        ({"min_shift_s": -1}, "0 or more"),
        ({"unit": [1, 2]}, "Expected a Unit"),
    ],
)
def test_nonsense_is_refused(options, message):
    with pytest.raises(UsageError, match=message):
        shift_test(**{"unit": Unit("a", [1, 40]), "statistic": lambda unit: 1, "n": 5, "rng": 0} | options)


def slow_noise(rng, size, scale):
    kernel = np.hanning(scale)
    return np.convolve(rng.normal(size=size + scale - 1), kernel / np.linalg.norm(kernel), "valid")


@pytest.mark.slow
def test_the_level_holds_for_untuned_units_that_burst_and_drift_and_a_tuned_one_is_found():
    rng, times_s, edges = np.random.default_rng(0), np.arange(0, 400, 0.1), np.linspace(-2, 2, 13)
    support, series = Intervals([0, 180], [150, 400]), Series(times_s, slow_noise(rng, 4000, 100))

    def p_value(rate_hz):
        starts_s = np.repeat(times_s, rng.poisson(rate_hz / 10))
        spikes_s = np.repeat(starts_s, rng.geometric(0.4, len(starts_s)))
        unit = Unit("a", spikes_s + rng.uniform(0, 0.1, len(spikes_s)), support=support)
        time_s = occupancy(unit, series, edges)
        return shift_test(unit, lambda u: information(tuning_curve(u, series, edges), time_s), n=39, rng=rng).p_value

    p_values = np.array([p_value(np.exp(0.7 * slow_noise(rng, 4000, 400))) for _ in range(600)])
    for alpha in (0.05, 0.25, 0.5):
        assert np.mean(p_values <= alpha) == pytest.approx(alpha, abs=3 * np.sqrt(alpha * (1 - alpha) / 600))
    assert p_value(np.exp(series.values)) == 1 / 40


@pytest.mark.parametrize("start_s", [0, 1.7e9])
def test_the_ring_counts_what_a_plain_shift_of_the_times_does(start_s):
    rng = np.random.default_rng(0)
    times_s = start_s + np.r_[0:40, 100:130] + 0.5
    series = Series(times_s, np.zeros(70), support=Intervals(times_s[[0, 40]] - 0.5, times_s[[39, -1]] + 0.5))
    bins, spikes_s = SampleBins(series, rng.integers(0, 6, 70), (2, 3)), rng.choice(times_s, 50)
    blocks = ShiftRing(bins).counts(bins.samples_of(spikes_s), n=150, rng=np.random.default_rng(1))
    twin = np.random.default_rng(1)
    twin.random(50)  # places each spike within its sample
    moved = [plainly_shifted(spikes_s, series.support, s) for s in np.rint([0, *draw_shifts_s(twin, 70, 150)])]
    expected = [bins.counts(bins.samples_of(train)) for train in moved]
    np.testing.assert_array_equal(np.concatenate([block.copy() for block in blocks]), expected)
