"""Digests of values, equal on every machine. Files store them, so the encoding below can never change."""

import hashlib
from collections.abc import Iterator, Mapping

import numpy as np


def digest(*values: object) -> str:
    sha = hashlib.sha256()
    for piece in _encoded(values):
        sha.update(piece)
    return sha.hexdigest()


def _encoded(value: object) -> Iterator[bytes]:
    if value is None:
        yield b"none;"
    elif isinstance(value, str):
        text = value.encode("utf-8", "backslashreplace")
        yield b"text%d:%b" % (len(text), text)
    elif isinstance(value, int) and not isinstance(value, bool):
        yield b"int%d;" % value
    elif isinstance(value, Mapping):
        yield b"map"
        yield from _encoded([(key, value[key]) for key in sorted(value)])
    elif isinstance(value, list | tuple):
        yield b"list%d:" % len(value)
        for item in value:
            yield from _encoded(item)
    elif isinstance(value, np.ndarray) and value.size == 0:  # no values, so its type is not stored either
        yield b"empty"
        yield from _encoded(value.shape)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "OUT":
        yield from _encoded(value.tolist())
    elif isinstance(value, np.ndarray | np.generic | bool | float):
        array = np.asarray(value)
        yield from _encoded(array.shape)
        if array.dtype.kind == "f":
            # NaN has many bit patterns, which differ between processors.
            yield b"float" + np.where(np.isnan(array), np.nan, array).astype("<f8").tobytes()
        else:
            yield b"whole" + array.astype("<i8").tobytes()
    else:
        raise TypeError(f"cannot digest {type(value).__name__}")
