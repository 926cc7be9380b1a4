"""The .stm and .inp files: stimulus pulses, digital lines and key presses."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.axona._container import Container
from spikeloom.formats.axona._header import Header

_LINES = 16
_PORTS = {"I": "input", "O": "output"}
_INP = np.dtype([("tick", ">u4"), ("type", "u1"), ("value", ">u2")])

Events = dict[str, spikeloom.Events]


def read_stm(path: Path, settings: Header, context: spikeloom.ReadContext) -> Events:
    records, times_s = _timed(path, np.dtype([("tick", ">u4")]), "num_stm_samples", "pulses", context)
    if backwards := int(np.sum(np.diff(times_s) < 0)):
        context.warn(f"{path.name}: the clock steps back {backwards} times. The pulses were put in time order.")
    width_us = settings.number("stim_pwidth") or 0
    columns = {"width_s": np.full(len(records), width_us / 1e6)} if width_us > 0 else {}
    return {"stimulus": spikeloom.Events(times_s, columns)} if len(records) else {}


def read_inp(path: Path, context: spikeloom.ReadContext) -> Events:
    records, times_s = _timed(path, _INP, "num_inp_samples", "events", context, uncounted=1)
    events: Events = {}
    for code in np.unique(records["type"]).tolist():
        chosen = records["type"] == code
        letter, when_s, values = chr(code), times_s[chosen], records["value"][chosen].astype(np.int64)
        if letter in _PORTS:
            if when_s[0] > 0:
                context.note(f"{path.name} has no initial state of the {_PORTS[letter]}s: all are taken to start low.")
                when_s, values = np.r_[0, when_s], np.r_[0, values]
            events |= edges(_PORTS[letter], when_s, values)
        elif letter == "K":
            events["key"] = spikeloom.Events(
                when_s, {"key": [_key(value) for value in values.tolist()], "code": values}
            )
        elif "A" <= letter <= "Z":
            events[f"inp_{letter.lower()}"] = spikeloom.Events(when_s, {"value": values})
    if garbled := int(np.sum((records["type"] < ord("A")) | (records["type"] > ord("Z")))):
        context.warn(f"{path.name}: {garbled} of {len(records)} event records are garbled or blank, and are left out.")
    return events


def edges(port: str, times_s: NDArray[np.float64], states: NDArray[Any]) -> Events:
    """When each line of a port rose and fell. The first state is the initial one, and no edge."""
    events = {}
    for line in range(_LINES):
        steps = np.diff((states.astype(np.int64) >> line) & 1)
        for name, step in (("on", 1), ("off", -1)):
            if (steps == step).any():
                events[f"{port}{line + 1}_{name}"] = spikeloom.Events(times_s[1:][steps == step])
    return events


def _timed(
    path: Path, dtype: np.dtype[Any], count_key: str, what: str, context: spikeloom.ReadContext, uncounted: int = 0
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    container = Container(path)
    container.header.required("bytes_per_timestamp", 4, 4, absent=4)
    timebase_hz = container.header.required("timebase", 1, 1e7)
    records = container.records(dtype, count_key, what, context, uncounted).rows[:]
    # A crash leaves zeros, which would pass for events at the start.
    if (blank := (records["tick"] == 0) & (np.maximum.accumulate(records["tick"]) > 0)).any():
        context.warn(f"{path.name}: {blank.sum()} of {len(records)} records are blank, and are left out.")
        records = records[~blank]
    return records, records["tick"] / timebase_hz


def _key(code: int) -> str:
    return chr(code) if 32 <= code < 127 else ""
