"""MATLAB's cells and structs, and the steps that lead into them: ``.time``, ``{2}``, ``{:}``, ``(:,2)``."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

STEP = r"\.(\w+)|[({](\d{1,9}|:)[)}]|\(:,(\d{1,9})\)|\((\d{1,9}),:\)"
Place = tuple[int, ...]


class WrongStep(Exception):
    """Its arguments are the step and the value that it does not fit."""


def is_numeric(value: Any) -> bool:
    return isinstance(value, int | float | np.number | np.ndarray) and np.asarray(value).dtype.kind in "biuf"


def is_empty(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not value.size


def cells_of(value: Any) -> list[Any] | None:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        return list(value.ravel(order="F"))
    return value if isinstance(value, list) else None


def squeezed(value: Any) -> Any:
    """With the content of every lone cell in that cell's place."""
    if isinstance(value, dict):
        return {name: squeezed(item) for name, item in value.items()}
    if isinstance(value, list):
        return squeezed(value[0]) if len(value) == 1 else [squeezed(item) for item in value]
    return value


def contents(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """What the innermost cells hold, each with the numbers of the cells that lead to it."""
    if isinstance(value, list):
        for number, cell in enumerate(value, 1):
            yield from contents(cell, (*place, number))
    else:
        yield place, value


def names_every_cell(steps: str) -> bool:
    return bool(re.search(r"[({]:[)}]", steps))


def followed(value: Any, steps: str) -> Any:
    """Where the steps lead. Those after a ``{:}`` are taken in each cell, so the cells keep their arrangement."""
    depth = 0
    for step in re.finditer(STEP, steps):
        if step[2] != ":":
            value = _at_depth(value, depth, step)
        elif any(len(place) > depth for place, _ in contents(value)):
            depth += 1
        elif step[0] != "(:)":  # which a lone struct or a vector takes too
            raise WrongStep(step[0], next((item for _, item in contents(value)), value))
    return value


def _at_depth(value: Any, depth: int, step: re.Match[str]) -> Any:
    if isinstance(value, list) and (depth or step[1] or not value):
        return [[] if is_empty(cell) else _at_depth(cell, max(depth - 1, 0), step) for cell in value]
    try:
        return _one_step(value, step)
    except (LookupError, TypeError):
        raise WrongStep(step[0], value) from None


def _one_step(value: Any, step: re.Match[str]) -> Any:
    field, element, column, row = step.groups()
    if field:
        return value[field]
    index = int(element or column or row) - 1
    if index < 0:
        raise IndexError(index)
    if element and (cells := cells_of(value)) is not None:
        return cells[index]
    if step[0] == "(1)" and isinstance(value, dict):
        return value
    if not is_numeric(value) or np.ndim(value) != (1 if element else 2):
        raise TypeError(value)
    return value[:, index] if column else value[index]
