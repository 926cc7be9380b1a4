import numpy as np
import pytest
from planted_pairs import driven, edges_of, poisson, recording_of, table_of

import spikeloom
from spikeloom import Intervals, Recording, Unit, UsageError
from spikeloom.toolbox import even_bin_s, uneven_bins_warning


@pytest.mark.parametrize("origin_s", [0, 5879.25, 1.7e9])
def test_counts_are_those_of_whole_ticks_and_no_lag_spans_a_gap(origin_s):
    rng = np.random.default_rng(0)
    a, b = (np.unique(rng.integers(0, 40_000, 1500)) for _ in "ab")  # of 0.5 ms, so half of all lags are on an edge
    recording = Recording(
        units=[Unit("a", origin_s + a / 2000), Unit("b", origin_s + b / 2000, support=Intervals(0, origin_s + 15))],
        support=Intervals(origin_s + np.array([0, 8.015625]), origin_s + np.array([8, 20])),
    )
    result = spikeloom.run(recording, "cross-correlogram")
    spans = [(0, 16_000), (16_032, 30_000)]
    pieces = [[ticks[(ticks >= start) & (ticks < stop)] for ticks in (a, b)] for start, stop in spans]
    lags = np.concatenate([(second - first[:, None]).ravel() for first, second in pieces])
    for source, target, sign in (("a", "b", 1), ("b", "a", -1)):
        expected = np.histogram(sign * lags, np.arange(-101.5, 101, 2))[0]
        assert result.arrays["counts"].at(source=source, target=target).tolist() == expected.tolist()
    row = result.row(source="a", target="b")
    assert row["n_source_spikes"] == sum(len(first) for first, _ in pieces)
    assert row["total_count"] / 101 == pytest.approx(row["expected_count"], rel=0.05)


@pytest.mark.slow
def test_trains_on_a_coarse_clock_are_binned_by_their_ticks():
    rng = np.random.default_rng(0)
    ticks = np.flatnonzero(rng.random(100_000) < 0.01)
    result = spikeloom.run(recording_of({"a": ticks / 1000, "b": (ticks + 3) * 0.001}, 101), "jcc")
    assert result.arrays["counts"].at(pair="a -> b", lag_s=0.003) == len(ticks)


@pytest.mark.parametrize("clock_hz", [500, 1000, 1250, 24414.0625, 30000, None])
def test_the_clock_is_read_from_the_spikes(clock_hz):
    times_s = poisson(np.random.default_rng(0), 30, 100)
    unit = Unit("a", np.round(np.rint(times_s * clock_hz) / clock_hz, 6) if clock_hz else times_s)
    assert bool(uneven_bins_warning(unit, 0.001)) == (clock_hz in (500, 1250))
    assert even_bin_s(unit, 0.001) == pytest.approx({500: 0.002, 1250: 0.0016}.get(clock_hz, 0.001))


def test_bins_finer_than_the_clock_are_refused():
    rng = np.random.default_rng(0)
    recording = recording_of([np.unique(np.rint(poisson(rng, 10, 100) * 500)) / 500 for _ in "ab"], 100)
    with pytest.raises(UsageError, match=r"clock of 2 ms.*bin_s=0\.002"):
        spikeloom.run(recording, "jcc")
    assert table_of(recording, "jcc", bin_s=0.002)["p_value"].min() > 0.001


def test_jcc_finds_a_planted_lag_and_its_size():
    rng = np.random.default_rng(0)
    a = poisson(rng, 8, 300)
    recording = recording_of({"a": a, "b": driven(rng, a, 5, 300, 0.1, 0.012, 0), "c": poisson(rng, 5, 300)}, 300)
    result = spikeloom.run(recording, "jcc", n_curves=0)
    assert edges_of(result.table) == {("a", "b"): 1, ("b", "a"): 1}
    assert result.arrays["corrected"].axes["pair"].tolist() == ["a -> b", "b -> a"]
    assert (result.row(source="a", target="b")["lag_s"], result.row(source="b", target="a")["lag_s"]) == (0.012, -0.012)
    assert result.row(source="a", target="b")["excess_per_spike"] == pytest.approx(0.1 * 10 / 11, rel=0.15)

    basic = spikeloom.run(recording, "jcc", jitter="basic").arrays
    boxed = np.convolve(basic["counts"].at(pair="a -> b"), np.ones(11) / 11, "valid")
    assert basic["jitter_mean"].at(pair="a -> b")[5:-5] == pytest.approx(boxed, abs=0.05)
