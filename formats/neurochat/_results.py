"""Carries over what NeuroChaT computed: a table of its summary values, and one of the arrays behind its plots."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neurochat._file import Node, Unusable, as_text

_DEEPEST = 16
_ARRAY_COLUMNS = ("cell", "unit", "analysis", "array", "shape", "values", "text")


def keep_results(analysis: Node, groups: Mapping[str, str], context: spikeloom.ReadContext) -> None:
    """``groups`` has the name of each shank by its tag."""
    summaries: dict[str, dict[str, Any]] = {}
    arrays: list[tuple[Any, ...]] = []
    faults: list[str] = []
    for (cell, *inner), values in _datasets(analysis, (), set(), faults):
        unit = _unit_of(cell, groups)
        is_text = values.dtype.kind in "OSU"
        if len(inner) > 1 and inner[0] == "results" and values.size == 1 and values.dtype.kind != "c":
            value = as_text(values.item()) if is_text else float(values.item())
            summaries.setdefault(cell, {"cell": cell, "unit": unit})[_heading("/".join(inner[1:]))] = value
            continue
        key, shape = (cell, unit, "/".join(inner[:1])), " x ".join(map(str, values.shape))
        name = "/".join(inner[1:])
        if is_text:
            arrays.append((*key, name, shape, np.empty(0), "\n".join(map(as_text, values.ravel().tolist()))))
        elif values.dtype.kind == "c":
            arrays += [(*key, f"{name}/{part}", shape, _flat(getattr(values, part)), "") for part in ("real", "imag")]
        else:
            arrays.append((*key, name, shape, _flat(values), ""))
    if faults:
        context.warn(f"{analysis.path.name}: {len(faults)} stored results are left out. Of the first, {faults[0]}.")
    if summaries:
        about = "NeuroChaT's summary values, a row per analysed cell, in its own units; spikeloom did not compute them"
        context.keep("neurochat_results", _wide(list(summaries.values())), about)
    if arrays:
        about = "The arrays behind NeuroChaT's plots; give each row's values its shape, with the last axis fastest"
        context.keep(
            "neurochat_arrays", dict(zip(_ARRAY_COLUMNS, map(list, zip(*arrays, strict=True)), strict=True)), about
        )
    if summaries or arrays:
        context.note(
            f"NeuroChaT's results are kept as they were: {len(summaries)} rows in the table neurochat_results, "
            f"and {len(arrays)} in neurochat_arrays."
        )


def _datasets(
    group: Node, trail: tuple[str, ...], seen: set[int], faults: list[str]
) -> Iterator[tuple[tuple[str, ...], NDArray[Any]]]:
    for name in group.names():
        try:
            node = group.at(name)
            # Hard links can form a loop.
            if node.identity in seen or len(trail) > _DEEPEST:
                raise Unusable("it repeats another, or lies too deep")
            seen.add(node.identity)
            if node.is_group:
                yield from _datasets(node, (*trail, name), seen, faults)
                continue
            values = node.values()
            is_text = all(isinstance(item, str | bytes) for item in values.flat)
            if values.dtype.kind not in "biufc" and not is_text:
                raise Unusable("it holds neither numbers nor text")
            yield (*trail, name), values
        except Unusable as fault:
            faults.append(f"{'/'.join((*trail, name))}, {fault}")


def _unit_of(cell: str, groups: Mapping[str, str]) -> str:
    """A cell is named like TT5_SS_2_eeg: tetrode, cluster and LFP."""
    for tag, name in groups.items():
        if match := re.match(rf"(TT)?{re.escape(tag)}_SS_([1-9]\d*)(_|$)", cell):
            return f"{name}c{match[2]}"
    return ""


def _heading(name: str) -> str:
    return f"{name}_" if name in ("cell", "unit") else name


def _wide(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    columns = {}
    for heading in dict.fromkeys(heading for row in rows for heading in row):
        if any(isinstance(row.get(heading), str) for row in rows):
            columns[heading] = [str(row.get(heading, "")) for row in rows]
        else:
            columns[heading] = [row.get(heading, np.nan) for row in rows]
    return columns


def _flat(values: NDArray[Any]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        return values.astype(np.float64).ravel()
