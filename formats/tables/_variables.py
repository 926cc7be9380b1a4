"""Looks up what the user names in MATLAB's own notation: ``spks(:,2)``, ``data(3).T``, ``spikes.times{2}``."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import spikeloom
from spikeloom import UsageError
from spikeloom.formats.tables._matlab_files import files_of, load
from spikeloom.toolbox import Floats

_STEP = r"\.(\w+)|[({](\d{1,9})[)}]|\(:,(\d{1,9})\)|\((\d{1,9}),:\)"
_EXPRESSION = re.compile(rf"(?:(?P<file>.+\.(?:mat|npz)):)?(?P<name>\w+)(?P<steps>(?:{_STEP})*)", re.IGNORECASE)
_MOST_LISTED = 30


class Variables:
    def __init__(self, path: Path, context: spikeloom.ReadContext) -> None:
        self.path = path
        self._context = context
        self._files = load(files_of(path))

    def everywhere(self, expression: str) -> dict[Path, Any]:
        """Its value in each of the session's files that has the variable."""
        parts = _EXPRESSION.fullmatch(re.sub(r"\s+(?=[^.]*$)", "", expression))
        if not parts:
            raise UsageError(
                f"{expression!r} names no variable. Write it as in spks, spks(:,2), data(3).T or FILE.mat:t."
            )
        files = load([self.path.parent / parts["file"]]) if parts["file"] else self._files
        found = {file: content[parts["name"]] for file, content in files.items() if parts["name"] in content}
        if not found:
            raise UsageError(f"There is no variable {parts['name']!r} in {self.path}. {_listing(files)}")
        for file in found:
            self._context.source(file)
            for step in re.finditer(_STEP, parts["steps"]):
                try:
                    found[file] = _follow(found[file], *step.groups())
                except (LookupError, TypeError):
                    raise UsageError(
                        f"{expression} in {file} fails at {step[0]}, which is applied to {described(found[file])}."
                    ) from None
        return found

    def value(self, expression: str) -> Any:
        found = self.everywhere(expression)
        if len(found) > 1:
            names = ", ".join(file.name for file in found)
            raise UsageError(f"{expression} is in {names}. Choose one, as in {next(iter(found)).name}:{expression}.")
        return next(iter(found.values()))

    def numbers(self, expression: str) -> Floats:
        return self.as_numbers(self.value(expression), expression)

    def vector(self, expression: str) -> Floats:
        values = self.numbers(expression)
        if values.ndim != 1:
            raise self.misfit(expression, values, f"a vector; name one column, as in {expression}(:,1)")
        return values

    def as_numbers(self, value: Any, expression: str) -> Floats:
        if not is_numeric(value):
            raise self.misfit(expression, value, "numbers")
        values = np.atleast_1d(np.asarray(value, dtype=np.float64))
        return values if values.size else values.ravel()

    def misfit(self, expression: str, value: Any, wanted: str) -> UsageError:
        return UsageError(f"{expression} in {self.path} is {described(value)}, but must be {wanted}.")

    def listing(self) -> str:
        return _listing(self._files)


def is_numeric(value: Any) -> bool:
    return isinstance(value, int | float | np.number | np.ndarray) and np.asarray(value).dtype.kind in "biuf"


def cells_of(value: Any) -> list[Any] | None:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        return list(value.ravel(order="F"))
    return value if isinstance(value, list) else None


def described(value: Any) -> str:
    if isinstance(value, dict):
        return f"a struct with {', '.join(value)}"
    if (cells := cells_of(value)) is not None:
        fields = f" with {', '.join(cells[0])}" if cells and isinstance(cells[0], dict) else ""
        return f"{len(cells)} {'structs' if fields else 'cells'}{fields}"
    if is_numeric(value):
        size = "×".join(map(str, np.shape(value)))
        return f"the number {value:g}" if not size else f"{size} numbers" if np.size(value) else "empty"
    return "text" if isinstance(value, str) else "an object that cannot be read"


def _follow(value: Any, field: str | None, element: str | None, column: str | None, row: str | None) -> Any:
    cells = cells_of(value)
    if field:
        return [cell[field] for cell in cells] if cells is not None else value[field]
    index = int(element or column or row or 0) - 1
    if index < 0:
        raise IndexError(index)
    if element and cells is not None:
        return cells[index]
    if not is_numeric(value) or np.ndim(value) != (1 if element else 2):
        raise TypeError(value)
    return value[:, index] if column else value[index]


def _listing(files: dict[Path, dict[str, Any]]) -> str:
    def entries(content: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
        for name, value in content.items():
            if isinstance(value, dict) and prefix.count(".") < 2:
                yield from entries(value, f"{prefix}{name}.")
            else:
                yield prefix + name, described(value)

    found: dict[str, list[str]] = {}
    for content in files.values():
        for name, about in entries(content):
            found.setdefault(name, []).append(about)
    items = [f"{name} ({about[0] if len(about) == 1 else f'in {len(about)} files'})" for name, about in found.items()]
    more = f", and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return f"The variables are: {', '.join(items[:_MOST_LISTED]) or 'none'}{more}."
