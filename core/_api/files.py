"""Converts, opens and writes sessions from Python."""

import os
from pathlib import Path
from typing import Any

from spikeloom.importing.conversion import convert_session, require_nwb_name
from spikeloom.importing.sources import find_reader, read_session
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.discovery import installed

StrPath = str | os.PathLike[str]


def convert(source: StrPath, out: StrPath, *, format: str | None = None, force: bool = False, **options: Any) -> Path:
    """Converts a session, given as its folder or any one of its files, to the NWB file ``out``, and returns its path.

    ``options`` are those of ``--set``, such as ``cm_per_pixel`` or ``timezone``. An ``out`` that was made from the same
    files in the same way is left as it is. Any other is replaced only with ``force``.
    """
    source, out, registry = Path(source), Path(out), installed()
    require_nwb_name(out)
    session = read_session(source, find_reader(source, format, registry), options)
    convert_session(session, out, registry, force=force)
    return out


def open(path: StrPath, *, position_series: str | None = None, heading_series: str | None = None) -> StoredRecording:
    """The recording in an NWB file, loaded lazily, with its stored results.

    Where another tool's file has several series of position or head direction, the keywords choose by name.
    """
    return StoredRecording(Path(path), position_series, heading_series)
