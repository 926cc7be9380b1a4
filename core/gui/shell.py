"""A command as the user would type it."""

import os
import re
import shlex
from collections.abc import Sequence

from spikeloom.registry.discovery import plugin_files


def with_plugins(arguments: Sequence[str]) -> list[str]:
    """The plugin files that the window was started with go to every command."""
    return [*arguments, *(word for path in plugin_files for word in ("--plugin", str(path)))]


def command_line(arguments: Sequence[str], *, windows: bool = os.name == "nt") -> str:
    words = ["spikeloom", *with_plugins(arguments)]
    return " ".join(map(_for_windows, words)) if windows else shlex.join(words)


def _for_windows(word: str) -> str:
    """Double quotes mean the same to cmd and to PowerShell. What they cannot protect is quoted for PowerShell."""
    if re.fullmatch(r"[\w./\\:=-]+", word):
        return word
    if not re.search(r'[$`"%!\n\u201c-\u201e]|\\$', word):
        return f'"{word}"'
    return "'" + re.sub(r"['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
