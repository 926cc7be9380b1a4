"""Which channels of the wide-band signals are sorted together."""

import re
from dataclasses import dataclass
from itertools import count

from spikeloom import Channel, Recording, Signal, UsageError

MOST_WIRES = 16
_MOST_UNGROUPED = 8
_NO_GROUP = ("", "ungrouped")


@dataclass(frozen=True)
class Shank:
    name: str
    signal: Signal
    columns: list[int]

    @property
    def channels(self) -> list[Channel]:
        return [self.signal.channels[column] for column in self.columns]


def number_in(name: str) -> int | None:
    """The 3 of t3, TT3 or shank3."""
    match = re.fullmatch(r"\D*(\d{1,9})", name, re.ASCII)
    return int(match[1]) if match else None


def shanks_of(recording: Recording, wires_per_group: int | None, *, dense: bool) -> list[Shank]:
    """Each is named t<number>, by its own number if it has one that is free."""
    found = [
        (number_in(name), signal, columns)
        for signal in recording.signals
        if signal.kind == "wideband"
        for name, columns in _columns(signal, wires_per_group, dense)
    ]
    if not found:
        raise UsageError(f"{recording.name} has no wide-band signal. Sort its waveforms, with the built-in sorter.")
    wishes = [number for number, _, _ in found]
    free = (number for number in count(1) if number not in wishes)
    return [
        Shank(f"t{next(free) if number is None or number in wishes[:place] else number}", signal, columns)
        for place, (number, signal, columns) in enumerate(found)
    ]


def _columns(signal: Signal, wires_per_group: int | None, dense: bool) -> list[tuple[str, list[int]]]:
    everything = list(range(len(signal.channels)))
    if wires_per_group:
        return [("", everything[first : first + wires_per_group]) for first in everything[::wires_per_group]]
    grouped: dict[str, list[int]] = {}
    for column, channel in enumerate(signal.channels):
        if channel.group not in _NO_GROUP:
            grouped.setdefault(channel.group, []).append(column)
    if not grouped and not dense and len(everything) > _MOST_UNGROUPED:
        raise UsageError(
            f"The files do not say which of the {len(everything)} channels of {signal.name!r} form a tetrode or shank. "
            "If they come in order, give their number with --set wires_per_group=."
        )
    return list(grouped.items()) or [("", everything)]
