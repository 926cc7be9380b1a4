"""CPU time of tuning curves and of their shift test beside pynapple's, on the session ec013.527 of CRCNS hc-2."""

import importlib.util
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import spikeloom
from benchmarks.machine import cpu_time_s, real
from benchmarks.table import Peers, Row
from spikeloom import Series, Unit
from spikeloom.toolbox import information, occupancy, shift_test, tuning_curve

N_SHUFFLES = 500
N_BINS = 40


class Ours:
    """Each call starts from a new series, so it pays for the binning."""

    def __init__(self, series: Series, edges: list[np.ndarray]) -> None:
        self.series, self.edges = series, edges if len(edges) == 2 else edges[0]

    def curves(self, units: list[Unit]) -> float:
        series = replace(self.series)
        return cpu_time_s(lambda: [tuning_curve(unit, series, self.edges) for unit in units])

    def test(self, units: list[Unit]) -> float:
        series = replace(self.series)

        def score(unit: Unit) -> float:
            return information(tuning_curve(unit, series, self.edges), occupancy(unit, series, self.edges))

        return cpu_time_s(lambda: [shift_test(unit, score, n=N_SHUFFLES, rng=0) for unit in units])


class Pynapple:
    """All units go through each call together. Its objects are made outside the clock, as ours are."""

    def __init__(self, series: Series, edges: list[np.ndarray]) -> None:
        import pynapple

        self.nap, self.edges = pynapple, edges
        self.support = pynapple.IntervalSet(series.times_s[0], series.times_s[-1])
        known = np.isfinite(series.values.reshape(len(series), -1)).all(axis=1)
        kind = pynapple.TsdFrame if series.columns else pynapple.Tsd
        self.feature = kind(series.times_s[known], series.values[known], time_support=self.support)

    def curves(self, units: list[Unit]) -> float:
        return cpu_time_s(self.nap.compute_tuning_curves, self._group(units), self.feature, self.edges)

    def test(self, units: list[Unit]) -> float:
        group, longest_s = self._group(units), self.support.tot_length() - 2

        def loop() -> None:
            for _ in range(N_SHUFFLES):
                moved = self.nap.shift_timestamps(group, min_shift=2, max_shift=longest_s, mode="wrap")
                self.nap.compute_mutual_information(self.nap.compute_tuning_curves(moved, self.feature, self.edges))

        return cpu_time_s(loop)

    def _group(self, units: list[Unit]) -> object:
        trains = {index: self.nap.Ts(unit.times_s) for index, unit in enumerate(units)}
        return self.nap.TsGroup(trains, time_support=self.support)


def best(timed: Callable[[list[Unit]], float], units: list[Unit], repeats: int) -> float:
    return min(timed(units) for _ in range(repeats))


def named(units: list[Unit]) -> str:
    return f"{len(units)} units" if len(units) > 1 else f"one unit of {len(units[0].times_s):,} spikes"


def rows(peers: Peers) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        spikeloom.convert(real("neuroscope/hc2-ec013.527"), Path(folder, "a.nwb"), arena_width_cm=180)
        recording = spikeloom.open(Path(folder, "a.nwb")).select()
        units, position = sorted(recording.units, key=lambda unit: len(unit.times_s)), recording.tracking.position
    edges = [np.linspace(np.nanmin(values), np.nanmax(values), N_BINS + 1) for values in position.values.T]
    median, busiest = [units[len(units) // 2]], units[-1:]
    for series, bins in ((position.column("x"), edges[:1]), (position, edges)):
        ours, shape = Ours(series, bins), " × ".join([str(N_BINS)] * len(bins))
        theirs = Pynapple(series, bins) if importlib.util.find_spec("pynapple") else None
        for chosen in (median, units):
            task, peer_s = f"`tuning_curve` of {named(chosen)}, {shape} bins", theirs and best(theirs.curves, chosen, 9)
            yield Row(task, best(ours.curves, chosen, 9), None, "pynapple", peer_s)
        chosen = median if len(bins) == 2 else busiest
        task = f"`shift_test` of information, {N_SHUFFLES} shifts of {named(chosen)}, {shape} bins"
        yield Row(task, best(ours.test, chosen, 3), None, "a loop in pynapple", theirs and theirs.test(chosen))
