"""Nested records, such as a provenance, as tables with a row per value.

A key is the path to a value, as in ``parameters/bin_cm`` or ``sources/[0]/name``. A value is a number, a text or a list
of those, written as in JSON. Layout 1 has whole mappings as values, which read alike.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote, unquote

import h5py

from spikeloom.errors import SpikeloomError
from spikeloom.nwb.datasets import readable
from spikeloom.nwb.layout import LAYOUT_VERSION

_SPECIAL = re.compile(r"[%/\[{\x00]")


def encoded(record: Mapping[str, Any]) -> dict[str, str]:
    whole = {**record, "layout": LAYOUT_VERSION}  # a record that was read has the layout that it was written in
    return {"/".join(path): _text(value) for path, value in _leaves(whole, ())}


def read_record(table: h5py.Group, *, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """The keys that begin with one of ``without`` are left out."""
    keys, values = (map(bytes.decode, readable(table[column])[()]) for column in ("key", "value"))
    rows = {key: value for key, value in zip(keys, values, strict=True) if not key.startswith(without)}
    if (layout := int(rows["layout"])) > LAYOUT_VERSION:
        raise SpikeloomError(
            f"{table.file.filename} was written by a newer spikeloom (layout {layout}; this one reads up to "
            f"{LAYOUT_VERSION}). Upgrade spikeloom."
        )
    record: dict[str, Any] = {}
    for key, value in zip(rows, json.loads(f"[{','.join(rows.values())}]"), strict=True):
        *parents, last = key.split("/")
        branch = record
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[last] = (value,)  # marks a leaf, as JSON has no tuples
    return dict(_restored(record))


def _leaves(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not _has_mapping(value):
        yield path, value
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _leaves(item, (*path, _SPECIAL.sub(lambda found: quote(found[0], safe=""), str(key))))
    else:
        for number, item in enumerate(value):
            yield from _leaves(item, (*path, f"[{number}]"))


def _has_mapping(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_mapping, value))
    return isinstance(value, Mapping) and bool(value)


def _text(value: Any) -> str:
    # Archives take any text with braces for a mapping, so those of a text are escaped.
    text = json.dumps(value, ensure_ascii=False)
    return re.sub(r'"(?:[^"\\]|\\.)*"', lambda found: found[0].replace("{", r"\u007b"), text) if "{" in text else text


def _restored(branch: Any) -> Any:
    if isinstance(branch, tuple):
        return branch[0]
    if "[0]" in branch:
        return [_restored(branch[f"[{number}]"]) for number in range(len(branch))]
    return {unquote(key): _restored(item) for key, item in branch.items()}
