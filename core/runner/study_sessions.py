"""The sessions of a study: from files, folders, recordings, or a list that gives each its own columns."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from spikeloom.errors import UsageError, listed, warn
from spikeloom.files.tables import read_table
from spikeloom.model.recording import Recording
from spikeloom.model.text import storable
from spikeloom.nwb.stored import StoredRecording
from spikeloom.runner.study_file import is_study

_LIST_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_SELECTIONS = ("units", "unit", "epoch", "sorting")


class Session(NamedTuple):
    """One that ``is_file`` gets its share of the result. In ``columns``, None is a number that is not known."""

    name: str
    recording: Recording
    is_file: bool
    columns: Mapping[str, Any]


def find_sessions(sources: Sequence[Path | Recording]) -> list[Session]:
    """From what a user gives: files, folders, recordings and at most one list. Earlier studies are left out."""
    lists = [one for one in sources if isinstance(one, Path) and one.suffix.lower() in _LIST_SUFFIXES]
    paths = [one for one in sources if isinstance(one, Path) and one not in lists]
    files = [file for path in paths for file in _nwb_files(path) if not is_study(StoredRecording(file))]
    recordings = [one for one in sources if isinstance(one, Recording)]
    if not lists:
        return sessions_of([*files, *recordings])
    if len(lists) > 1 or recordings:
        raise UsageError("A study takes one list, and beside it only the NWB files or folders that the list names.")
    return _sessions_of_list(lists[0], files)


def sessions_of(sources: Sequence[Path | Recording | Session]) -> list[Session]:
    """In order of name, so that the order in which they were given does not matter."""
    if ready := [source for source in sources if isinstance(source, Session)]:
        return ready
    distinct = {one.resolve() if isinstance(one, Path) else place: one for place, one in enumerate(sources)}
    return sessions_of_rows({"session": source} for source in distinct.values())


def sessions_of_rows(rows: Iterable[Mapping[str, Any]]) -> list[Session]:
    """Each row has a path or a recording as its ``session``, and any columns of the user's own."""
    given = [dict(row) for row in rows]
    if not given:
        raise UsageError("Give the NWB files of the study.")
    if not all(isinstance(row.get("session"), str | os.PathLike | Recording) for row in given):
        raise UsageError("Each row of a study's list needs a 'session': the path of an NWB file, or a recording.")
    sources = [one if isinstance(one := row.pop("session"), Recording) else Path(one).resolve() for row in given]
    paths = [source for source in sources if isinstance(source, Path)]
    if twice := [path for path, count in Counter(paths).items() if count > 1]:
        raise UsageError(f"The study's list has {twice[0]} twice. Give each session one row.")
    stems, shared = Counter(path.stem for path in paths), Path(os.path.commonpath(paths) if paths else "")
    sessions = []
    for source, cells in zip(sources, _cells(given), strict=True):
        if isinstance(source, Path):
            name = source.stem if stems[source.stem] == 1 else source.relative_to(shared).as_posix()
            sessions.append(Session(storable(name), StoredRecording(source), True, cells))
        else:
            sessions.append(Session(storable(source.name), source, False, cells))
    if len({session.name for session in sessions}) < len(sessions):
        raise UsageError("Each recording of a study needs a name of its own.")
    return sorted(sessions, key=lambda session: session.name)


def _sessions_of_list(path: Path, files: Sequence[Path] = ()) -> list[Session]:
    """A row's session is the path of an NWB file, from the list's folder, or else the name of one of the ``files``."""
    table = read_table(path, "session", prefer_sheet="session")
    heading = table.find("session") or ""
    columns = {other: table.values(other).tolist() for other in table.headings if other != heading}
    if unused := [other for other in columns if other.strip().lower() in _SELECTIONS]:
        warn(f"In a study, the column {unused[0]!r} of {path.name} selects nothing. Give one selection for all.")
    rows = []
    for number, text in enumerate(table.texts(heading)):
        if len(found := _files_named(text, path.parent, files)) != 1:
            cause = f"could be any of {listed(found, 5)}" if found else "is no NWB file"
            remedy = "Give the path of its NWB file, or give the folder of converted files after the list."
            raise table.error(number, f"The session {text!r} {cause}. {remedy}")
        rows.append({**{name: values[number] for name, values in columns.items()}, "session": found[0]})
    return sessions_of_rows(rows)


def _nwb_files(path: Path) -> list[Path]:
    """A folder stands for the NWB files in it and below it."""
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.rglob("*") if file.suffix.lower() == ".nwb" and not file.name.startswith("."))


def _files_named(text: str, folder: Path, files: Sequence[Path]) -> list[Path]:
    if not text:
        return []
    given = PureWindowsPath(text)  # which takes both kinds of slash
    if not files:
        named = [folder / given.as_posix(), folder / f"{given.as_posix()}.nwb"]
        return [path for path in named if path.suffix.lower() == ".nwb" and path.is_file()]
    for name in (given.name, given.stem):
        if found := [file for file in files if name in (file.stem, file.parent.name)]:
            return found
    return []


def _cells(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """As JSON can hold them, and with every column in every row."""
    import pandas as pd

    cells: list[dict[str, Any]] = [{} for _ in rows]
    for column in dict.fromkeys(column for row in rows for column in row):
        values = [value.item() if isinstance(value := row.get(column), np.generic) else value for row in rows]
        values = [None if pd.isna(value) is True or value in (np.inf, -np.inf) else value for value in values]
        is_text = not all(isinstance(value, bool | int | float | None) for value in values)
        for own, value in zip(cells, values, strict=True):
            own[storable(str(column))] = storable("" if value is None else str(value)) if is_text else value
    return cells
