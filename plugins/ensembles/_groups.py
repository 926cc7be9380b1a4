"""The groups of units that fit-space describes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import spikeloom
from spikeloom import CannotCompute, Context, Recording, SpikeloomError, Unit, UsageError

Groups = dict[str | int, list[Unit]]
_ATTRIBUTES = {"units": "name", "regions": "region", "tetrodes": "group", "shanks": "group"}
_UNIT_HEADINGS = ("unit", "unit_name", "neuron", "cell")
_GROUP_HEADINGS = ("ensemble", "group")


def groups_of(
    recording: Recording, given: str | Mapping[str, Sequence[str]], column: str | None, context: Context
) -> Groups:
    if column and not (isinstance(given, str) and Path(given).is_file()):
        context.warn(f"grouping_column={column} has no effect on fit-space: it is used only with a table as grouping.")
    if given == "ensembles":
        return _found(recording, context)
    if isinstance(given, str) and given in _ATTRIBUTES:
        groups: Groups = {}
        for unit in recording.units:
            if label := getattr(unit, _ATTRIBUTES[given]):
                groups.setdefault(label, []).append(unit)
        if not groups:
            raise CannotCompute(f"The units have no {given}")
        return groups
    if not isinstance(given, str):
        pairs = [(group, name) for group, names in given.items() for name in names]
    elif "=" in given and not Path(given).is_file():
        pairs = _typed(given)
    else:
        pairs = _in_table(given, column, context)
    return _resolved(recording, pairs, context)


def _found(recording: Recording, context: Context) -> Groups:
    groups: Groups = {}
    result = context.optional_result("ensembles")
    if result is None:
        raise CannotCompute("ensembles could not run")
    for row in result.table.dropna(subset=["ensemble"]).sort_values("ensemble", kind="stable").to_dict("records"):
        groups.setdefault(int(row["ensemble"]), []).append(recording.unit(row["unit"]))
    if not groups:
        raise CannotCompute("No ensembles were found. grouping=units describes single units")
    return groups


def _typed(text: str) -> list[tuple[str, str]]:
    pairs = []
    for part in filter(str.strip, text.split(";")):
        group, _, listed = part.partition("=")
        names = [name.strip() for name in listed.split(",") if name.strip()]
        if not group.strip() or not names or "=" in listed:
            raise UsageError(f"Cannot read {part!r} in grouping. Write it as 'early=t1c1,t1c2;late=t2*'.")
        pairs += [(group.strip(), name) for name in names]
    return pairs


def _in_table(path: str, column: str | None, context: Context) -> list[tuple[str, str]]:
    if not Path(path).is_file():
        raise UsageError(
            f"grouping={path!r} is no file. Give ensembles, {', '.join(_ATTRIBUTES)}, a table with the columns unit "
            "and group, or groups such as 'early=t1c1,t1c2;late=t2*'."
        )
    table = spikeloom.read_table(context.source(path), _UNIT_HEADINGS)
    units = table.find(*_UNIT_HEADINGS)
    others = [heading for heading in table.headings if heading != units]
    heading = table.find(column) if column else table.find(*_GROUP_HEADINGS, *(others if len(others) == 1 else ()))
    if units is None or heading is None:
        raise SpikeloomError(
            f"{path} has no column {column or 'group'}. Name the one with the groups by --set grouping_column=. "
            f"It has: {', '.join(others) or 'no other'}."
        )
    return [pair for pair in zip(table.texts(heading), table.texts(units, complete=True), strict=True) if pair[0]]


def _resolved(recording: Recording, pairs: Iterable[tuple[str, str]], context: Context) -> Groups:
    """A unit may be in several groups. A name that is absent may be one that --units left out, so it only warns."""
    by_name = {unit.name: unit for unit in recording.units}
    members: dict[str, dict[str, None]] = {}
    absent = []
    for group, pattern in pairs:
        exact = [name for name in (pattern, _whole(pattern)) if name in by_name][:1]
        names = exact or [name for name in by_name if fnmatchcase(name, pattern)]
        members.setdefault(_whole(group), {}).update(dict.fromkeys(names))
        absent += [pattern] * (not names)
    if not any(members.values()):
        raise UsageError(f"grouping names no unit of {recording.name}, which has {', '.join(list(by_name)[:8])}, ….")
    if absent:
        context.warn(f"grouping names {len(absent)} units that are not in the recording: {', '.join(absent[:8])}.")
    return {group: [by_name[name] for name in names] for group, names in members.items()}


def _whole(text: str) -> str:
    """Tables often hold the number 3 as 3.0 or 3.000e+00."""
    if re.fullmatch(r"\d+[.,](0+|\d+[eE]\+?\d\d?)", text) and (number := float(text.replace(",", "."))).is_integer():
        return str(int(number))
    return text
