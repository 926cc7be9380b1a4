"""Quotes a command for the user's shell."""

import os
import re
import shlex
from collections.abc import Sequence

from spikeloom.registry.discovery import plugin_files


def with_plugins(arguments: Sequence[str]) -> list[str]:
    """Add a --plugin option for each plugin file that the window was started with."""
    return [*arguments, *(word for path in plugin_files for word in ("--plugin", str(path)))]


def command_line(arguments: Sequence[str], *, windows: bool = os.name == "nt") -> str:
    words = ["spikeloom", *with_plugins(arguments)]
    return " ".join(map(_for_windows, words)) if windows else shlex.join(words)


def _for_windows(word: str) -> str:
    """Quote a word for Windows.

    Double quotes mean the same to cmd and to PowerShell. What they cannot protect is quoted for PowerShell.
    """
    if re.fullmatch(r"[\w./\\:=-]+", word):
        return word
    if not re.search(r'[$`"%!\n\u201c-\u201e]|\\$', word):
        return f'"{word}"'
    return "'" + re.sub(r"['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
