"""A table with a row per spike."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import spikeloom
from spikeloom import Field, SpikeloomError
from spikeloom.formats.tables._spikes import PER_SECOND, ClockOptions, rows_by_name, units_of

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
    table = spikeloom.read_table(context.source(path), _UNIT, list(_TIME), sheet=options.sheet, prefer_sheet="spike")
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
    names, groups = _names(table)
    rows = rows_by_name(names)
    units = units_of({name: times_s[spikes] for name, spikes in rows.items()}, options, context)
    regions = table.texts(column) if (column := table.find("region")) else None
    for field, cells in (("group", groups), ("region", regions)):
        for number, cell in enumerate(units) if cells else ():
            assert cells is not None
            spikes = rows[cell.name].tolist()
            if other := [row for row in spikes if cells[row] != cells[spikes[0]]]:
                raise table.error(other[0], f"The unit {cell.name} changes its {field}. Give each unit its own name.")
            units[number] = replace(cell, **{field: cells[spikes[0]]})
    if options.valid_s is None:
        context.note("The valid time is taken from the span of the data. --set valid_s=START,STOP gives the true one.")
    return spikeloom.Recording(
        name=path.stem,
        units=units,
        support=options.support,
        metadata=spikeloom.Metadata(time_resolution_s=options.sampling_rate_hz and 1 / options.sampling_rate_hz),
    )


def _names(table: spikeloom.Table) -> tuple[list[str], list[str] | None]:
    """The unit and the group of each row. Cluster numbers repeat across tetrodes, so there the name holds both."""
    names = _identifiers(table, table.find(*_UNIT) or "")
    if not (heading := table.find(*_GROUP)):
        return names, None
    groups = [f"t{group}" if group.isdecimal() else group for group in _identifiers(table, heading)]
    return [f"{group}c{name}" if name.isdecimal() else name for group, name in zip(groups, names, strict=True)], groups


def _identifiers(table: spikeloom.Table, heading: str) -> list[str]:
    """A column of numbers is often saved as 1.0, 2.0 and so on. 3.1 and 3.10 stay what they are."""
    texts = table.texts(heading, complete=True)
    wholes = {text: re.fullmatch(r"(-?\d+)[.,]0+", text) for text in set(texts)}
    plain = {text: whole[1] for text, whole in wholes.items() if whole}
    return [plain[text] for text in texts] if len(plain) == len(wholes) else texts


def _tables_in(folder: Path) -> list[Path]:
    return sorted(
        path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))
    )


def _has_spikes(path: Path) -> bool:
    with suppress(SpikeloomError):
        return bool(spikeloom.read_table(path, _UNIT, list(_TIME), prefer_sheet="spike").headings)
    return False
