"""Which files make up a session. That is usually the whole folder."""

import os
import re
import zipfile
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from spikeloom.formats.neuralynx._header import Header, Unusable
from spikeloom.formats.neuralynx._mclust import UnitFile, looks_like_mclust
from spikeloom.formats.neuralynx._records import ZIP_FAULTS, Source, natural

WIRES = {"ntt": 4, "nst": 2, "nse": 1}
_KINDS = ("ncs", *WIRES, "nvt", "nev")
_BLACKROCK = (b"NEURALEV", b"BREVENTS")
_COMPANION = re.compile(r".*\.((clu|fet|res)\.\d+|clusters|cut|raw32|raw64|nrd|nde|zip)", re.I | re.A)
_SAME_START_S = 60


@dataclass
class Files:
    """``headers`` has the reason in place of a header that cannot be read. ``others`` may hold a sorting."""

    headers: dict[Source, Header | Unusable] = field(default_factory=dict)
    units: list[UnitFile] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)

    @property
    def paths(self) -> list[Path]:
        return [*(source.path for source in self.headers), *(unit.path for unit in self.units)]

    def readable(self, *kinds: str) -> dict[Source, Header]:
        return {
            source: header
            for source, header in self.headers.items()
            if isinstance(header, Header) and source.kind in (kinds or _KINDS)
        }

    @property
    def opened(self) -> datetime | None:
        return min(filter(None, (header.opened for header in self.readable().values())), default=None)


def find(path: Path) -> list[Path]:
    """A file of each session in a folder, or of the session that a file belongs to."""
    if path.is_dir():
        return [files.paths[0] for files in sessions_in(path)]
    sorting = _COMPANION.fullmatch(path.name) and not re.search(r"\.(zip|res\.\d+)$", path.name, re.I)
    if not (sorting or path.suffix.lower() == ".zip" or Source(path).kind in _KINDS or UnitFile.named(path)):
        return []
    return [
        files.paths[0]
        for files in sessions_in(path.parent)
        if path in files.paths or (sorting and any(path.name.startswith(f"{part.stem}.") for part in files.headers))
    ]


def session_name(path: Path) -> str:
    """The folder's name or, if it holds several sessions, what tells the one of this file from the others."""
    sessions = sessions_in(path.parent)
    if len(sessions) == 1:
        return Path(os.path.abspath(path)).parent.name or "session"
    files = next(files for files in sessions if path in files.paths)
    marks = [header.session for header in files.readable().values()] + [unit.prefix for unit in files.units]
    return next(filter(None, (mark.strip("-_. ") for mark in marks)), path.stem)


def sessions_in(folder: Path) -> list[Files]:
    paths = [path for path in folder.iterdir() if not path.name.startswith("._") and path.is_file()]
    paths.sort(key=lambda path: natural(path.name))
    sources = [Source(path) for path in paths if Source(path).kind in _KINDS and not _is_blackrock(path)]
    unzipped = {source.stem for source in sources if source.kind == "nvt"}
    zipped = [source for path in paths if path.suffix.lower() == ".zip" for source in _zipped_video(path)]
    sources += [source for source in zipped if not unzipped & {source.stem, source.path.stem}]
    sessions = _by_header({source: _header(source) for source in sources})
    units = list(filter(None, map(UnitFile.named, paths)))
    if sessions or any(looks_like_mclust(unit.path) for unit in units):
        _add_units(units, sessions)
    archives = {source.path for source in zipped}
    for files in sessions:
        files.others = [path for path in paths if _COMPANION.fullmatch(path.name) and path not in archives]
    return sessions


def _by_header(headers: dict[Source, Header | Unusable]) -> list[Files]:
    """Files are of different sessions only if both their first folder and their opening time say so."""
    sessions: dict[str, Files] = {}
    unplaced = []
    for source, header in headers.items():
        if not (isinstance(header, Header) and header.session and header.opened):
            unplaced.append(source)
            continue
        alike = (key for key, files in sessions.items() if _opened_with(files, header.opened))
        key = header.session if header.session in sessions else next(alike, header.session)
        sessions.setdefault(key, Files()).headers[source] = header
    found = list(sessions.values()) or ([Files()] if unplaced else [])
    for source in unplaced:
        nearest = max(found, key=lambda files: max((_shared(source.path, path) for path in files.paths), default=0))
        nearest.headers[source] = headers[source]
    for files in found:
        files.headers = {source: headers[source] for source in headers if source in files.headers}
    return found


def _add_units(units: list[UnitFile], sessions: list[Files]) -> None:
    """A .t file says nothing of its session but by its name, as in R050-2014-04-02-TT01_3.t."""
    prefixes = list(dict.fromkeys(unit.prefix for unit in units))
    recorded = list(sessions)
    for prefix in prefixes:
        hosts = [files for files in recorded if any(part.path.name.startswith(prefix) for part in files.headers)]
        if not hosts and len(recorded) == 1 and (len(prefixes) == 1 or not re.search(r"\d", prefix)):
            hosts = recorded
        if len(hosts) != 1:
            sessions += (hosts := [Files()])
        hosts[0].units += [unit for unit in units if unit.prefix == prefix]


def _opened_with(files: Files, opened: datetime) -> bool:
    moments = filter(None, (header.opened for header in files.readable().values()))
    return any(abs((moment - opened).total_seconds()) <= _SAME_START_S for moment in moments)


def _shared(first: Path, second: Path) -> int:
    """How many letters two names begin alike with."""
    return next((n for n, (a, b) in enumerate(zip(first.name, second.name, strict=False)) if a != b), len(first.name))


def _header(source: Source) -> Header | Unusable:
    try:
        return source.header()
    except Unusable as fault:
        return fault


def _is_blackrock(path: Path) -> bool:
    if path.suffix.lower() != ".nev":
        return False
    with path.open("rb") as file:
        return file.read(8) in _BLACKROCK


def _zipped_video(path: Path) -> list[Source]:
    """Labs zip their .nvt files, which are mostly zeros."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [Source(path, name) for name in dict.fromkeys(archive.namelist()) if name]
    except ZIP_FAULTS:
        return []
    return [source for source in members if source.kind == "nvt" and not source.stem.startswith("._")]
