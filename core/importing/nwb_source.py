"""An NWB file as the source of ``analyse``: the results go into a copy, which keeps all that the file holds."""

import logging
from collections.abc import Callable
from pathlib import Path

from spikeloom.errors import warn
from spikeloom.files.digests import content_digests
from spikeloom.importing.conversion import added_text, set_aside, stored_conversion
from spikeloom.model.conversion import Addition
from spikeloom.nwb.diagnosis import Unreadable
from spikeloom.nwb.stored import StoredRecording
from spikeloom.nwb.transaction import copy_file
from spikeloom.nwb.zarr_stores import require_hdf5

_log = logging.getLogger(__name__)


def copy_source(source: Path, out: Path, before_replacing: Callable[[Path], None]) -> None:
    require_hdf5(source)
    original = StoredRecording(source)
    if not (out.exists() and (out.samefile(source) or _is_copy(out, original))):
        if own := [addition for addition in _additions(out) if addition not in _additions(source)]:
            set_aside(out, f"it also holds what 'spikeloom add' gave it ({added_text(own)})")
        elif out.exists():
            before_replacing(out)
        copy_file(source, out)
        _log.info("Copied %s to %s.", source, out)
    elif own := [addition for addition in _additions(out) if addition not in _additions(source)]:
        warn(f"{out} keeps what 'spikeloom add' gave it ({added_text(own)}), which {source} does not have.")
    for message in StoredRecording(out).warnings if _additions(out) else original.warnings:
        warn(message)


def _additions(path: Path) -> tuple[Addition, ...]:
    return conversion.additions if (conversion := stored_conversion(path)) else ()


def _is_copy(path: Path, original: StoredRecording) -> bool:
    try:
        copy = StoredRecording(path)
        if copy._identifier != original._identifier:
            return False
        ours, theirs = _additions(path), _additions(original.path)
        if ours != theirs:  # the copy may have gone further than its source
            return ours[: len(theirs)] == theirs
        return content_digests(copy) == content_digests(original)
    except Unreadable:
        return False
