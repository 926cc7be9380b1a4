"""Stores recent files, past conversions and the window's layout between starts."""

import json
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QByteArray, QSettings, QStandardPaths
from PySide6.QtWidgets import QMainWindow, QSplitter

from spikeloom.files.text import file_name
from spikeloom.gui.choices import Texts
from spikeloom.gui.tasks.contents import RawSession

_MOST_RECENT = 10
_MOST_KEPT = 200


class Conversion(NamedTuple):
    source: str
    format: str
    target: str
    options: Texts


class Preferences:
    def __init__(self, settings: QSettings) -> None:
        self._settings = settings

    @property
    def recent(self) -> list[Path]:
        return [Path(name) for name in self._list("recent")]

    def add_recent(self, path: Path) -> None:
        self._put("recent", [str(path), *(str(other) for other in self.recent if other != path)][:_MOST_RECENT])

    def clear_recent(self) -> None:
        self._put("recent", [])

    @property
    def start(self) -> Path:
        """The folder in which a dialog for opening begins."""
        return self.recent[0].parent if self.recent else Path.home()

    def conversion_to(self, target: Path) -> Conversion | None:
        return next((made for made in self._conversions if made.target == str(target)), None)

    def options_of(self, source: Path) -> Texts:
        """Return the options that a session was last converted with. A new one inherits only the time zone."""
        earlier = self._conversions
        zone = {name: text for made in earlier[:1] for name, text in made.options.items() if name == "timezone"}
        return next((made.options for made in earlier if made.source == str(source)), zone)

    def target_of(self, raw: RawSession) -> Path:
        """Return a session's NWB path: the last one used, or a new one that no other session has."""
        earlier = self._conversions
        stems = (file_name(raw.name) + (f"-{number}" if number > 1 else "") for number in count(1))
        free = (path for stem in stems if not self.conversion_to(path := self.outputs / f"{stem}.nwb"))
        return next((Path(made.target) for made in earlier if made.source == str(raw.path)), None) or next(free)

    def remember_conversion(self, raw: RawSession, target: Path, options: Texts) -> None:
        others = [made for made in self._conversions if made.target != str(target)]
        self._put("conversions", [Conversion(str(raw.path), raw.format, str(target), options), *others])

    def study_folder(self, path: Path) -> Path:
        known = dict(self._list("studies"))
        return Path(known.get(str(path), self.outputs / f"{file_name(path.parent.name)}-{file_name(path.stem)}"))

    def set_study_folder(self, path: Path, folder: Path) -> None:
        self._put(
            "studies", [(str(path), str(folder)), *(pair for pair in self._list("studies") if pair[0] != str(path))]
        )

    def save_layout(self, window: QMainWindow) -> None:
        self._settings.setValue("layout/window", window.saveGeometry())
        self._settings.setValue("layout/docks", window.saveState())
        for splitter in window.findChildren(QSplitter):
            self._settings.setValue(f"layout/{splitter.objectName()}", splitter.saveState())
        self._settings.sync()

    def restore_layout(self, window: QMainWindow) -> None:
        parts = {splitter.objectName(): splitter.restoreState for splitter in window.findChildren(QSplitter)}
        for name, restore in {"window": window.restoreGeometry, "docks": window.restoreState, **parts}.items():
            if isinstance(state := self._settings.value(f"layout/{name}"), QByteArray):
                restore(state)

    @property
    def _conversions(self) -> list[Conversion]:
        return [Conversion(*entry) for entry in self._list("conversions")]

    @property
    def outputs(self) -> Path:
        """The default output folder. It is away from the raw files, whose folder may be read-only or an archive."""
        if earlier := self._conversions:
            return Path(earlier[0].target).parent
        return Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)) / "spikeloom"

    def _list(self, name: str) -> list[Any]:
        try:
            return list(json.loads(str(self._settings.value(name, "[]"))))
        except (ValueError, TypeError):
            return []

    def _put(self, name: str, entries: list[Any]) -> None:
        self._settings.setValue(name, json.dumps(entries[:_MOST_KEPT]))
