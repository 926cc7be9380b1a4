"""Digests of values, equal on every machine. Files store them, so the encoding below can never change."""

import hashlib
from collections.abc import Iterator, Mapping

import numpy as np

_BLOCK = 2**16  # values at a time, so that a large array is not copied whole


def digest(*values: object) -> str:
    sha = hashlib.sha256()
    for piece in _encoded(values):
        sha.update(piece)
    return sha.hexdigest()


def _encoded(value: object) -> Iterator[bytes | memoryview]:
    if value is None:
        yield b"none;"
    elif isinstance(value, str):
        yield _text(value)
    elif isinstance(value, int) and not isinstance(value, bool):
        yield b"int%d;" % value
    elif isinstance(value, Mapping):
        yield b"map"
        yield from _encoded([(key, value[key]) for key in sorted(value)])
    elif isinstance(value, list | tuple):
        yield b"list%d:" % len(value)
        if set(map(type, value)) == {str}:  # as below, but a table of pairs repeats a few names many times
            yield b"".join(map({text: _text(text) for text in set(value)}.__getitem__, value))
            return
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
        is_float, flat = array.dtype.kind == "f", array.reshape(-1)
        yield b"float" if is_float else b"whole"
        for start in range(0, flat.size, _BLOCK):
            block = flat[start : start + _BLOCK].astype("<f8" if is_float else "<i8")
            if is_float:
                block[np.isnan(block)] = np.nan  # NaN has many bit patterns, which differ between processors
            yield block.data
    else:
        raise TypeError(f"cannot digest {type(value).__name__}")


def _text(value: str) -> bytes:
    text = value.encode("utf-8", "backslashreplace")
    return b"text%d:%b" % (len(text), text)
