"""The windows within which spikes are jittered."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from spikeloom import Unit
from spikeloom.plugins.connectivity._pairs.params import JitterParams
from spikeloom.plugins.connectivity._pairs.timeline import Timeline
from spikeloom.toolbox import Integers

# Smaller p-values are reported as this. It survives any correction for 100,000 units.
SMALLEST_P = 1e-12


class Windows(NamedTuple):
    """Those that hold spikes, in order. Under basic jitter each spike has its own, and they can overlap."""

    spikes: Integers
    firsts: Integers
    widths: Integers
    counts: Integers


class Jitter:
    """The first ``skipped`` bins of each interval take no part."""

    def __init__(self, params: JitterParams, skipped: int = 0) -> None:
        self._width, self._basic, self._skipped = params.jitter_bins, params.jitter == "basic", skipped
        self._known: WeakKeyDictionary[Timeline, dict[str, Windows]] = WeakKeyDictionary()

    def windows(self, timeline: Timeline, train: Integers) -> Windows:
        spikes = timeline.after(train, self._skipped)
        interval = timeline.interval_of(spikes)
        starts, stops = timeline.starts[interval] + self._skipped, timeline.stops[interval]
        if self._basic:
            firsts = np.maximum(spikes - self._width // 2, starts)
            return Windows(
                spikes, firsts, np.minimum(spikes + self._width // 2 + 1, stops) - firsts, np.ones_like(spikes)
            )
        firsts, leaders, counts = np.unique(spikes - (spikes - starts) % self._width, True, False, True)
        return Windows(spikes, firsts, np.minimum(stops[leaders] - firsts, self._width), counts)

    def of_unit(self, timeline: Timeline, unit: Unit, source: Integers, blind: int) -> Windows:
        """The windows of the unit's spikes that lie more than ``blind`` bins from those of the source."""
        from spikeloom.plugins.connectivity._pairs.counting import visible

        if blind >= 0:
            return self.windows(timeline, visible(timeline.train(unit), source, blind))
        known = self._known.setdefault(timeline, {})
        if unit.name not in known:
            known[unit.name] = self.windows(timeline, timeline.train(unit))
        return known[unit.name]
