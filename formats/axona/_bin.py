"""The raw .bin file: wide-band samples, with the tracker's frames and the digital lines in between."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.axona._events import Events, edges
from spikeloom.formats.axona._header import Header, Unusable
from spikeloom.formats.axona._options import Options
from spikeloom.formats.axona._packets import SAMPLES, SLOTS, Packets, Runs, scan
from spikeloom.formats.axona._pos import tracking_of
from spikeloom.formats.axona._set import WIRES, switched_on, wire

_PACKETS_PER_READ = 2**12  # few enough to stay in the processor's cache


@dataclass(frozen=True)
class Bin:
    path: Path
    packets: Packets
    rate_hz: float
    signals: list[spikeloom.Signal]

    @property
    def support(self) -> spikeloom.Intervals:
        return self.signals[0].support

    def tracking(self, settings: Header, context: spikeloom.ReadContext) -> spikeloom.RawTracking | None:
        frames = self.packets.frames[self.packets.runs.sent_at(self.packets.frames["row"]) >= 0]
        if (new := np.diff(frames["frame"], prepend=-1) != 0).sum() > 1:
            frames = frames[new]
        # The first frame can be left over from before the trial.
        if len(frames) > 2 and not 0 <= frames["frame"][1] - frames["frame"][0] <= 2:
            frames = frames[1:]
        if len(frames) < 2:
            return None
        context.note(f"Tracking is from the packets of {self.path.name}, each frame timed by its packet.")
        geometry = {"pixels_per_metre": "tracker_pixels_per_metre", "window_min_y": "ymin", "window_max_y": "ymax"}
        header = Header({key: settings.text(own) for key, own in geometry.items()})
        words = frames["words"].reshape(-1, 4, 2)[..., ::-1].reshape(-1, 8)
        return tracking_of(self._times_s(frames["row"]), words, header, settings, "The .set file")

    def events(self, context: spikeloom.ReadContext) -> Events:
        events: Events = {}
        for port, changes in self.packets.ports.items():
            if changes.overflowed:
                context.warn(f"The digital {port}s of {self.path.name} change over a million times, and are left out.")
                continue
            rows, states = changes.rows_and_values()
            # The trailer of the first packet is blank, so the outputs' initial state is in the second.
            if port == "output" and len(rows) > 1 and (rows[1], states[0]) == (1, 0):
                rows, states = rows[1:], states[1:]
            # A change in a packet that was left out counts from the next sound one, unless it is undone by then.
            runs = self.packets.runs
            following = np.r_[runs.rows, -1][np.searchsorted(runs.rows, rows)]
            rows = np.where(runs.sent_at(rows) >= 0, rows, following)
            lasting = np.diff(rows, append=-1) != 0
            events |= edges(port, self._times_s(rows[lasting]), states[lasting])
        return events

    def _times_s(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        return self.packets.runs.sent_at(rows) * SAMPLES / self.rate_hz


def read_bin(path: Path, settings: Header, options: Options, context: spikeloom.ReadContext) -> Bin:
    if settings.whole("mode128channels") == 1:
        raise Unusable("it was recorded with 128 channels (mode128channels 1), a layout that is not known")
    if not settings.text("rawRate"):
        context.warn(f"No .set file gives the rate of {path.name}, so it is taken to be the usual 48000 Hz.")
    elif not 1e3 <= (settings.number("rawRate") or 0) <= 1e6:
        raise Unusable(f"the .set file gives rawRate as {settings.text('rawRate')[:40]!r}")
    rate_hz = settings.number("rawRate") or 48000.0
    packets = scan(path, context)
    segments = _segments(packets.runs, rate_hz)
    signals = [
        spikeloom.Signal(
            name,
            _samples(packets, numbers),
            rate_hz,
            channels=[wire(settings, number, 2, options.correct_polarity) for number in numbers],
            segments=segments,
            kind="wideband",
        )
        for name, numbers in _channels(settings, options).items()
        if numbers
    ]
    if (taken := sum(len(signal.channels) for signal in signals)) < SLOTS:
        context.note(f"{taken} of the {SLOTS} channels of {path.name} are converted; --set raw_tetrodes= picks others.")
    return Bin(path, packets, rate_hz, signals)


def _channels(settings: Header, options: Options) -> dict[str, list[int]]:
    """Counted from 0: the wires of the tetrodes, and any others that fed an LFP file."""
    tetrodes = options.raw_tetrodes or switched_on(settings, "collectMask_")
    wires = [number for number in range(SLOTS) if number // WIRES + 1 in tetrodes] or list(range(SLOTS))
    lfp = {(settings.whole(f"EEG_ch_{slot}") or 0) - 1 for slot in switched_on(settings, "saveEEG_ch_")}
    others = [] if options.raw_tetrodes else [number for number in range(SLOTS) if number in lfp - set(wires)]
    return {"raw": wires, "raw_eeg": others}


def _segments(runs: Runs, rate_hz: float) -> list[spikeloom.Segment]:
    opens = np.r_[True, runs.sent[1:] != (runs.sent + runs.lengths)[:-1]]
    bounds = SAMPLES * np.r_[0, np.cumsum(runs.lengths)][np.r_[opens, True]]
    starts_s = runs.sent[opens] * SAMPLES / rate_hz
    return [spikeloom.Segment(start_s, slice(*bounds[n : n + 2])) for n, start_s in enumerate(starts_s.tolist())]


def _samples(packets: Packets, channels: list[int]) -> spikeloom.LazyArray:
    """Those of the sound packets, one after another."""
    slots = [number % 8 + 8 * (number // 16) + (0 if number // 8 % 2 else 32) for number in channels]
    runs = packets.runs
    ends = np.cumsum(runs.lengths)

    def read(start: int, stop: int) -> NDArray[Any]:
        first, last = start // SAMPLES, -(-stop // SAMPLES)
        block, at = np.empty((last - first, SAMPLES, len(slots)), np.int16), first
        while at < last:
            run = int(np.searchsorted(ends, at, side="right"))
            left = int(ends[run]) - at
            row, count = int(runs.rows[run] + runs.lengths[run]) - left, min(left, last - at, _PACKETS_PER_READ)
            block[at - first : at - first + count] = packets.records[row : row + count]["samples"][..., slots]
            at += count
        return block.reshape(-1, len(slots))[start - first * SAMPLES : stop - first * SAMPLES]

    return spikeloom.LazyArray((int(ends[-1]) * SAMPLES, len(slots)), np.int16, read)
