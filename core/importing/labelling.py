"""The user's names for channels, and the brain regions of channels and units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import listed, unknown
from spikeloom.model.arrays import LazyArray
from spikeloom.model.recording import Recording
from spikeloom.model.signals import Channel, Signal
from spikeloom.model.spikes import require_distinct
from spikeloom.registry.readers import ReadContext


def with_channels(
    recording: Recording, exclude: Sequence[str], rename: Sequence[str], context: ReadContext
) -> Recording:
    if not (exclude or rename):
        return recording
    known = [channel.name for signal in recording.signals for channel in signal.channels]
    dropped: list[str] = []
    for pattern in exclude:
        if not (matches := [name for name in known if name == pattern or fnmatchcase(name, pattern)]):
            raise unknown("continuous channel", pattern, known, f" in {recording.name}")
        dropped += matches
    names = {old.strip(): new.strip() for old, new in (pair.rsplit(":", 1) for pair in rename)}
    for old in names.keys() - set(known):
        raise unknown("continuous channel", old, known, f" in {recording.name}")
    signals = []
    for signal in recording.signals:
        if kept := [column for column, channel in enumerate(signal.channels) if channel.name not in dropped]:
            channels = [replace(channel, name=names.get(channel.name, channel.name)) for channel in signal.channels]
            signals.append(
                replace(signal, samples=_columns(signal, kept), channels=tuple(channels[column] for column in kept))
            )
    require_distinct("channel", [channel.name for signal in signals for channel in signal.channels])
    if dropped:
        context.note(f"These channels were left out on request: {listed(dict.fromkeys(dropped))}.")
    return recording._replaced(signals=tuple(signals))


def _columns(signal: Signal, kept: list[int]) -> LazyArray:
    samples = signal.samples
    if len(kept) == samples.shape[1]:
        return samples

    def read(start: int, stop: int) -> NDArray[Any]:
        # A block of the few kept columns can stand for far more of the source than fits in memory.
        steps = range(start, stop, samples._block_rows)
        return np.concatenate([samples[first : min(first + samples._block_rows, stop), kept] for first in steps])

    return LazyArray((len(samples), len(kept)), samples.dtype, read)


def with_regions(recording: Recording, regions: Mapping[tuple[str, str], str], context: ReadContext) -> Recording:
    """``regions`` are by (kind, name). The kind is unit, channel, group, or "" for whichever has that name."""
    if not regions:
        return recording
    given = {_key(kind, name): (kind, name) for kind, name in regions}
    used: set[tuple[str, str]] = set()

    def region_of(kind: str, name: str, group: str, own: str) -> str:
        keys = [
            _key(kind, name),
            _key("", name),
            _key("group", group),
            _key("", group),
            _key("", group.removeprefix("t")),
            _key("", "*"),
        ]
        matches = [given[key] for key in keys if key in given]
        used.update(matches)
        return regions[matches[0]] if matches else own

    def placed(channels: Sequence[Channel], owner: str) -> tuple[Channel, ...]:
        return tuple(
            replace(channel, region=region_of("channel", channel.name, channel.group or owner, channel.region))
            for channel in channels
        )

    units = tuple(
        replace(unit, region=region_of("unit", unit.name, unit.group, unit.region)) for unit in recording.units
    )
    groups = tuple(replace(group, channels=placed(group.channels, group.name)) for group in recording.groups)
    signals = tuple(replace(signal, channels=placed(signal.channels, signal.name)) for signal in recording.signals)
    used.update(given[key] for group in groups for kind in ("group", "") if (key := _key(kind, group.name)) in given)
    if strange := [name for kind, name in regions if (kind, name) not in used]:
        known = [group.name for group in groups] or [unit.name for unit in units]
        context.warn(
            f"Regions are given for {listed(strange)}, which this session does not have. It has {listed(known, 8)}."
        )
    return recording._replaced(units=units, groups=groups, signals=signals)


def _key(kind: str, name: str) -> tuple[str, str]:
    """Tetrode 5 may be written 5, t5, TT05 or shank 5."""
    number = re.fullmatch(r"(t+|tetrode|shank|group)?[ _]?0*(\d+)(\.0)?", name.casefold())
    return kind, f"t{number[2]}" if number and (kind == "group" or number[1]) else name.casefold()
