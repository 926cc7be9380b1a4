"""The toolbox's functions on spike trains, beside pynapple's."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import combinations

import numpy as np

from benchmarks.machine import cpu_time_s
from benchmarks.table import Peers, Row
from spikeloom import Intervals, Unit, toolbox

N_UNITS, DURATION_S, N_EVENTS = 20, 1800, 200
SUPPORT = Intervals(np.arange(0, DURATION_S, 180), np.arange(170, DURATION_S, 180))


def rows(peers: Peers) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    events_s = _times_s(rng, N_EVENTS)
    units = [
        Unit(str(number), _times_s(rng, int(rate_hz * DURATION_S)), support=SUPPORT)
        for number, rate_hz in enumerate(np.geomspace(0.5, 20, N_UNITS))
    ]
    theirs = _with_pynapple(units, events_s) if find_spec("pynapple") else {}
    for task, work in _with_toolbox(units, events_s).items():
        peer_s = _best_s(theirs[task]) if task in theirs else None
        yield Row(f"{task}, {N_UNITS} units, {DURATION_S // 60} min", _best_s(work), None, "pynapple", peer_s)


def _with_toolbox(units: list[Unit], events_s: np.ndarray) -> dict[str, Callable[[], object]]:
    edges_s = np.linspace(-1, 1, 201)
    return {
        "counts in 10 ms bins": partial(toolbox.count_spikes, units, 0.01, SUPPORT),
        "intervals": lambda: [toolbox.spike_intervals(unit) for unit in units],
        "cross-correlograms": lambda: [toolbox.correlogram(*pair, 0.001, 0.05) for pair in combinations(units, 2)],
        "autocorrelograms": lambda: [toolbox.correlogram(unit, unit, 0.002, 0.35) for unit in units],
        "lags from events": lambda: [toolbox.align_spikes(unit, events_s, 1, 1) for unit in units],
        "peri-event histograms": lambda: [toolbox.peri_event_histogram(unit, events_s, edges_s) for unit in units],
    }


def _with_pynapple(units: list[Unit], events_s: np.ndarray) -> dict[str, Callable[[], object]]:
    import pynapple as nap

    support = nap.IntervalSet(SUPPORT.starts_s, SUPPORT.stops_s)
    trains = {number: nap.Ts(unit.times_s.copy(), time_support=support) for number, unit in enumerate(units)}
    group, events = nap.TsGroup(trains, time_support=support), nap.Ts(events_s, time_support=support)
    return {
        "counts in 10 ms bins": partial(group.count, 0.01),
        "intervals": group.time_diff,
        "cross-correlograms": partial(nap.compute_crosscorrelogram, group, 0.001, 0.05),
        "autocorrelograms": partial(nap.compute_autocorrelogram, group, 0.002, 0.35),
        "lags from events": partial(nap.compute_perievent, group, events, (-1, 1)),
        "peri-event histograms": partial(nap.compute_eventcorrelogram, group, events, 0.01, 1),
    }


def _times_s(rng: np.random.Generator, count: int) -> np.ndarray:
    times_s = np.sort(rng.uniform(0, DURATION_S, count))
    return times_s[SUPPORT.contains(times_s)]


def _best_s(work: Callable[[], object]) -> float:
    """The first run also compiles."""
    return min(cpu_time_s(work) for _ in range(3))
