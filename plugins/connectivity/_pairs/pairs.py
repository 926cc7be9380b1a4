"""All ordered pairs of the chosen units, each over the time in which both were observed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil

import numpy as np

from spikeloom import CannotCompute, Context, Recording, Unit, UsageError
from spikeloom.plugins.connectivity._common.relevance import check_dead_time
from spikeloom.plugins.connectivity._pairs.arrays import Columns, Indices
from spikeloom.plugins.connectivity._pairs.params import EdgeParams, PairParams
from spikeloom.plugins.connectivity._pairs.selection import chosen_units, time_within_speeds
from spikeloom.plugins.connectivity._pairs.timeline import Timeline
from spikeloom.toolbox import Flags, Integers, clock_tick_s, uneven_bins_warning

NOT_BLIND = -1
_BYTES_PER_ROW = 1000  # of a table, on its way to the file


@dataclass(frozen=True)
class Block:
    """One source, and targets that share a timeline with it. Lags of up to ``blind`` bins cannot be observed."""

    timeline: Timeline
    source: Unit
    targets: list[Unit]
    blind: int


class Pairs:
    """Values of pairs are held as arrays (source, target, ...). ``reach`` is the longest lag of interest, in bins."""

    def __init__(
        self, recording: Recording, params: PairParams, context: Context, reach: int, bin_s: float | None = None
    ) -> None:
        self.units = chosen_units(recording, params, context)
        if len(self.units) < 2:
            raise CannotCompute(f"A pair needs two units, and there {'is one' if self.units else 'are none'}")
        self.names = np.array([unit.name for unit in self.units], dtype=object)
        self.bin_s = bin_s or params.bin_s
        self._context, self._min_spikes = context, params.min_spikes
        self.require_memory(0)
        groups = np.array([unit.group for unit in self.units])
        self.same_tetrode: Flags = (groups[:, None] == groups) & (groups != "")
        dead_s = params.dead_time_s if isinstance(params, EdgeParams) else 0
        if isinstance(params, EdgeParams):
            check_dead_time(params, context, self.units)
        self.blind = ceil(dead_s / self.bin_s - 1e-6) if dead_s else NOT_BLIND
        self.reasons = np.full(self.same_tetrode.shape, "", dtype=object)

        known: dict[bytes, int] = {}
        keys = [np.r_[unit.support.starts_s, unit.support.stops_s].tobytes() for unit in self.units]
        self._alike = np.array([known.setdefault(key, index) for index, key in enumerate(keys)])
        moving = time_within_speeds(recording, params)

        @lru_cache(maxsize=16)
        def timeline(first: int, second: int) -> Timeline:
            shared = self.units[first].support.intersect(self.units[second].support)
            return Timeline(shared if moving is None else shared.intersect(moving), self.bin_s, reach)

        self._timeline = timeline

    def require_memory(self, bytes_per_pair: float) -> None:
        n_bytes = len(self.units) ** 2 * (_BYTES_PER_ROW + bytes_per_pair)
        self._context.require_memory(n_bytes, "Choose fewer units with --units, or fewer lags.")

    def check_clock(self, *, refuse: bool) -> None:
        if message := uneven_bins_warning(self.units, self.bin_s):
            if refuse and clock_tick_s(self.units) > self.bin_s:
                raise UsageError(message)
            self._context.warn(message)

    def check_bins(self) -> None:
        """Tests take every bin to be as likely as its neighbour to hold a spike, and to hold at most one."""
        self.check_clock(refuse=True)
        crowded = []
        for index, unit in enumerate(self.units):
            if len(self.timeline(index, index).train(unit)) < 0.95 * len(self.timeline(index, index).bins(unit)):
                crowded.append(unit.name)
        if crowded:
            self._context.warn(
                f"A bin counts as one spike however many it holds, which loses over 5% of the spikes of {len(crowded)} "
                f"of the units, such as {crowded[0]}. Lower bin_s."
            )

    def timeline(self, source: int, target: int) -> Timeline:
        return self._timeline(*sorted((self._alike[source], self._alike[target])))

    def block(self, source: int, targets: Sequence[int] | Integers) -> Block:
        blind = self.blind if self.same_tetrode[source, targets[0]] else NOT_BLIND
        return Block(self.timeline(source, targets[0]), self.units[source], [self.units[i] for i in targets], blind)

    def map(self, measure: Callable[[Block], Columns], wanted: Flags | None = None) -> Columns:
        """``measure`` gives arrays with a row per target. Pairs that are not measured are NaN."""
        gathered: Columns = {}
        for source, targets, columns in self._measured(measure, wanted):
            for name, values in columns.items():
                if name not in gathered:
                    shape = (*self.reasons.shape, *values.shape[1:])
                    gathered[name] = np.full(shape, np.nan, values.dtype)
                gathered[name][source, targets] = values
        return gathered

    def details(self, measure: Callable[[Block], Columns], wanted: Flags) -> tuple[Indices, Columns]:
        """Like ``map`` for a few pairs: their sources and targets, and arrays with a row for each."""
        parts = list(self._measured(measure, wanted))
        edges = np.array([(source, target) for source, targets, _ in parts for target in targets], int).reshape(-1, 2)
        names = parts[0][2] if parts else ()
        return (edges[:, 0], edges[:, 1]), {
            name: np.concatenate([columns[name] for *_, columns in parts]) for name in names
        }

    def _measured(
        self, measure: Callable[[Block], Columns], wanted: Flags | None
    ) -> Iterator[tuple[int, Integers, Columns]]:
        chosen = ~np.eye(len(self.units), dtype=bool) if wanted is None else wanted

        def of_source(source: int) -> list[tuple[int, Integers, Columns]]:
            kinds = 2 * self._alike + self.same_tetrode[source]
            blocks = (np.flatnonzero(chosen[source] & (kinds == kind)) for kind in np.unique(kinds[chosen[source]]))
            usable = (self._with_enough_spikes(source, targets) for targets in blocks)
            return [(source, targets, measure(self.block(source, targets))) for targets in usable if len(targets)]

        answers = self._context.map(of_source, np.flatnonzero(chosen.any(axis=1)).tolist())
        while answers:  # each is let go once it is used, so that the result is not held twice
            yield from answers.pop(0)

    def _with_enough_spikes(self, source: int, targets: Integers) -> Integers:
        timeline = self.timeline(source, targets[0])
        counts = np.array([len(timeline.positions(self.units[index])) for index in (source, *targets)])
        few = np.minimum(counts[0], counts[1:]) < self._min_spikes
        self.reasons[source, targets[few]] = f"A unit has fewer than {self._min_spikes} spikes in the time analysed"
        return np.asarray(targets[~few])
