"""Asks for files and folders. Each function gives None or nothing if the user declines."""

import os
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QInputDialog, QWidget


def file_to_open(parent: QWidget, title: str, start: Path, kinds: str = "") -> Path | None:
    return _path(QFileDialog.getOpenFileName(parent, title, str(start), kinds)[0])


def files_to_open(parent: QWidget, title: str, start: Path, kinds: str) -> list[Path]:
    return [Path(name) for name in QFileDialog.getOpenFileNames(parent, title, str(start), kinds)[0]]


def folder(parent: QWidget, title: str, start: Path) -> Path | None:
    return _path(QFileDialog.getExistingDirectory(parent, title, str(start)))


def file_to_save(parent: QWidget, title: str, start: Path, endings: tuple[str, ...]) -> Path | None:
    """Ask for a file to save to.

    ``start`` lacks its ending. The dialog adds the chosen one, so that it also asks before replacing that file.
    """
    dialog = QFileDialog(parent, title, str(start.parent))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    kinds = {f"{ending.upper()} (*.{ending})": ending for ending in endings}
    dialog.setNameFilters(list(kinds))
    dialog.setDefaultSuffix(endings[0])
    dialog.selectFile(f"{start.name}.{endings[0]}")
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kinds[kind]))
    return _path(dialog.selectedFiles()[0]) if dialog.exec() else None


def line(parent: QWidget, title: str, question: str) -> str | None:
    text, is_given = QInputDialog.getText(parent, title, question)
    return text.strip() if is_given and text.strip() else None


def typed_path(text: str) -> Path:
    """Return a typed path, without the quotes that a file manager's "Copy as path" adds."""
    return Path(os.path.expanduser(text.strip().strip('"'))).absolute()


def _path(name: str) -> Path | None:
    return Path(name) if name else None
