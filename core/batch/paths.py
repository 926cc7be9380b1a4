"""Paths in a list, which may have been written on another computer."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from unicodedata import normalize

from spikeloom.errors import warn


class Paths:
    """Resolves the paths of a list.

    Relative paths start at ``root``. Absolute ones that lead nowhere are looked for below it.

    All those of one drive lose the same number of leading folders, so that a missing session is never mistaken for
    another with the same file name.
    """

    def __init__(self, root: Path, texts: Iterable[str]) -> None:
        self._root = root.absolute()
        self._dropped: dict[str, int] = {}
        examples = {}
        for text in texts:
            anchor, parts = _split(text)
            if anchor and not os.path.exists(text):
                found = (n for n in range(len(parts)) if os.path.exists(_below(self._root, parts[n:])))
                if (n_dropped := next(found, None)) is not None and n_dropped < self._dropped.get(anchor, len(parts)):
                    self._dropped[anchor], examples[anchor] = n_dropped, text
        for text in examples.values():
            warn(f"{text} is not on this computer, so it is read as {self.find(text)}, and others like it likewise.")

    def find(self, text: str) -> Path:
        """The file, or where it should have been."""
        anchor, parts = _split(text)
        if os.path.exists(literal := self._root / os.path.expanduser(text.strip('"'))):
            return literal
        if anchor in self._dropped:
            return _below(self._root, parts[self._dropped[anchor] :])
        return Path(text) if anchor else _below(self._root, parts)


def _split(text: str) -> tuple[str, list[str]]:
    """Split a path of any system into its parts.

    Explorer's "Copy as path" adds the quotation marks.
    """
    slashed = text.strip('"').replace("\\", "/")
    anchor = re.match(r"[A-Za-z]:/|//[^/]+/|/|", slashed)
    assert anchor
    return anchor[0].upper(), [part for part in slashed[anchor.end() :].split("/") if part]


def _below(folder: Path, parts: list[str]) -> Path:
    """Look for a path below a folder.

    Windows ignores letter case, and macOS composes accents in its own way.
    """
    for part in parts:
        if not os.path.exists(folder / part) and os.path.isdir(folder) and os.access(folder, os.R_OK):
            alike = [name for name in os.listdir(folder) if _folded(name) == _folded(part)]
            part = alike[0] if len(alike) == 1 else part
        folder /= part
    return folder


def _folded(name: str) -> str:
    return normalize("NFC", name).casefold()
