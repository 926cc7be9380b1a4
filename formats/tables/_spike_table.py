"""A table with a row per spike."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom import Field, SpikeloomError
from spikeloom.formats.tables._spikes import PER_SECOND, ClockOptions, Codes, rows_by_name, units_of

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
_UNIT = ("unit", "unit_id", "unit_name", "cell", "cell_id", "neuron", "neuron_id", "cluster", "cluster_id")
_GROUP = ("tetrode", "shank")
_SPELT = {"s": "s", "sec": "s", "seconds": "s", "ms": "ms", "msec": "ms", "us": "us", "samples": "samples", "": ""}
_TIME = {
    f"{stem}_{spelling}".rstrip("_"): unit
    for stem in ("time", "times", "spike_time", "spike_times", "timestamp", "timestamps", "t")
    for spelling, unit in _SPELT.items()
} | {"sample": "samples", "samples": "samples"}
_FULL_SHEETS = (65_535, 1_048_575)
_Coded = tuple[list[str], Codes]  # names, and each row's place among them


class Options(ClockOptions):
    sheet: str | None = Field(None, description="The sheet of a workbook, if several have spikes")


def confidence(path: Path) -> float:
    """Low, since labs keep tables among the files of every other format."""
    if path.is_dir():
        return 0.1 if _tables_in(path) else 0.0
    return 0.3 if path.suffix.lower() in _SUFFIXES else 0.05 if path.suffix.lower() == ".txt" else 0.0


def sessions(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [table for table in _tables_in(path) if _has_spikes(table)]


def read(path: Path, options: Options, context: spikeloom.ReadContext) -> spikeloom.Recording:
    table = spikeloom.read_table(
        context.source(path),
        _UNIT,
        list(_TIME),
        sheet=options.sheet,
        prefer_sheet="spike",
        guess_headings=partial(_guessed_headings, path=path, context=context),
    )
    if options.sheet is not None and not _is_workbook(path):
        context.warn(f"sheet={options.sheet} has no effect: {path.name} is text, and has no sheets.")
    if not len(table):
        raise SpikeloomError(f"{path} has headings but no spikes. Check that it was saved whole.")
    if len(table) in _FULL_SHEETS:
        context.warn(
            f"{path.name} has exactly as many rows as a spreadsheet holds. Later spikes were probably cut off."
        )
    heading, unit = next((found, unit) for name, unit in _TIME.items() if (found := table.find(name)))
    per_second = options.ticks_per_second or PER_SECOND.get(unit or "s")
    if per_second is None:
        raise spikeloom.UsageError(f"The times in {path} are samples. Give their rate with --set sampling_rate_hz=.")
    times_s = table.numbers(heading, complete=True) / per_second
    groups = _groups(table)
    rows = rows_by_name(*_names(table, groups))
    units = units_of({name: times_s[spikes] for name, spikes in rows.items()}, options, context)
    regions = table.categories(column) if (column := table.find("region")) else None
    for field, given in (("group", groups), ("region", regions)):
        for number, cell in enumerate(units) if given else ():
            assert given is not None
            own = given[1][spikes := rows[cell.name]]
            if len(other := spikes[own != own[0]]):
                raise table.error(other[0], f"The unit {cell.name} changes its {field}. Give each unit its own name.")
            units[number] = replace(cell, **{field: given[0][own[0]]})
    if options.valid_s is None:
        context.note("The valid time is taken from the span of the data. --set valid_s=START,STOP gives the true one.")
    return spikeloom.Recording(
        name=path.stem,
        units=units,
        support=options.support,
        metadata=spikeloom.Metadata(time_resolution_s=options.sampling_rate_hz and 1 / options.sampling_rate_hz),
    )


def _groups(table: spikeloom.Table) -> _Coded | None:
    if not (heading := table.find(*_GROUP)):
        return None
    groups, codes = _identifiers(table, heading)
    distinct, places = np.unique([f"t{group}" if group.isdecimal() else group for group in groups], return_inverse=True)
    return distinct.tolist(), places.astype(np.int32)[codes]


def _names(table: spikeloom.Table, groups: _Coded | None) -> _Coded:
    """The unit of each row. Cluster numbers repeat across tetrodes, so there the name holds both."""
    names, codes = _identifiers(table, table.find(*_UNIT) or "")
    if groups is None:
        return names, codes
    pairs = groups[1].astype(np.int64) * len(names) + codes
    present = np.unique(pairs)
    parts = [(groups[0][pair // len(names)], names[pair % len(names)]) for pair in present.tolist()]
    return [f"{group}c{name}" if name.isdecimal() else name for group, name in parts], np.searchsorted(present, pairs)


def _identifiers(table: spikeloom.Table, heading: str) -> _Coded:
    """A column of numbers is often saved as 1.0, 2.0 and so on. 3.1 and 3.10 stay what they are."""
    texts, codes = table.categories(heading, complete=True)
    plain = [whole[1] for text in texts if (whole := re.fullmatch(r"(-?\d+)[.,]0+", text))]
    return plain if len(plain) == len(texts) else texts, codes


def _guessed_headings(columns: list[NDArray[Any]], path: Path, context: spikeloom.ReadContext) -> list[str] | None:
    """Two columns, of which only the times have fractions."""
    headings = ["time" if column.dtype.kind == "f" and (column % 1 > 0).any() else "unit" for column in columns]
    if sorted(headings) != ["time", "unit"]:
        return None
    context.warn(f"{path.name} has no headings, so its columns were read as {', '.join(headings)}.")
    return headings


def _is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _tables_in(folder: Path) -> list[Path]:
    return sorted(
        path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))
    )


def _has_spikes(path: Path) -> bool:
    with suppress(SpikeloomError):
        return bool(spikeloom.read_table(path, _UNIT, list(_TIME), prefer_sheet="spike").headings)
    return False
