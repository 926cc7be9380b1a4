from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spikeloom import Intervals, SpikeloomError
from spikeloom.toolbox import flags_to_runs, runs_to_flags

origins = st.sampled_from([0, 1_700_000_000])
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


@given(st.lists(st.booleans(), max_size=12))
def test_runs_are_the_groups_of_true_flags(flags):
    groups = [list(group) for held, group in groupby(range(len(flags)), flags.__getitem__) if held]
    firsts, lasts = flags_to_runs(flags)
    assert list(zip(firsts, lasts, strict=True)) == [(group[0], group[-1] + 1) for group in groups]
    assert runs_to_flags(firsts.tolist(), lasts.tolist(), len(flags)).tolist() == flags


@given(spans, st.dictionaries(st.integers(0, 38), st.booleans()), origins)
def test_from_flags_gives_each_moment_the_flag_of_the_nearest_sample_in_its_interval(pairs, flags, origin):
    times, expected = sorted(flags), []
    for start, stop in build(pairs):
        if own := [time for time in times if start <= time < stop]:
            halves = np.arange(start, stop, 0.5)
            nearest = [own[np.abs(np.array(own) - half - 0.25).argmin()] for half in halves]
            for held, run in groupby(zip(halves, nearest, strict=True), lambda pair: flags[pair[1]]):
                covered = [half for half, _ in run]
                expected += [(origin + covered[0], origin + covered[-1] + 0.5)] * held
    held = np.array([flags[time] for time in times], bool)
    assert list(Intervals.from_flags(np.add(times, origin), held, build(np.add(pairs, origin)))) == expected


def test_from_flags_spans_no_pause_in_the_samples():
    assert list(Intervals.from_flags([0, 1, 2, 50, 51], [False, True, True, True, False])) == [(0.5, 3), (50, 50.5)]


@given(spans, st.integers(0, 5), st.integers(0, 8), origins)
def test_merge_and_drop_agree_with_whole_milliseconds(pairs, least, most, origin):
    def in_seconds(milliseconds):
        return build(origin + np.array(milliseconds) / 1000)

    whole, merged = list(build(pairs)), []
    for start, stop in whole:
        merged.append((merged.pop()[0] if merged and start - merged[-1][1] <= least else start, stop))
    assert in_seconds(whole).merge(least / 1000) == in_seconds(merged)
    kept = [(start, stop) for start, stop in whole if least <= stop - start <= most]
    assert in_seconds(whole).drop(shorter_than_s=least / 1000, longer_than_s=most / 1000) == in_seconds(kept)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Intervals.from_flags([0, 1], [True]),
        lambda: Intervals.from_flags([0, 1], [0.2, 3]),
        lambda: Intervals.from_flags([1, 0], [True, True]),
        lambda: Intervals(0, 1).merge(np.nan),
        lambda: Intervals(0, 1).merge(-1),
        lambda: Intervals(0, 1).drop(shorter_than_s=np.nan),
        lambda: flags_to_runs([0, 2, 1]),
        lambda: runs_to_flags([0, 1], [2, 3], 5),
    ],
)
def test_wrong_flags_and_limits_are_refused(call):
    with pytest.raises(SpikeloomError):
        call()
