"""What an analysis gets besides its data and parameters."""

import logging
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import CannotCompute, SpikeloomError, UsageError, described, listed
from spikeloom.files.digests import FILE, file_digest
from spikeloom.files.machine import usable_bytes
from spikeloom.model.columns import columns_of, table_of
from spikeloom.model.digest import digest
from spikeloom.model.events import Events
from spikeloom.model.progress import Progress
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.model.spikes import Unit
from spikeloom.model.text import storable
from spikeloom.runner.references import events_named, only_events

if TYPE_CHECKING:
    import pandas as pd

_log = logging.getLogger(__name__)
Item = TypeVar("Item")
Answer = TypeVar("Answer")
Row = Mapping[str, Any]


class Rows:
    """What a function returned for each unit or pair: single values for the table, and arrays to stack."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        arrays = {name for row in self._rows for name, value in row.items() if _is_array(value)}
        rows = [{name: _single(row[name]) for name in row if name not in arrays} for row in self._rows]
        return table_of(columns_of(pd.DataFrame(rows, dtype=object)))

    def stack(self, name: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
        """One array, ``(row, *shape)``, with NaN for the rows that have none."""
        stacked = np.full((len(self._rows), *shape), np.nan)
        for index, row in enumerate(self._rows):
            if name in row:
                if np.shape(row[name]) != tuple(shape):
                    raise ValueError(f"{name!r} has the shape {np.shape(row[name])}, not {shape}")
                stacked[index] = row[name]
        return stacked

    def ragged(self, name: str) -> list[NDArray[Any]]:
        """Each row's one-dimensional array, empty for the rows that have none."""
        return [np.asarray(row.get(name, ())) for row in self._rows]


class Context:
    """Randomness, threads, progress, warnings and the results of dependencies. The runner makes it."""

    def __init__(
        self,
        name: str,
        recording: Recording,
        seed: int,
        jobs: int,
        results: Mapping[str, Result],
        progress: Progress,
        optional: Collection[str] = (),
        referred: Mapping[str, Result] | None = None,
        whole: Recording | None = None,
    ) -> None:
        self._name = name
        self._recording = recording
        self._seed = seed
        self._jobs = jobs
        self._results = results
        self._progress = progress
        self._optional = optional
        self._whole = whole or recording
        self._files: dict[str, str] = {}
        self._referred = referred or {}
        self._warnings: set[str] = set()
        self._crashes: dict[str, Exception] = {}
        self._worker = threading.local()

    @property
    def jobs(self) -> int:
        """How many threads the analysis may use."""
        return self._jobs

    def rng(self, *keys: Unit | str | int) -> np.random.Generator:
        """A new generator that depends only on the seed, the analysis and the keys, such as a unit.

        With a key for each unit or pair, an answer does not change with ``--jobs`` or ``--units``.
        """
        names = [key.name if isinstance(key, Unit) else str(key) for key in keys]
        return np.random.Generator(np.random.PCG64(int(digest(self._seed, self._name, names), 16)))

    def warn(self, message: str) -> None:
        """Tells the user, now and in every report."""
        self._warnings.add(storable(message))

    def result(self, name: str) -> Result:
        """The result of an analysis named in ``depends``, for the same units, epoch and sorting."""
        if name not in self._results:
            raise LookupError(f"{name!r} is not among the declared dependencies: {listed(self._results)}")
        return self._results[name]

    def optional_result(self, name: str) -> Result | None:
        """Like ``result``, for an analysis named in ``optional``. None if it was not wanted, or could not run."""
        return self._results.get(name) if name in self._optional else self.result(name)

    def stored_result(self, name: str) -> Result | None:
        """A result that ``refers`` names, as it was stored, whatever its selection. None if there is no such result."""
        return self._referred.get(name)

    def original_units(self) -> tuple[Unit, ...]:
        """All of the lab's own units, within the time analysed, whatever ``--units`` and ``--sorting`` say."""
        return self._whole.select(epoch=self._recording.support).units

    def events(self, name: str) -> Events:
        """The events that a user's name stands for, within the time analysed.

        It names events of the recording, the starts of "trials" or of an epoch, or a stored result that ``refers``
        names. That gives its ``time_s`` if it has a row per event, and otherwise the starts of its intervals.
        ``NAME:COLUMN=VALUE`` keeps the events or trials that have this value.
        """
        return events_named(name, self._recording, self._referred)

    def events_name(self, name: str | None) -> str:
        """``name`` or, if the user gave none, that of the recording's only set of events."""
        return only_events(self._recording) if name is None else name

    def source(self, path: str | Path) -> Path:
        """Declares a file that a parameter names, before it is read. The result is reused only while it is the same."""
        if not (checksum := file_digest(Path(path))):
            raise SpikeloomError(f"Cannot read {path}, which {self._name} needs. Check the path and its permissions.")
        self._files[FILE + storable(str(path))] = checksum
        return Path(path)

    def require_memory(self, n_bytes: float, remedy: str) -> None:
        """Refuses the request if arrays of this size could not fit. Call it before making them."""
        if not n_bytes <= (usable := usable_bytes()):
            raise UsageError(
                f"{self._name} would need {n_bytes / 1e9:,.1f} GB of memory for {self._recording.name}, and may use "
                f"{usable / 1e9:,.1f} GB. {remedy}"
            )

    def progress(self, items: Collection[Item]) -> Iterator[Item]:
        """The items, one by one, with a progress bar."""
        with self._progress(self._name, len(items)) as advance:
            for item in items:
                yield item
                advance(1)

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """``function`` of each item, in order, on ``jobs`` threads and with a progress bar."""
        queue = list(items)
        if getattr(self._worker, "busy", False):  # a map inside a map must not multiply the threads
            return [function(item) for item in queue]
        with self._progress(self._name, len(queue)) as advance:

            def work(item: Item) -> Answer:
                self._worker.busy = True
                try:
                    answer = function(item)
                finally:
                    self._worker.busy = False
                advance(1)
                return answer

            if self._jobs == 1:
                return [work(item) for item in queue]
            with ThreadPoolExecutor(self._jobs) as pool:
                return list(pool.map(work, queue))

    def map_units(self, function: Callable[[Unit], Row]) -> Rows:
        """A row for each unit. Where ``function`` raises, that unit gets NaN and a reason, and the others go on."""
        return self._rows(function, [{"unit": unit} for unit in self._recording.units])

    def map_pairs(
        self, function: Callable[[Unit, Unit], Row], pairs: Iterable[tuple[Unit, Unit]] | None = None
    ) -> Rows:
        """Like ``map_units``, for ``function(source, target)`` on these pairs, or else on all ordered pairs."""
        chosen = permutations(self._recording.units, 2) if pairs is None else pairs
        return self._rows(function, [{"source": source, "target": target} for source, target in chosen])

    def _rows(self, function: Callable[..., Row], arguments: list[dict[str, Unit]]) -> Rows:
        def row(units: dict[str, Unit]) -> Row:
            keys = {column: unit.name for column, unit in units.items()}
            try:
                return {**function(*units.values()), **keys}
            except CannotCompute as refusal:
                return {**refusal.known, **keys, "reason": refusal.reason}
            except (SpikeloomError, MemoryError):
                raise
            except Exception as error:
                _log.debug("%s failed on %s", self._name, keys, exc_info=True)
                self._crashes["→".join(keys.values())] = error
                return {**keys, "reason": f"The analysis failed: {described(error)}"}

        crashed_before = len(self._crashes)
        rows = self.map(row, arguments)
        if rows and len(self._crashes) - crashed_before == len(rows):
            raise next(iter(self._crashes.values()))
        return Rows(rows)


def _is_array(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _single(value: object) -> object:
    return value.item() if isinstance(value, np.ndarray | np.generic) else value
