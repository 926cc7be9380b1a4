"""The .ntt, .nst and .nse files: the time, waveforms, features and cell number of each spike."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neuralynx._clock import SECOND, Span, Ticks, in_order, possible
from spikeloom.formats.neuralynx._files import WIRES
from spikeloom.formats.neuralynx._header import Header
from spikeloom.formats.neuralynx._records import Records, Source
from spikeloom.formats.neuralynx._wires import volts_per_step
from spikeloom.toolbox import Flags

_LARGEST_CELL = 2**16
NEVER = 2**62


@dataclass(frozen=True)
class Detections:
    """Every record of one tetrode, over all of its files. ``sound`` marks those that are kept."""

    files: list[Records]
    ticks: Ticks
    cells: NDArray[np.int64]
    sound: Flags

    @property
    def source(self) -> Source:
        return self.files[0].source

    @property
    def n_wires(self) -> int:
        return WIRES[self.source.kind]

    def checked(self, span: Span, context: spikeloom.ReadContext) -> "Detections":
        sound = in_order(self.ticks, self.sound & span.holds(self.ticks), slack_us=SECOND)
        if not sound.all():
            context.warn(
                f"{self.source.name}: {np.sum(~sound)} of {len(sound)} spike records are left out, because they are "
                "blank, garbled or far out of order. The time around them counts as not observed."
            )
        return replace(self, sound=sound)

    def continued_by(self, later: "Detections") -> bool:
        def setup(part: Detections) -> str:
            header, wires = part.files[0].header, range(part.n_wires)
            scales = [volts_per_step(header, wire, part.n_wires) for wire in wires]
            return repr((part.files[0].dtype, header.entity, header.late_by_us, scales))

        follows = later.ticks[later.sound].min() >= self.ticks[self.sound].max() - SECOND
        return bool(follows) and setup(self) == setup(later)

    def extended(self, later: "Detections") -> "Detections":
        columns = (np.r_[getattr(self, name), getattr(later, name)] for name in ("ticks", "cells", "sound"))
        return Detections(self.files + later.files, *columns)

    def unobserved(self) -> tuple[Ticks, Ticks]:
        """The starts and stops of the stretches whose records are lost, which must not pass for silence."""
        ticks, rows = self.ticks[self.sound], np.flatnonzero(self.sound)
        lost = np.diff(np.r_[-1, rows, len(self.sound)]) > 1
        ends = np.cumsum([file.count for file in self.files])[[file.cut_short for file in self.files]]
        lost[np.searchsorted(rows, ends)] = True
        starts, stops = np.r_[-NEVER, ticks + 1][lost], np.r_[ticks, NEVER][lost]
        return starts[stops > starts], stops[stops > starts]

    def field(self, name: str) -> spikeloom.LazyArray:
        """Of every record. Waveforms are (spike, wire, sample)."""
        edges = np.cumsum([0, *(file.count for file in self.files)]).tolist()
        stored = self.files[0].dtype[name]

        def read(start: int, stop: int) -> NDArray[Any]:
            parts = []
            for file, first in zip(self.files, edges, strict=False):
                # In steps, as the records are up to ten times the size of the field.
                for at in range(max(start - first, 0), min(stop - first, file.count), 2**14):
                    part = file.read(at, min(at + 2**14, stop - first, file.count))[name]
                    parts.append(np.ascontiguousarray(part.swapaxes(1, -1)))
            return np.concatenate(parts)

        return spikeloom.LazyArray((edges[-1], *stored.shape[::-1]), stored.base, read)


def read_detections(source: Source, header: Header, context: spikeloom.ReadContext) -> Detections:
    n_wires, stated = WIRES[source.kind], int(header.number("WaveformLength", 1, 1024) or 32)
    # Either key alone may be wrong.
    n_samples = stated if header.numbers("RecordSize") == [48 + 2 * n_wires * stated] else 32
    fields = [("time", "<u8"), ("entity", "<u4"), ("cell", "<u4"), ("features", "<i4", (8,))]
    records = Records(source, header, np.dtype([*fields, ("waveforms", "<i2", (n_samples, n_wires))]), context)
    times, cells = records.fields("time", "cell")
    ticks = possible(times)
    return Detections([records], ticks, cells.astype(np.int64), (ticks >= 0) & (cells < _LARGEST_CELL))


def joined(parts: list[Detections]) -> list[Detections]:
    """Each tetrode once, with the files that continue it."""
    tetrodes: list[Detections] = []
    for part in sorted(parts, key=lambda part: (part.source.base, part.source.kind, part.source.stem)):
        if tetrodes and tetrodes[-1].source.base == part.source.base and tetrodes[-1].continued_by(part):
            tetrodes[-1] = tetrodes[-1].extended(part)
        else:
            tetrodes.append(part)
    return tetrodes
