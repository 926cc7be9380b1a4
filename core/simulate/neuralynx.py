"""Writes files as Cheetah and MClust would. It shares no code with the reader, so each checks the other."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeloom.simulate.animal import FRAME_RATE_HZ
from spikeloom.simulate.session import LFP_RATE_HZ, SAMPLES_BEFORE, WAVEFORM_RATE_HZ, Session

START_US = 4_000_000_000
VOLTS_PER_STEP = 3.0518509e-08
PIXELS_PER_CM = 4.0
MARGIN_CM = 10.0  # between the edge of the image and the box
OPENED = "## Time Opened (m/d/y): 1/6/2020  (h:m:s.ms) 10:30:0.125"
_IMAGE = (720, 576)
_ALIGNMENT = 8


def write_neuralynx(session: Session, folder: Path, start_us: int = START_US) -> Path:
    """A whole session, recorded with inverted inputs, and sorted in MClust. Returns the folder."""

    def ticks(times_s: ArrayLike) -> NDArray[np.int64]:
        return np.asarray(start_us + np.rint(np.asarray(times_s) * 1e6).astype(np.int64))

    def steps(volts: ArrayLike) -> NDArray[np.int16]:
        return np.asarray(np.rint(-np.asarray(volts) / VOLTS_PER_STEP).clip(-32767, 32767), np.int16)

    write_ncs(folder / "CSC1.ncs", [steps(session.lfp_v)], LFP_RATE_HZ, start_us, InputInverted=True)
    marks = event_records(ticks([0, session.animal.duration_s]), ["Starting Recording", "Stopping Recording"])
    write_records(folder / "Events.nev", [marks], {"AcqEntName": "Events"})
    pixels = np.rint((session.leds_cm.mean(axis=1) + MARGIN_CM) * PIXELS_PER_CM)
    places = np.column_stack([pixels[:, 0], _IMAGE[1] - pixels[:, 1], np.rint(90 - session.animal.heading_deg) % 360])
    places[np.isnan(places).any(axis=1)] = 0
    frames = video_records(ticks(np.arange(len(places)) / FRAME_RATE_HZ), places)
    write_records(folder / "VT1.nvt", [frames], {"AcqEntName": "VT1", "Resolution": f"{_IMAGE[0]} {_IMAGE[1]}"})
    for number, tetrode in session.tetrodes.items():
        first = SAMPLES_BEFORE - _ALIGNMENT + 1
        spikes = spike_records(ticks(tetrode.times_s), steps(tetrode.waveforms_v[..., first : first + 32]))
        entries = {
            "AcqEntName": f"TT{number}",
            "SamplingFrequency": WAVEFORM_RATE_HZ,
            "ADBitVolts": " ".join([f"{VOLTS_PER_STEP:.18f}"] * 4),
            "InputInverted": True,
            "AlignmentPt": _ALIGNMENT,
        }
        write_records(folder / f"TT{number}.ntt", [spikes], entries)
        for cluster in np.setdiff1d(tetrode.clusters, [0]).tolist():
            unit_us = ticks(tetrode.times_s[tetrode.clusters == cluster])
            wide = start_us + session.animal.duration_s * 1e6 >= 2**32 * 100
            write_t(folder / f"TT{number}_{cluster}.t{'64' * wide}", unit_us, 64 if wide else 32)
    return folder


def write_ncs(
    path: Path, blocks: Iterable[ArrayLike], rate_hz: float, start_us: int = START_US, **entries: object
) -> Path:
    """One unbroken channel, from blocks of steps of any length, so that the file can outgrow the memory."""

    def records() -> Iterator[NDArray[Any]]:
        waiting, done = np.zeros(0, np.int16), 0
        for block in blocks:
            waiting = np.concatenate([waiting, np.asarray(block, np.int16)])
            whole = len(waiting) // 512 * 512
            yield ncs_records(waiting[:whole], rate_hz, start_us, done)
            waiting, done = waiting[whole:], done + whole
        yield ncs_records(waiting, rate_hz, start_us, done)

    return write_records(path, records(), ncs_entries(path.stem, rate_hz) | entries)


def ncs_entries(name: str, rate_hz: float) -> dict[str, object]:
    return {"AcqEntName": name, "SamplingFrequency": rate_hz, "ADBitVolts": f"{VOLTS_PER_STEP:.18f}"}


def write_records(
    path: Path, blocks: Iterable[NDArray[Any]], entries: Mapping[str, object], comments: Sequence[str] = (OPENED,)
) -> Path:
    """Entries that are None are left out of the header."""
    keys = [f"-{key} {value}" for key, value in {"CheetahRev": "5.6.3", **entries}.items() if value is not None]
    text = "\r\n".join(["######## Neuralynx Data File Header", *comments, "", *keys, ""])
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(text.encode("latin-1").ljust(16384, b"\0"))
        for block in blocks:
            file.write(block.tobytes())
    return path


def ncs_records(steps: ArrayLike, rate_hz: float, start_us: int = START_US, first_sample: int = 0) -> NDArray[Any]:
    """A short last record is filled up with leftovers, which are not zero."""
    samples = np.asarray(steps, np.int16)
    fields = [("time", "<u8"), ("channel", "<u4"), ("rate", "<u4"), ("valid", "<u4"), ("samples", "<i2", (512,))]
    firsts = np.arange(0, len(samples), 512)
    records = np.zeros(len(firsts), fields)
    records["time"] = start_us + np.rint((first_sample + firsts) * 1e6 / rate_hz).astype(np.int64)
    records["rate"] = int(rate_hz)
    records["valid"] = np.minimum(len(samples) - firsts, 512)
    records["samples"] = np.pad(samples, (0, -len(samples) % 512), constant_values=32767).reshape(-1, 512)
    return records


def spike_records(ticks: ArrayLike, waveforms: ArrayLike, cells: ArrayLike = 0) -> NDArray[Any]:
    """``waveforms`` are (spike, wire, sample). The first features are the peaks on the wires."""
    steps = np.asarray(waveforms)
    fields = [("time", "<u8"), ("entity", "<u4"), ("cell", "<u4"), ("features", "<i4", (8,))]
    records = np.zeros(len(steps), [*fields, ("samples", "<i2", steps.shape[:0:-1])])
    records["time"], records["cell"], records["samples"] = ticks, cells, steps.transpose(0, 2, 1)
    records["features"][:, : steps.shape[1]] = steps.max(axis=2)
    return records


def video_records(ticks: ArrayLike, places: ArrayLike) -> NDArray[Any]:
    """``places`` are x, y and the angle of each frame."""
    fields = [("packet", "<u2", (3,)), ("time", "<u8"), ("crossings", "<u4", (400,)), ("unused", "<i2")]
    records = np.zeros(np.size(ticks), [*fields, ("place", "<i4", (3,)), ("targets", "<u4", (50,))])
    records["packet"], records["time"], records["place"] = (0x0800, 0, 1828), ticks, places
    return records


def event_records(ticks: ArrayLike, texts: Sequence[str], words: ArrayLike = 0) -> NDArray[Any]:
    fields = [("packet", "<i2", (3,)), ("time", "<u8"), ("id", "<i2"), ("ttl", "<u2"), ("unused", "<i2", (3,))]
    records = np.zeros(len(texts), [*fields, ("extras", "<i4", (8,)), ("text", "S128")])
    records["time"], records["id"], records["ttl"] = ticks, 11, words
    records["text"] = [text.encode("latin-1") for text in texts]
    return records


def write_t(path: Path, ticks: ArrayLike, bits: int = 32) -> Path:
    """``ticks`` are in microseconds. Like MATLAB, it clips what does not fit."""
    tenths_of_ms = np.minimum((np.asarray(ticks, np.int64) + 50) // 100, 2 ** min(bits, 62) - 1)
    header = b"%%BEGINHEADER\n% Simulated by spikeloom\n% T-file\n%%ENDHEADER\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header + tenths_of_ms.astype(f">u{bits // 8}").tobytes())
    return path
