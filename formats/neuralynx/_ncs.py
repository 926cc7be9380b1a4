"""The .ncs files: one continuous channel each, in records of up to 512 samples."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neuralynx._clock import Span, Ticks, in_order, possible
from spikeloom.formats.neuralynx._header import Header, Unusable
from spikeloom.formats.neuralynx._records import Records, Source
from spikeloom.formats.neuralynx._timing import RECORD_SAMPLES
from spikeloom.formats.neuralynx._wires import volts_per_step

_RECORD = np.dtype(
    [("time", "<u8"), ("channel", "<u4"), ("rate", "<u4"), ("valid", "<u4"), ("samples", "<i2", (RECORD_SAMPLES,))]
)
_FASTEST_HZ = 10**6
_INDEX_STEP = 256


@dataclass
class Scan:
    """The files of one channel, with the time and the valid samples of each record; 0 for one that is left out."""

    files: list[Records]
    ticks: Ticks = field(repr=False)
    counts: NDArray[np.int16] = field(repr=False)
    nominal_hz: float

    def continued_by(self, later: "Scan") -> bool:
        first, second = self.files[0], later.files[0]
        same_scale = repr(volts_per_step(first.header, 0, 1)) == repr(volts_per_step(second.header, 0, 1))
        return (
            (first.header.entity, first.header.late_by_us) == (second.header.entity, second.header.late_by_us)
            and same_scale
            and self.nominal_hz == later.nominal_hz
            and later.ticks[np.argmax(later.counts > 0)] > self.ticks.max(where=self.counts > 0, initial=0)
        )

    def extend(self, later: "Scan") -> None:
        self.files += later.files
        self.ticks, self.counts = np.concatenate([self.ticks, later.ticks]), np.concatenate([self.counts, later.counts])

    def digest(self) -> bytes:
        """The same for channels whose timing is identical."""
        digest = hashlib.sha256(repr(self.nominal_hz).encode())
        digest.update(self.ticks.data)
        digest.update(self.counts.data)
        return digest.digest()


def scan(source: Source, header: Header, context: spikeloom.ReadContext) -> Scan | None:
    """None for a file with no samples."""
    records = Records(source, header, _RECORD, context)
    ticks, counts = np.empty(records.count, np.int64), np.empty(records.count, np.int16)
    done = stated_hz = empty = other_rate = 0
    for block in records.blocks():
        times, rates, valid = possible(block["time"], first=not done), block["rate"].astype(np.int64), block["valid"]
        sound = (times >= 0) & (valid <= RECORD_SAMPLES)
        if not stated_hz and len(usual := rates[sound & (rates > 0) & (rates <= _FASTEST_HZ)]):
            stated_hz = int(np.sort(usual)[len(usual) // 2])
        at_rate = (np.abs(rates - stated_hz) <= 1 + stated_hz // 100) | (rates == 0)
        empty += int(np.sum(sound & (valid == 0)))
        other_rate += int(np.sum(sound & (valid > 0) & ~at_rate))
        here = slice(done, done := done + len(block))
        ticks[here], counts[here] = times, np.where(sound & at_rate, valid, 0)
    sound = counts > 0
    if sound.any():
        sound = in_order(ticks, sound & Span.of([ticks]).holds(ticks))
        counts[~sound] = 0
    if lost := records.count - int(sound.sum()) - empty:
        rate = f" ({other_rate} state another rate than {stated_hz} Hz)" if other_rate else ""
        context.warn(
            f"{source.name}: {lost} of {records.count} records, of up to 512 samples each, are left out, because they "
            f"are blank, garbled or out of order{rate}."
        )
    if not sound.any():
        if records.count and not lost:
            context.warn(f"{source.name} has {records.count} records, but no valid sample in any.")
        return None
    header_hz = header.number("SamplingFrequency", 0.01, _FASTEST_HZ)
    # The header has the decimals, but a record is the less likely to have been edited.
    nominal_hz = header_hz if header_hz and (not stated_hz or abs(header_hz - stated_hz) < 1) else stated_hz
    if not nominal_hz:
        raise Unusable("neither its header nor its records give a sampling rate")
    return Scan([records], ticks, counts, float(nominal_hz))


def samples_of(channels: list[list[Records]], counts: NDArray[np.int16]) -> spikeloom.LazyArray:
    """(sample, channel), from the files of channels whose records hold the same ``counts``."""
    sums = [counts[start : start + 2**20] for start in range(0, len(counts), 2**20)]
    sums = [np.add.reduceat(part, np.arange(0, len(part), _INDEX_STEP), dtype=np.int64) for part in sums]
    index = np.cumsum(np.concatenate([[0], *sums]))  # the row at which every 256th record begins

    def record_of(row: int) -> tuple[int, int]:
        """The record that holds a row, and the row's place in it."""
        step = int(np.searchsorted(index, row, side="right")) - 1
        ends = index[step] + np.cumsum(counts[step * _INDEX_STEP : (step + 1) * _INDEX_STEP])
        record = step * _INDEX_STEP + (place := int(np.searchsorted(ends, row, side="right")))
        return record, int(row - ends[place] + counts[record])

    def read(start: int, stop: int) -> NDArray[Any]:
        (first, skip), (last, _) = record_of(start), record_of(stop - 1)
        held = counts[first : last + 1]
        valid = None if (held[:-1] == RECORD_SAMPLES).all() else np.arange(RECORD_SAMPLES) < held[:, None]
        rows = np.empty((len(channels), stop - start), np.int16)
        for row, files in zip(rows, channels, strict=True):
            samples = _records(files, first, last + 1)["samples"]
            row[:] = (samples.reshape(-1) if valid is None else samples[valid])[skip : skip + stop - start]
        return _transposed(rows)

    return spikeloom.LazyArray((index[-1], len(channels)), np.int16, read)


def _records(files: list[Records], start: int, stop: int) -> NDArray[Any]:
    parts = []
    for file in files:
        if start < file.count and stop > 0:
            parts.append(file.read(max(start, 0), min(stop, file.count)))
        start, stop = start - file.count, stop - file.count
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _transposed(rows: NDArray[np.int16]) -> NDArray[np.int16]:
    """Sixteen channels at a time, in tiles that stay in the processor's cache."""
    if len(rows) == 1:
        return rows.reshape(-1, 1)
    columns = np.empty(rows.shape[::-1], np.int16)
    for start in range(0, len(columns), 2048):
        for channel in range(0, len(rows), 16):
            columns[start : start + 2048, channel : channel + 16] = rows[channel : channel + 16, start : start + 2048].T
    return columns
