"""Adds to a converted file, and marks the results that this outdates."""

import logging
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from spikeloom.errors import SpikeloomError, listed, warn
from spikeloom.files.digests import FILE, input_digests
from spikeloom.importing.amendment import amendment
from spikeloom.model.provenance import STUDY_ROWS, Provenance
from spikeloom.model.recording import Recording
from spikeloom.nwb.catalogue import mark_changed_inputs
from spikeloom.nwb.stored import StoredRecording
from spikeloom.runner.selection import resolve
from spikeloom.runner.study_file import is_study

_log = logging.getLogger(__name__)
_ADDED_PARTS = (
    "raw_tracking",
    "tracking",
    "trials",
    "events",
    "epochs",
    "interval_tables",
    "units",
    "groups",
    "signals",
)


def add_to(path: Path, values: Mapping[str, Any], *, force: bool) -> None:
    from spikeloom.nwb.amend import amending

    old = StoredRecording(path)
    if is_study(old):
        raise SpikeloomError(f"{path} holds a study's results and no recording. Add to the files of its sessions.")
    change = amendment(old, values)
    if not (change.added or change.replaced):
        _log.info("%s already holds all of that.", path)
    elif change.replaced and not force:
        raise SpikeloomError(f"This would replace {listed(change.replaced, 8)} in {path}. To do that, give --force.")
    else:
        is_data = any(
            input_digests(old, [part]) != input_digests(change.recording, [part])
            for part in _ADDED_PARTS
            if getattr(old, part) is not getattr(change.recording, part)
        )
        with amending(old, change.recording, change.conversion) as file:
            new = StoredRecording(path)
            if is_data:
                mark_changed_inputs(file, _outdated(new))
            stale = [name for name, record in new.results.items() if record.out_of_date]
        for verb, names in (("Added", change.added), ("Replaced", change.replaced)):
            if names:
                _log.info("%s %s.", verb, listed(names, 8))
        if stale:
            _log.info("Out of date until run again: %s.", listed(stale))
    for message in change.warnings:
        warn(message)


def _outdated(recording: StoredRecording) -> list[str]:
    """The results that read something else than the file holds. The store adds those that rest on them."""

    @cache
    def view(units: tuple[str, ...] | None, epoch: str | None, sorting: str | None) -> Recording:
        return resolve(recording, units, epoch, sorting).view()

    @cache
    def digest(selected: Recording, part: str) -> str:
        return input_digests(selected, [part])[part]

    def is_outdated(record: Provenance) -> bool:
        if record.presentation.rows == STUDY_ROWS:
            return False
        if any(use.name is None for use in record.used):  # nothing records what that result read
            return True
        try:
            selected = view(record.units, record.epoch, record.sorting)
            return any(
                digest(selected, part) != was for part, was in record.inputs.items() if not part.startswith(FILE)
            )
        except SpikeloomError:  # its epoch holds no time any more, or rests on an outdated result
            return True

    return [name for name, record in recording.results.items() if is_outdated(record)]
