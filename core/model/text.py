"""Text that an NWB file can hold."""

import re

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def storable(text: str) -> str:
    """Replaces what HDF5 and UTF-8 cannot hold: NUL, and the surrogates that stand for stray bytes in file names."""
    return _UNSTORABLE.sub("\ufffd", text)
