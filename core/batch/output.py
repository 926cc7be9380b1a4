"""The output folder of a batch: who may write in it, where each session goes, and its log."""

import json
import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from io import FileIO
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from spikeloom.batch.jobs import Job, digest_of
from spikeloom.batch.search import OUTPUT_MARK
from spikeloom.errors import SpikeloomError, UsageError
from spikeloom.files.atomic import explained_write_errors, write_file
from spikeloom.files.locks import try_lock
from spikeloom.files.stamps import Stamps
from spikeloom.files.text import file_name
from spikeloom.model.text import storable

_STATE = ".state.json"
_LONGEST_NAME = 80
LOGS = ("batch.log", "batch.jsonl")


class State(BaseModel):
    """What a batch stores in its folder between runs.

    ``names`` keeps each session's folder its own, however the list changes. The rest is about the study's files.
    """

    names: dict[str, str] = {}
    gathered: str = ""
    outputs: Stamps = {}

    @classmethod
    def load(cls, folder: Path) -> "State":
        with suppress(OSError, ValidationError):
            return cls.model_validate_json((folder / _STATE).read_bytes())
        return cls()

    def save(self, folder: Path) -> None:
        write_file(folder / _STATE, self.model_dump_json().encode())

    def place(self, jobs: list[Job], folder: Path) -> list[Job]:
        """Give each job its folder.

        Sessions of one name all get their folders' names before it. Failing that, they are numbered.
        """
        taken = {name.casefold() for name in self.names.values()}
        seen: dict[str, int] = {}
        placed, names = [], _with_folders(jobs)
        for job in jobs:
            source = os.path.relpath(job.source, folder) if job.source.anchor == folder.anchor else str(job.source)
            seen[source] = seen.get(source, 0) + 1  # rows may convert one session in several ways
            if (key := digest_of(source, seen[source])[:24]) not in self.names:
                self.names[key] = next(name for name in _numbered(names[job.source]) if name.casefold() not in taken)
                taken.add(self.names[key].casefold())
            placed.append(replace(job, name=self.names[key], folder=folder / "sessions" / self.names[key]))
        return placed


def _with_folders(jobs: list[Job]) -> dict[Path, str]:
    """The name of each source. Those that share one all get as many of their folders as tell them apart."""
    namesakes: dict[str, dict[Path, list[str]]] = {}
    for job in jobs:
        plain = file_name(storable(job.name))[:_LONGEST_NAME]
        folders = [home.name for home in job.source.parents if home.name.casefold() not in ("", job.name.casefold())]
        namesakes.setdefault(plain.casefold(), {})[job.source] = [plain, *folders]
    names = {}
    for parts in namesakes.values():
        depths = range(1, 1 + max(map(len, parts.values())))
        depth = max(depths, key=lambda depth: len({"_".join(own[:depth]).casefold() for own in parts.values()}))
        for source, own in parts.items():
            names[source] = file_name(storable("_".join(reversed(own[:depth])))[-_LONGEST_NAME:])
    return names


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}-{number}" for number in count(2))


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file. Give a folder for the output.")
    with explained_write_errors(folder):
        (folder / "sessions").mkdir(parents=True, exist_ok=True)
        mark = FileIO(folder / OUTPUT_MARK, "a")
    with mark:
        if not try_lock(mark, write=True):
            raise SpikeloomError(f"Another batch is writing to {folder}. Wait for it, or choose another folder.")
        yield


class _Log(logging.Handler):
    def __init__(self, folder: Path) -> None:
        super().__init__(logging.INFO)
        self._folder = folder

    def emit(self, record: logging.LogRecord) -> None:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="seconds")
        entry = {"time": time, "level": record.levelname.lower(), "message": record.getMessage()}
        entry |= {key: value for key in ("session", "row") if (value := getattr(record, key, None))}
        lines = f"{time} {record.levelname:7} {' '.join(record.getMessage().split())}", json.dumps(entry)
        for name, line in zip(LOGS, lines, strict=True):
            # A full disk must not stop the run here, where nothing is at stake.
            with suppress(OSError), (self._folder / name).open("a", encoding="utf-8", errors="replace") as file:
                file.write(f"{line}\n")


@contextmanager
def logged_in(folder: Path) -> Iterator[None]:
    """Adds all messages and warnings to the folder's logs."""
    logger, handler, show = logging.getLogger("spikeloom"), _Log(folder), warnings.showwarning

    def show_and_log(message: Warning | str, *more: Any, **keywords: Any) -> None:
        handler.emit(logging.makeLogRecord({"msg": str(message), "levelname": "WARNING"}))
        show(message, *more, **keywords)

    level, warnings.showwarning = logger.level, show_and_log
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        warnings.showwarning = show
