"""An NWB file as the source of ``analyse``: the results go into a copy, which keeps all that the file holds."""

import logging
from collections.abc import Callable
from pathlib import Path

from spikeloom.errors import warn
from spikeloom.model.recording import PARTS
from spikeloom.nwb.stored import StoredRecording
from spikeloom.nwb.transaction import Unreadable, copy_file
from spikeloom.runner.inputs import input_digests

_log = logging.getLogger(__name__)


def copy_source(source: Path, out: Path, before_replacing: Callable[[Path], None]) -> None:
    original = StoredRecording(source)
    if not (out.exists() and (out.samefile(source) or _is_copy(out, original))):
        if out.exists():
            before_replacing(out)
        copy_file(source, out)
        _log.info("Copied %s to %s.", source, out)
    for message in original.warnings:
        warn(message)


def _is_copy(path: Path, original: StoredRecording) -> bool:
    parts = [part for part in PARTS if part not in ("name", "metadata")]
    try:
        copy = StoredRecording(path)
        return copy._identifier == original._identifier and input_digests(copy, parts) == input_digests(original, parts)
    except Unreadable:
        return False
