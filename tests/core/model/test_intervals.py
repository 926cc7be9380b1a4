import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spikeloom import Intervals, SpikeloomError

spans = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 8)).map(lambda pair: (pair[0], sum(pair))), max_size=6)


def build(pairs):
    return Intervals([start for start, _ in pairs], [stop for _, stop in pairs])


def seconds(pairs):
    return {second for start, stop in pairs for second in range(int(start), int(stop))}


@given(spans, spans)
def test_operations_agree_with_sets_of_seconds(first, second):
    a, b = build(first), build(second)
    assert seconds(a.intersect(b)) == seconds(first) & seconds(second)
    assert seconds(a.union(b)) == seconds(first) | seconds(second)
    assert seconds(a.subtract(b)) == seconds(first) - seconds(second)
    assert a.duration_s == len(seconds(first))
    assert set(np.flatnonzero(a.contains(np.arange(40)))) == seconds(first)


def test_touching_intervals_stay_apart_so_that_nothing_spans_them():
    trials = Intervals([0, 1], [1, 2]).intersect(Intervals(0, 10))
    assert list(trials) == [(0, 1), (1, 2)]
    assert trials.slices([0.5, 1.0, 1.5, 2.0]) == [slice(0, 1), slice(1, 3)]
    assert trials.index_of([-1, 0, 1, 2, np.nan]).tolist() == [-1, 0, 1, -1, -1]


@pytest.mark.parametrize(("starts", "stops"), [([2], [1]), ([0, 1], [2]), ([np.nan], [1]), (["a"], [1])])
def test_nonsense_is_refused(starts, stops):
    with pytest.raises(SpikeloomError):
        Intervals(starts, stops)
