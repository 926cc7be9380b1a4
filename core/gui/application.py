"""Starts the application."""

from pathlib import Path


def launch(path: Path | None) -> None:
    raise NotImplementedError
