"""Looks up what the user names in MATLAB's own notation: ``spks(:,2)``, ``data(3).T``, ``spikes{:}{:}.time``."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import spikeloom
from spikeloom import UsageError
from spikeloom.formats.tables._cells import (
    STEP,
    WrongStep,
    cells_of,
    contents,
    followed,
    is_numeric,
    names_every_cell,
    squeezed,
)
from spikeloom.formats.tables._matlab_files import files_of, load
from spikeloom.toolbox import Floats

_EXPRESSION = re.compile(rf"(?:(?P<file>.+\.(?:mat|npz)):)?(?P<name>\w+)(?P<steps>(?:{STEP})*)", re.IGNORECASE)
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
            try:
                found[file] = _reached(found[file], parts["steps"])
            except WrongStep as fault:
                step, value = fault.args
                raise UsageError(
                    f"{expression} in {file} fails at {step}, which is applied to {described(value)}."
                ) from None
        return found

    def value(self, expression: str) -> Any:
        """Files with a unit each often repeat the tracking and the rates. Only copies that differ need a choice."""
        found = self.everywhere(expression)
        first, *others = found.values()
        if not all(_same(first, other) for other in others):
            names = ", ".join(file.name for file in found)
            raise UsageError(f"{expression} is in {names}. Choose one, as in {next(iter(found)).name}:{expression}.")
        return first

    def numbers(self, expression: str) -> Floats:
        """The vectors that ``{:}`` stands for are joined end to end, as the epochs of a session."""
        value = self.value(expression)
        if names_every_cell(expression):
            parts = [self.as_numbers(part, expression) for _, part in contents(value)]
            if parts and all(part.ndim == 1 for part in parts):
                return np.concatenate(parts)
        return self.as_numbers(value, expression)

    def positive(self, given: float | str, wanted: str) -> float:
        """A rate or scale, given as a number or as the variable that holds it."""
        values = self.numbers(given) if isinstance(given, str) else np.array([given])
        if len(np.unique(values)) != 1 or not 0 < values.flat[0] < np.inf:
            raise self.misfit(str(given), np.squeeze(values), f"one {wanted} above 0")
        return float(values.flat[0])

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


def described(value: Any) -> str:
    if isinstance(value, dict):
        return f"a struct with {', '.join(value)}"
    if (cells := cells_of(value)) is not None:
        if any(isinstance(cell, list) for cell in cells):
            inner = next((item for _, item in contents(cells) if isinstance(item, dict)), None)
            return f"{len(cells)} cells of cells" + (f", which hold structs with {', '.join(inner)}" if inner else "")
        fields = f" with {', '.join(cells[0])}" if cells and isinstance(cells[0], dict) else ""
        return f"{len(cells)} {'structs' if fields else 'cells'}{fields}"
    if is_numeric(value):
        size = "×".join(map(str, np.shape(value)))
        return f"the number {value:g}" if not size else f"{size} numbers" if np.size(value) else "empty"
    return "text" if isinstance(value, str) else "an object that cannot be read"


def _reached(value: Any, steps: str) -> Any:
    """A lone cell may be named, as MATLAB demands, or passed over. With ``{:}``, MATLAB's reading comes first."""
    first, second = (value, squeezed(value)) if names_every_cell(steps) else (squeezed(value), value)
    try:
        return followed(first, steps)
    except WrongStep as fault:
        with suppress(WrongStep):
            reached = followed(second, steps)
            return reached if names_every_cell(steps) else squeezed(reached)
        raise fault from None


def _same(one: Any, other: Any) -> bool:
    return is_numeric(one) and is_numeric(other) and np.array_equal(one, other, equal_nan=True)


def _listing(files: dict[Path, dict[str, Any]]) -> str:
    def entries(content: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
        for name, value in content.items():
            if isinstance(value, dict) and prefix.count(".") < 2:
                yield from entries(value, f"{prefix}{name}.")
            else:
                yield prefix + name, described(value)

    found: dict[str, list[str]] = {}
    for content in files.values():
        for name, about in entries(squeezed(content)):
            found.setdefault(name, []).append(about)
    items = [f"{name} ({about[0] if len(about) == 1 else f'in {len(about)} files'})" for name, about in found.items()]
    more = f", and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return f"The variables are: {', '.join(items[:_MOST_LISTED]) or 'none'}{more}."
