"""The shapes in which MATLAB files hold spike times."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom import UsageError
from spikeloom.formats.tables._cells import Place, cells_of, contents, is_empty
from spikeloom.formats.tables._matlab_files import CELL
from spikeloom.formats.tables._spikes import Codes, rows_by_name
from spikeloom.formats.tables._variables import Variables
from spikeloom.toolbox import Floats


def trains_in(
    variables: Variables, times: str, labels: str | None, context: spikeloom.ReadContext
) -> dict[str, Floats]:
    """The spike times of each unit, as they are stored."""
    found = variables.everywhere(times)
    if labels is None and all(map(_cell_name, found)):
        names = [_cell_name(file) for file in found]
        trains = [_vector(variables, value, times) for value in found.values()]
    elif isinstance(value := variables.value(times), list) and any(isinstance(cell, list) for cell in value):
        names, trains = _from_nested_cells(variables, value, times, labels, context)
    elif (cells := cells_of(value)) is not None:
        trains = [_vector(variables, cell, f"{times}{{{number}}}") for number, cell in enumerate(cells, 1)]
        names = _names(variables, labels, len(trains)) if labels else _numbered(trains)
    elif (values := variables.as_numbers(value, times)).ndim == 1 and labels:
        names, trains = _divided(values, *_labels(variables, labels, len(values), "spikes"))
    elif values.ndim == 1:
        names, trains = ["1"], [values]
        if (np.diff(values) < 0).any():
            context.warn(f"{times} is not in order, so it may hold several units. Name their labels with spike_units.")
    else:
        names, trains = _from_matrix(variables, values, times, context)
        names = _names(variables, labels, len(trains)) if labels else names
    if len(set(names)) < len(names):
        raise UsageError(f"Some units of {times} in {variables.path} have the same name. Give each its own.")
    if infinite := sum(int(np.isinf(train).sum()) for train in trains):
        raise spikeloom.SpikeloomError(f"{infinite} times of {times} in {variables.path} are infinite. Remove them.")
    if padding := sum(int(np.isnan(train).sum()) for train in trains):
        context.note(f"{padding:,} entries of {times} are NaN, and were taken for padding.")
    return {name: train[~np.isnan(train)] for name, train in zip(names, trains, strict=True)}


def _cell_name(file: Path) -> str:
    cell = re.search(rf"(?:^|_)({CELL})$", file.stem, re.IGNORECASE)
    return "" if not cell else f"t{int(cell[2])}c{int(cell[3])}" if cell[2] else cell[1]


def _vector(variables: Variables, value: Any, expression: str) -> Floats:
    values = variables.as_numbers(value, expression)
    if values.ndim != 1:
        raise variables.misfit(expression, values, "one unit's spike times")
    return values


def _from_nested_cells(
    variables: Variables, cells: list[Any], times: str, labels: str | None, context: spikeloom.ReadContext
) -> tuple[list[str], list[Floats]]:
    """A unit for each innermost cell that has spikes. The others only keep the numbering."""
    held = {place: value for place, value in contents(cells) if not is_empty(value)}
    if not held:
        raise variables.misfit(times, cells, "cells that hold spike times")
    trains = [_vector(variables, value, f"the cell {list(place)} of {times}") for place, value in held.items()]
    if labels:
        given = dict(contents(variables.value(labels)))
        chosen = [given[place] for place in held] if held.keys() <= given.keys() else None
        return _names(variables, labels, len(trains), chosen), trains
    names = _names_of_places(list(held))
    reading = "the outer cells were read as tetrodes and the inner as units" if names[0][0] == "t" else ""
    context.note(f"In {times}, {reading or 'units are named by the numbers of their cells'}. Empty cells are no units.")
    return names, trains


def _names_of_places(places: list[Place]) -> list[str]:
    """Outer cells that all units share, such as a day and an epoch, are left out of the names."""
    depth = max(map(len, places))
    places = [place + (1,) * (depth - len(place)) for place in places]
    while len(places[0]) > 2 and len({place[0] for place in places}) == 1:
        places = [place[1:] for place in places]
    return ["t{}c{}".format(*place) if len(place) == 2 else "_".join(map(str, place)) for place in places]


def _from_matrix(
    variables: Variables, values: Floats, times: str, context: spikeloom.ReadContext
) -> tuple[list[str], list[Floats]]:
    """Either a column of labels beside one of times, or a unit per column, padded with NaN."""
    if values.ndim == 2 and np.isfinite(values[:1]).any():
        columns = list(values.T if values.shape[0] >= values.shape[1] else values)
        labelling = (
            [bool((np.mod(column, 1) == 0).all()) and len(np.unique(column)) < len(column) for column in columns]
            if np.isfinite(values).all()
            else []
        )
        if len(labelling) == 2 and sum(labelling) == 1:
            labels, spikes = columns if labelling[0] else columns[::-1]
            context.note(f"In {times}, the whole numbers were read as units and the others as their times.")
            return _divided(spikes, *_coded(labels))
        if all((np.diff(column[np.isfinite(column)]) > 0).all() for column in columns):
            return _numbered(columns), columns
    wanted = f"spike times (binned counts will not do). Name a column of times as in {times}(:,2)"
    raise variables.misfit(times, values, wanted)


def _divided(times: Floats, names: list[str], codes: Codes) -> tuple[list[str], list[Floats]]:
    rows = rows_by_name(names, codes)
    return list(rows), [times[spikes] for spikes in rows.values()]


def _numbered(trains: list[Floats]) -> list[str]:
    return [str(number + 1) for number in range(len(trains))]


def _names(variables: Variables, expression: str, count: int, chosen: list[Any] | None = None) -> list[str]:
    names, codes = _labels(variables, expression, count, "units", chosen)
    return [names[code] for code in codes.tolist()]


def _labels(
    variables: Variables, expression: str, count: int, of: str, chosen: list[Any] | None = None
) -> tuple[list[str], Codes]:
    """Names, and the place among them of each unit or spike."""
    value = chosen or variables.value(expression)
    cells = [value] if isinstance(value, str) else cells_of(value)
    if cells is not None and all(isinstance(cell, str) for cell in cells):
        names, codes = [cell.strip() for cell in cells], np.arange(len(cells))
    else:
        vectors = [_vector(variables, cell, expression) for cell in ([value] if cells is None else cells)]
        names, codes = _coded(np.concatenate(vectors))
    if len(codes) != count or {"", "nan"} & set(names):
        raise variables.misfit(expression, value, f"a name or number for each of the {count:,} {of}")
    return names, codes


def _coded(labels: Floats) -> tuple[list[str], NDArray[np.intp]]:
    distinct = np.unique(labels)
    return [f"{label:.15g}" for label in distinct], np.searchsorted(distinct, labels)
