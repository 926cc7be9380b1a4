"""An NWB file as the source of ``analyse``: the results go into a copy, which keeps all that the file holds."""

import logging
from collections.abc import Callable
from pathlib import Path

from spikeloom.errors import warn
from spikeloom.files.digests import content_digests
from spikeloom.nwb.stored import StoredRecording
from spikeloom.nwb.transaction import Unreadable, copy_file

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
    try:
        copy = StoredRecording(path)
        return copy._identifier == original._identifier and content_digests(copy) == content_digests(original)
    except Unreadable:
        return False
