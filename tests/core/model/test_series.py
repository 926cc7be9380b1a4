import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spikeloom import Events, Intervals, IntervalTable, Series, SpikeloomError

UNIX = 1.7e9


@st.composite
def gapped_series(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    steps = rng.choice([0.25, 0.5, 8.0], 60, p=[0.6, 0.3, 0.1])
    return Series(draw(st.sampled_from([0.0, -40.0, UNIX])) + np.cumsum(steps), rng.normal(size=60)), rng


@given(gapped_series())
def test_samples_share_out_the_support_by_nearness(drawn):
    series, rng = drawn
    times = series.times_s[0] - 1 + rng.uniform(0, np.ptp(series.times_s) + 2, 200)
    interval = series.support.index_of(series.times_s)
    for time, sample, value in zip(times, series.sample_of(times), series.at(times), strict=True):
        own = np.flatnonzero(interval == series.support.index_of(time))
        if len(own):
            assert sample == own[np.argmin(np.abs(series.times_s[own] - time))]
            assert value == pytest.approx(np.interp(time, series.times_s[own], series.values[own]), abs=1e-9)
        else:
            assert sample == -1 and np.isnan(value)
    assert series.durations_s.sum() == pytest.approx(series.support.duration_s)
    assert series.durations_s.max() <= 1
    assert series.when(series.values > 0).duration_s == pytest.approx(series.durations_s[series.values > 0].sum())


def test_angles_are_interpolated_the_short_way_and_columns_apart():
    series = Series([0, 1], [[-10, 90], [30, np.nan]], circular=True, columns=["head", "body"])
    assert series.at([0.125, 0.75]) == pytest.approx(np.array([[355, 90], [20, np.nan]]), nan_ok=True)
    assert series.column("head").circular and series.unit == "degrees"


def test_a_series_is_a_copy_with_masked_and_infinite_values_unknown():
    values = np.ma.array([1.0, 2.0, np.inf], mask=[False, True, False])
    series = Series([0, 1, 2], values)
    values[0] = 9
    assert np.asarray(series) == pytest.approx([1, np.nan, np.nan], nan_ok=True)
    with pytest.raises(ValueError, match="read-only"):
        series.values[0] = 2


def test_a_series_cut_to_nothing_still_answers():
    empty = Series([0, 1, 2], [5, 6, 7]).within(Intervals(1.2, 1.4))
    assert (len(empty), len(empty.support), len(empty.durations_s)) == (0, 0, 0)
    assert np.isnan(empty.at([1.3])).all() and empty.sample_of([1.3]).tolist() == [-1]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0, 2, 1], [1, 2, 3]), {}, "1 s follows 2 s"),
        (([0, 1], [1, 2, 3]), {}, "2 times"),
        (([0, 1], ["a", "b"]), {}, "real numbers"),
        (([0, 1], [1j, 2]), {}, "real numbers"),
        (([0, 1], [1, 2], "radians"), {"circular": True}, "degrees"),
        (([0, 1], [[1, 2], [3, 4]]), {"columns": ["x", "x"]}, "distinct"),
    ],
)
def test_a_faulty_series_is_refused(arguments, options, message):
    with pytest.raises(SpikeloomError, match=message):
        Series(*arguments, **options)


def test_an_interval_table_keeps_overlaps_and_sorts_its_columns():
    table = IntervalTable([5, 0, 1, 7], [6, 2, 3, 7], {"tone": ["c", "a", "b", "d"]})
    assert table.columns["tone"].tolist() == ["a", "b", "c", "d"]
    assert table._within(Intervals([0.5, 7], [6, 8])).columns["tone"].tolist() == ["b", "c", "d"]


def test_events_are_an_array_of_their_times():
    assert np.diff(Events([3, 1])).tolist() == [2]
