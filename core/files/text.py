"""Decodes text files, and makes file names of users' text."""

import json
import logging
import os
import re

# UnicodeDammit logs of every empty text that characters were replaced.
logging.getLogger("bs4.dammit").setLevel(logging.ERROR)


def decode_text(data: bytes) -> str:
    r"""Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a byte order mark.

    Args:
        data: The content of a text file. Bytes that are valid in none of these encodings are read as Latin-1.

    Returns:
        The text, with ``\n`` for every kind of line end, and without a byte order mark or a final Ctrl-Z.

    Example:
        >>> spikeloom.decode_text(b"gain 5 \xb5V\r\n")
        'gain 5 µV\n'
    """
    from bs4.dammit import UnicodeDammit

    # The first that fits is taken. Statistical detectors read short texts such as "90°" as Chinese.
    encodings = [json.detect_encoding(data), "utf-8", "cp1252", "latin-1"]
    text = UnicodeDammit(data, user_encodings=encodings).unicode_markup or ""
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def file_name(wanted: str) -> str:
    """Return a user's text as a file name that cannot lead out of its folder or be hidden."""
    forbidden = r"[/\\\x00-\x1f]" if os.name == "posix" else r'[/\\\x00-\x1f<>:"|?*]'
    return re.sub(forbidden, "_", wanted).lstrip(".") or "session"
