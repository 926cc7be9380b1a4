"""Tetrode files: the time and the four waveforms of each spike."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.axona._container import Container, Records
from spikeloom.formats.axona._header import Header
from spikeloom.formats.axona._set import WIRES


@dataclass(frozen=True)
class Tetrode:
    """``times_s`` and ``waveforms`` are those of the records marked ``sound``."""

    path: Path
    header: Header
    records: Records
    sound: NDArray[np.bool_]
    times_s: NDArray[np.float64]
    waveforms: spikeloom.LazyArray
    timebase_hz: float
    rate_hz: float


def read_tetrode(path: Path, context: spikeloom.ReadContext) -> Tetrode:
    container = Container(path)
    header = container.header
    timebase_hz = header.required("timebase", 1e3, 1e7)
    rate_hz = header.required("sample_rate", 1e3, 1e6, absent=48000)
    records = _records(container, context)
    rows = records.rows

    ticks, sound = np.zeros(len(rows), np.int64), np.zeros(len(rows), bool)
    done, alive = 0, np.zeros(WIRES, bool)
    for block in rows.blocks():
        here = slice(done, done := done + len(block))
        ticks[here] = block["tick"][:, 0]
        # Each wire repeats the tick, which shows up garbled records. A crash leaves blank ones.
        stirred = np.asarray(block["samples"].any(axis=2))
        alive |= stirred.any(axis=0)
        blank = (ticks[here] == 0) & ~stirred.any(axis=1)
        sound[here] = (block["tick"] == block["tick"][:, :1]).all(axis=1) & ~blank
    if not sound.all():
        context.warn(
            f"{path.name}: {np.sum(~sound)} of {len(sound)} spike records are garbled or blank, and are left out."
        )
    if sound.any() and not alive.all():
        context.note(f"{path.name} is all zeros on wire {', '.join('abcd'[n] for n in np.flatnonzero(~alive))}.")
    if backwards := int(np.sum(np.diff(ticks[sound]) < 0)):
        context.warn(f"{path.name}: the clock steps back {backwards} times. The spikes were put in time order.")

    def read(start: int, stop: int) -> NDArray[Any]:
        return rows[start:stop]["samples"]

    waveforms = spikeloom.LazyArray((len(rows), WIRES, *rows.dtype["samples"].shape), np.int8, read)
    waveforms = waveforms if sound.all() else waveforms.take(sound)
    return Tetrode(path, header, records, sound, ticks[sound] / timebase_hz, waveforms, timebase_hz, rate_hz)


def count_spikes(path: Path) -> int:
    """How many spikes a cut of this file would label. Its faults are left for its own trial to report."""
    return _records(Container(path), spikeloom.ReadContext()).when_whole


def _records(container: Container, context: spikeloom.ReadContext) -> Records:
    header = container.header
    header.required("num_chans", WIRES, WIRES, absent=WIRES)
    header.required("bytes_per_timestamp", 4, 4, absent=4)
    header.required("bytes_per_sample", 1, 1, absent=1)
    n_samples = int(header.required("samples_per_spike", 1, 4096, absent=50))
    wire = np.dtype([("tick", ">u4"), ("samples", "i1", (n_samples,))])
    return container.records(np.dtype((wire, (WIRES,))), "num_spikes", "spikes", context)
