"""The units that a selector stands for."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import UsageError, listed, warn
from spikeloom.model.params import shown
from spikeloom.model.selectors.conditions import NoMatch, condition_on, matches, subject_of
from spikeloom.model.selectors.grammar import Term, every_row, parse
from spikeloom.model.selectors.series import Results, not_found
from spikeloom.model.spikes import Unit

if TYPE_CHECKING:
    from spikeloom.model.recording import Recording

Units = str | Iterable[str | int | Unit]


def select_units(given: Units, recording: "Recording", results: Results) -> list[str]:
    """The names of the units, in the order asked for. Raises if a selector matches none."""
    lookup = _Lookup(recording, results)
    known, chosen = lookup.names, list[str]()
    exact = set(known)
    for item in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        text = item.name if isinstance(item, Unit) else str(item)
        names = [text] if text in exact else [name.strip() for name in text.split(",")]
        if not exact.issuperset(names):
            if not (clauses := parse(text, lookup.term)):
                raise UsageError(f"The list of units is empty. {recording.name} has {listed(known)}.")
            if bare := [term.name for clause in clauses for term in clause if term.columns and not term.conditions]:
                raise UsageError(f"To select units by the result {bare[0]!r}, write {bare[0]}:COLUMN=VALUE.")
            kept = [np.logical_and.reduce([term.kept for term in clause]) for clause in clauses]
            if not (names := [known[row] for flags in kept for row in np.flatnonzero(flags)]):
                raise UsageError(f"No unit of {recording.name} meets {text!r}. An unknown value meets no condition.")
        chosen += names
    return list(dict.fromkeys(chosen))


class _Lookup:
    def __init__(self, recording: "Recording", results: Results) -> None:
        self._recording, self._results = recording, results
        self.names = [unit.name for unit in recording.units]

    def term(self, text: str, is_first: bool, whole: bool) -> Term[None]:
        if text in self.names:
            return Term(text, None, np.array([name == text for name in self.names]))
        if any(found := [fnmatchcase(name, text) for name in self.names]):
            return Term(text, None, np.array(found))
        where = f" in {self._recording.name}"
        if condition := condition_on(text, self._columns):
            condition, met = matches(condition, self._columns[condition.column], where, whole=whole)
            return Term(str(condition), None, met)
        if text in self._results:
            return self._stored(text)
        if (column := subject_of(text)) is not None:
            hint = "A result's column goes as RESULT:COLUMN."
            raise NoMatch(lambda: not_found("unit column", column, list(self._columns), self._recording, hint))
        hint = "Conditions go as region=CA1 or RESULT:COLUMN=VALUE."
        raise NoMatch(lambda: not_found("unit", text, self.names, self._recording, hint))

    @cached_property
    def _columns(self) -> dict[str, NDArray[Any]]:
        units = self._recording.units
        cells: dict[str, list[Any]] = {
            column: [unit.columns.get(column) for unit in units]
            for column in dict.fromkeys(column for unit in units for column in unit.columns)
        }
        for field in ("name", "region", "group", "cluster", "notes"):
            values = [getattr(unit, field) for unit in units]
            if field not in cells or any(value not in (None, "") for value in values):
                cells[field] = values
        return {column: _array(values) for column, values in cells.items()}

    def _stored(self, name: str) -> Term[None]:
        result = self._results[name]
        provenance, columns = result.provenance, result._columns[""]
        if provenance.presentation.rows != "unit":
            raise UsageError(f"The result {name!r} has no row per unit, so it cannot select units.")
        # The same names mean other units in another sorting.
        if (about := provenance.name if result.sorting else provenance.sorting) != self._recording._sorting_name:
            remedy = f"Give the sorting by its name, {about}." if about else "Run it on this sorting, with a label."
            raise UsageError(f"The result {name!r} is about the units of another sorting. {remedy}")
        rows = {unit: row for row, unit in enumerate(columns["unit"].values.tolist())}
        if absent := [unit for unit in self.names if unit not in rows]:
            warn(f"The result {name!r} has no row for {listed(absent, 5)}, so it cannot select them.")
        aligned = {
            heading: _array([column.values[rows[unit]] if unit in rows else None for unit in self.names])
            for heading, column in columns.items()
        }
        return every_row(name, None, len(self.names), aligned)


def _array(cells: Sequence[Any]) -> NDArray[Any]:
    """Numbers with NaN for what is not known or, if any cell is text, text with "" for it."""
    if any(isinstance(cell, str) for cell in cells):
        return np.array(["" if cell is None or cell != cell else shown(cell) for cell in cells], dtype=str)
    return np.array([np.nan if cell is None else cell for cell in cells])
