"""From --units, --epoch and --sorting to the part of the recording that they mean, and the results that they used."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from spikeloom.errors import UsageError, listed
from spikeloom.files.digests import FILE, input_digests
from spikeloom.model.intervals import Intervals
from spikeloom.model.provenance import UsedResult
from spikeloom.model.recording import Recording
from spikeloom.model.selectors.time import select_time
from spikeloom.model.selectors.units import select_units
from spikeloom.runner.used_results import UsedResults


@dataclass(frozen=True)
class Selection:
    """``units``, ``epoch_name`` and ``sorting_name`` have one spelling each, so that equal requests compare equal.

    ``whole`` is the recording before any selection, and ``source`` what the units and the epoch are taken from.
    """

    whole: Recording
    source: Recording
    units: tuple[str, ...] | None
    epoch_name: str | None
    epoch: Intervals | None
    sorting_name: str | None
    used: tuple[UsedResult, ...]

    def view(self) -> Recording:
        """A new view, which can tell what was read of it. All views share the selected data."""
        return self._selected._with()

    def digests(self, parts: Iterable[str]) -> dict[str, str]:
        """As ``input_digests``. That of a part of the recording is computed once, and that of a file each time."""
        names = list(parts)
        fresh = [part for part in names if part not in self._digests or part.startswith(FILE)]
        self._digests.update(input_digests(self._selected, fresh))
        return {part: self._digests[part] for part in names}

    @cached_property
    def _selected(self) -> Recording:
        return self.source.select(units=self.units, epoch=self.epoch)

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {}


def resolve(recording: Recording, units: Any, epoch: Any, sorting_name: str | None) -> Selection:
    stored = recording._results()
    for_sorting, for_epoch, for_units = UsedResults(stored), UsedResults(stored), UsedResults(stored)
    source = recording if sorting_name is None else recording._sorted_by(sorting_name, for_sorting)
    epoch_name, intervals = (None, None) if epoch is None else select_time(epoch, recording, for_epoch)
    names = None
    if units is not None:
        known = [unit.name for unit in source.units]
        if not (chosen := set(select_units(units, source, for_units))):
            raise UsageError(f"The list of units is empty. {recording.name} has {listed(known)}.")
        names = None if len(chosen) == len(known) else tuple(name for name in known if name in chosen)
    used = (*for_sorting.uses(), *for_epoch.uses(), *for_units.uses("units"))
    return Selection(recording, source, names, epoch_name, intervals, sorting_name, used)
