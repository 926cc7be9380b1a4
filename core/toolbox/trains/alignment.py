"""Spikes around events."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Floats, Integers, checked_times
from spikeloom.model.events import SHORT_GAP_S, Events
from spikeloom.model.named_array import Array
from spikeloom.model.spikes import Unit
from spikeloom.toolbox.trains.arguments import require_duration, require_room, require_unit
from spikeloom.toolbox.trains.binning import rounding_error_s

_BLOCK_VALUES = 2**20


def align_spikes(
    unit: Unit, events: Events | ArrayLike, before_s: float, after_s: float, *, max_gap_s: float = SHORT_GAP_S
) -> Array:
    """The lag of each spike from each event near it, in seconds: the dots of a raster.

    No lag spans a long gap in the unit's support, so a window may be cut short. ``count_aligned_spikes`` tells where.

    Args:
        unit: The unit.
        events: The events, or their times in seconds.
        before_s: The window starts this many seconds before each event.
        after_s: It stops, and excludes, this many seconds after.
        max_gap_s: A gap of up to this many seconds, such as a blanked artefact, does not end a window.

    Returns:
        An Array with a value per spike and event. Its axis "event" gives the event's place in ``events``, from 0.

    Example:
        >>> lags = align_spikes(spikeloom.Unit("a", [0.75, 1.5, 5.25]), [1, 3, 5], before_s=0.5, after_s=1)
        >>> lags.axes["event"], lags.values
        (array([0, 0, 2]), array([-0.25,  0.5 ,  0.25]))
    """
    require_duration("before_s", before_s, zero=True)
    require_duration("after_s", after_s, zero=True)
    event, lags_s = _Windows(unit, events, max_gap_s).lags(-before_s, after_s)
    return Array(lags_s, {"event": event}, unit="s", description="Time from the event")


def count_aligned_spikes(
    unit: Unit, events: Events | ArrayLike, edges_s: ArrayLike, *, max_gap_s: float = SHORT_GAP_S
) -> Array:
    """The number of spikes in each bin around each event.

    Args:
        unit: The unit.
        events: The events, or their times in seconds.
        edges_s: Rising edges of the bins, in seconds from the event. A bin holds its lower edge.
        max_gap_s: A gap of up to this many seconds, such as a blanked artefact, does not end a window.

    Returns:
        An Array with the axes "event_s" and "lag_s", the centres of the bins. It is NaN unless the unit was observed
        throughout the bin, and no long gap lies between the event and the bin.

    Example:
        >>> unit = spikeloom.Unit("a", [0.75, 1.5, 5.25], support=spikeloom.Intervals(0, 5.5))
        >>> count_aligned_spikes(unit, [1, 5], edges_s=[-1, 0, 1]).values
        array([[ 1.,  1.],
               [ 0., nan]])
    """
    windows, edges = _Windows(unit, events, max_gap_s), _checked_edges(edges_s)
    require_room(3 * len(windows.events_s) * len(edges), "Use fewer bins or events.")
    counts = np.diff(windows.n_before(edges), axis=1)
    observed = (edges[:-1] + windows.rounding_s >= (windows.starts_s - windows.events_s)[:, None]) & (
        edges[1:] - windows.rounding_s <= (windows.stops_s - windows.events_s)[:, None]
    )
    for events_near, missed_s in windows.missed_s(edges):
        observed[events_near] &= missed_s <= windows.rounding_s
    axes = {"event_s": windows.events_s, "lag_s": (edges[:-1] + edges[1:]) / 2}
    return Array(np.where(observed, counts, np.nan), axes, unit="spikes", description="Spikes per bin")


def peri_event_histogram(
    unit: Unit, events: Events | ArrayLike, edges_s: ArrayLike, *, max_gap_s: float = SHORT_GAP_S
) -> Array:
    """The mean firing rate around events, in Hz: the spikes in each bin over the time for which it was observed.

    An event near a long gap counts for the lags on its own side of the gap, and one in such a gap for none.

    Args:
        unit: The unit.
        events: The events, or their times in seconds.
        edges_s: Rising edges of the bins, in seconds from the event. A bin holds its lower edge.
        max_gap_s: A gap of up to this many seconds, such as a blanked artefact, does not end a window.

    Returns:
        An Array with the axis "lag_s", the centres of the bins. It is NaN where a bin was never observed.

    Example:
        >>> unit = spikeloom.Unit("a", [0.75, 1.25, 1.5, 5.25], support=spikeloom.Intervals(0, 5.5))
        >>> peri_event_histogram(unit, [1, 5], edges_s=[-1, 0, 1]).values
        array([0.5, 2. ])
    """
    windows, edges = _Windows(unit, events, max_gap_s), _checked_edges(edges_s)
    _, lags_s = windows.lags(edges[0], edges[-1])
    bins = np.searchsorted(edges[1:-1], lags_s + windows.rounding_s, side="right")
    until_stops_s, until_starts_s = (
        _covered_s(ends_s - windows.events_s, edges) for ends_s in (windows.stops_s, windows.starts_s)
    )
    observed_s = until_stops_s - until_starts_s - sum(missed_s.sum(axis=0) for _, missed_s in windows.missed_s(edges))
    observed_s[observed_s <= windows.rounding_s * max(1, len(windows.events_s))] = np.nan
    rates_hz = np.bincount(bins, minlength=len(edges) - 1) / observed_s
    return Array(rates_hz, {"lag_s": (edges[:-1] + edges[1:]) / 2}, unit="Hz", description="Rate")


class _Windows:
    """Events, each with the start and the stop of the unit's observation around it; these are equal in a long gap."""

    def __init__(self, unit: Unit, events: Events | ArrayLike, max_gap_s: float) -> None:
        require_unit("unit", unit)
        require_duration("max_gap_s", max_gap_s, zero=True)
        self._times_s, self.events_s = unit.times_s, checked_times(np.atleast_1d(np.asarray(events)), "Event times")
        self.rounding_s = rounding_error_s(self.events_s)
        joined = unit.support.merge(max_gap_s) if max_gap_s and len(unit.support) > 1 else unit.support
        self._short_gaps = joined.subtract(unit.support)
        if self._short_gaps:
            self._times_s = self._times_s[unit.support.contains(self._times_s)]
        interval = joined.index_of(self.events_s + self.rounding_s)
        self.starts_s, self.stops_s = (
            np.where(interval >= 0, np.append(ends_s, 0)[interval], self.events_s)
            for ends_s in (joined.starts_s, joined.stops_s)
        )

    def n_before(self, edges_s: Floats) -> Integers:
        """How many spikes precede each edge around each event, with the edges held within the observation."""
        times_s = np.add.outer(self.events_s, edges_s) - self.rounding_s
        return np.searchsorted(self._times_s, times_s.clip(self.starts_s[:, None], self.stops_s[:, None]))

    def missed_s(self, edges_s: Floats) -> Iterator[tuple[Integers, Floats]]:
        """In blocks, the events whose windows hold short gaps, and the seconds that those take from each bin."""
        lost_s = np.diff(self._short_gaps.elapsed_s(np.add.outer(self.events_s, edges_s[[0, -1]])))
        near, step = np.flatnonzero(lost_s), max(1, _BLOCK_VALUES // len(edges_s))
        for block in (near[first : first + step] for first in range(0, len(near), step)):
            times_s = np.add.outer(self.events_s[block], edges_s).clip(
                self.starts_s[block, None], self.stops_s[block, None]
            )
            yield block, np.diff(self._short_gaps.elapsed_s(times_s))

    def lags(self, start_s: float, stop_s: float) -> tuple[Integers, Floats]:
        firsts, lasts = self.n_before(np.array([start_s, stop_s])).T
        require_room(4 * int(np.sum(lasts - firsts)), "Shorten the window, or use fewer events.")
        event = np.repeat(np.arange(len(firsts)), lasts - firsts)
        spike = np.arange(len(event)) + (lasts - np.cumsum(lasts - firsts))[event]
        return event, self._times_s[spike] - self.events_s[event]


def _covered_s(ends_s: Floats, edges_s: Floats) -> Floats:
    """For each bin, the length of it that lies before each of the ends, summed over the ends."""
    ends_s = ends_s.clip(edges_s[0], edges_s[-1])
    bins = np.searchsorted(edges_s, ends_s, side="right") - 1
    n_later = len(ends_s) - np.bincount(bins, minlength=len(edges_s)).cumsum()
    return np.asarray(n_later[:-1] * np.diff(edges_s) + np.bincount(bins, ends_s - edges_s[bins], len(edges_s))[:-1])


def _checked_edges(edges_s: ArrayLike) -> Floats:
    edges = np.asarray(edges_s, np.float64)
    if edges.ndim != 1 or len(edges) < 2 or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
        raise UsageError("edges_s must be two or more finite times in rising order, such as np.linspace(-1, 1, 41).")
    return edges
