"""Text as people save it, and as the name of a file."""

import codecs
import os
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode_text(data: bytes) -> str:
    """Decodes UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a byte order mark. Every line ends in ``\\n``."""
    return _decoded(data).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    start = data[:64]
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if len(start) >= 4 and not any(high) and all(low):
            return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def file_name(wanted: str) -> str:
    """A user's text as the name of a file, which cannot lead out of its folder or be hidden."""
    forbidden = r"[/\\\x00-\x1f]" if os.name == "posix" else r'[/\\\x00-\x1f<>:"|?*]'
    return re.sub(forbidden, "_", wanted).lstrip(".") or "session"
