"""The columns of any tool's table, as a number or a text per row."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import listed
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.objects import name_of

Columns = dict[str, NDArray[Any]]
_MOST_PARTS = 8


def columns(table: h5py.Group, path: str, findings: Findings | None, *but: str) -> Columns:
    """A column with a few values per row becomes one column for each. Those that fit no such form are named."""
    found: Columns = {}
    left = []
    n_rows = len(table["id"])
    for name in map(datasets.text, np.ravel(table.attrs.get("colnames", []))):
        if name not in but:
            parts = _parts(table, name)
            if parts and all(part.shape == (n_rows,) for part in parts.values()):
                found |= parts
            elif n_rows:
                left.append(name)
    if left and findings:
        findings.warn(
            f"These columns of {path} hold no single number or text per row, and are not read: {listed(left)}."
        )
    return found


def _parts(table: h5py.Group, name: str) -> Columns:
    data = table.get(name)
    if not isinstance(data, h5py.Dataset) or not data.ndim or datasets.storage_fault(data):
        return {}
    if datasets.is_ragged(table, name):
        if data.ndim > 1 or data.dtype.names or datasets.is_ragged(table, f"{name}_index"):
            return {}
        return _joined(name, data, datasets.values(table[f"{name}_index"]).astype(np.int64))
    if data.ndim > 2 or np.prod(data.shape[1:]) > _MOST_PARTS or (cells := _cells(data)) is None:
        return {}
    if cells.dtype.names:
        parts = {f"{name}_{field}": cells[field] for field in cells.dtype.names}
        return parts if all(part.dtype.kind in "biuf" for part in parts.values()) else {}
    if cells.ndim == 1 or cells.shape[1] == 1:
        return {name: cells.ravel()}
    return {f"{name}_{number}": part for number, part in enumerate(cells.T)}


def _joined(name: str, data: h5py.Dataset, ends: NDArray[np.int64]) -> Columns:
    """At most one number per row stays a number. Short lists become text, with commas."""
    lengths = np.diff(ends, prepend=0)
    is_text = data.dtype.kind not in "biuf"
    if (not is_text and lengths.max(initial=0) > _MOST_PARTS) or (cells := _cells(data)) is None:
        return {}
    if cells.dtype.kind in "biuf" and lengths.max(initial=0) <= 1:
        if lengths.all():
            return {name: cells}
        numbers = np.full(len(ends), np.nan)
        numbers[lengths == 1] = cells[ends[lengths == 1] - 1]
        return {name: numbers}
    return {name: np.array([",".join(map(str, row.tolist())) for row in np.split(cells, ends)[:-1]], dtype=object)}


def _cells(data: h5py.Dataset) -> NDArray[Any] | None:
    """A reference gives the name of its object, and an enumeration its words."""
    cells = datasets.values(data)
    if h5py.check_ref_dtype(data.dtype):
        targets = [data.file[reference] if reference else None for reference in cells.ravel()]
        names = {target: name_of(target.name) for target in set(targets) if target is not None}  # each is a search
        return np.array([names.get(target, "") for target in targets], dtype=object).reshape(cells.shape)
    if isinstance(elements := data.attrs.get("elements"), h5py.Reference):
        return np.asarray(datasets.values(data.file[elements])[cells])
    return cells if data.dtype.kind in "biuf" or data.dtype.names or h5py.check_string_dtype(data.dtype) else None
