"""Writes files as NDManager and Klusters would. It shares no code with the reader, so each checks the other."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.simulate.animal import FRAME_RATE_HZ
from spikeloom.simulate.session import LFP_RATE_HZ, SAMPLES_BEFORE, WAVEFORM_RATE_HZ, Session

VOLTS_PER_STEP = 10 / (2**16 * 1000)
PIXELS_PER_CM = 2.0
MARGIN_CM = 10.0  # between the edge of the image and the box


def write_neurosuite(session: Session, folder: Path, stem: str) -> Path:
    """A whole session, with the same LFP on every channel. Cell N is cluster N + 1. Returns the path of the .xml."""
    shanks = [list(range(first, first + 4)) for first in range(0, 4 * max(session.tetrodes, default=1), 4)]
    n_channels = 4 * len(shanks)
    xml = write_xml(
        folder / f"{stem}.xml",
        n_channels,
        shanks,
        rate_hz=WAVEFORM_RATE_HZ,
        lfp_rate_hz=LFP_RATE_HZ,
        video_rate_hz=FRAME_RATE_HZ,
        n_samples=50,
        peak=SAMPLES_BEFORE,
    )
    write_samples(folder / f"{stem}.lfp", [np.rint(np.tile(session.lfp_v[:, None], n_channels) / VOLTS_PER_STEP)])
    pixels = (session.leds_cm + MARGIN_CM) * PIXELS_PER_CM
    pixels[..., 1] = (session.animal.box_cm + 2 * MARGIN_CM) * PIXELS_PER_CM - pixels[..., 1]
    write_whl(folder / f"{stem}.whl", pixels)
    for number, tetrode in session.tetrodes.items():
        ticks, steps = np.rint(tetrode.times_s * WAVEFORM_RATE_HZ), np.rint(tetrode.waveforms_v / VOLTS_PER_STEP)
        write_group(folder / stem, number, ticks, tetrode.clusters + 1, waveforms=steps, features=steps.max(axis=2))
    return xml


def write_xml(
    path: Path,
    n_channels: int,
    shanks: Sequence[Sequence[int]] = (),
    *,
    rate_hz: float = 20000,
    lfp_rate_hz: float = 1250,
    video_rate_hz: float | None = None,
    bits: int = 16,
    n_samples: int = 32,
    peak: int = 16,
) -> Path:
    """The ``shanks`` are both the anatomical groups and the spike groups."""

    def element(tag: str, *children: str, **values: object) -> str:
        lines = [*children, *(f"<{key}>{value}</{key}>" for key, value in values.items())]
        return "\n".join([f"<{tag}>", *lines, f"</{tag}>"])

    listed = ["".join(f"<channel>{channel}</channel>" for channel in shank) for shank in shanks]
    scale = {"voltageRange": 10, "amplification": 1000, "offset": 0}
    detection = [element("group", channels=channels, nSamples=n_samples, peakSampleIndex=peak) for channels in listed]
    text = element(
        "parameters",
        element("generalInfo", date="2020-01-06", description="Simulated by spikeloom"),
        element("acquisitionSystem", nBits=bits, nChannels=n_channels, samplingRate=rate_hz, **scale),
        element("fieldPotentials", lfpSamplingRate=lfp_rate_hz),
        element("video", samplingRate=video_rate_hz) if video_rate_hz else "",
        element("anatomicalDescription", element("channelGroups", *(element("group", shank) for shank in listed))),
        element("spikeDetection", element("channelGroups", *detection)),
        element("units"),
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"<?xml version='1.0'?>\n{text}\n", "utf-8")
    return path


def write_samples(path: Path, blocks: Iterable[ArrayLike], bits: int = 16) -> Path:
    """A .dat, .eeg or .lfp file from blocks of (sample, channel), so that the file can outgrow the memory."""
    with path.open("wb") as file:
        for block in blocks:
            file.write(np.asarray(block).astype(f"<i{bits // 8}").tobytes())
    return path


def write_group(
    stem: Path,
    number: int,
    ticks: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    waveforms: ArrayLike | None = None,
    features: ArrayLike | None = None,
    bits: int = 16,
) -> None:
    """``stem`` is the path without extensions. ``waveforms`` are (spike, channel, sample)."""

    def write(kind: str, *lines: object) -> None:
        Path(f"{stem}.{kind}.{number}").write_text("".join(f"{line}\n" for line in lines), "ascii", newline="\n")

    times = np.asarray(ticks, np.int64)
    write("res", *times.tolist())
    if labels is not None:
        write("clu", len(np.unique(labels)), *np.asarray(labels).tolist())
    if waveforms is not None:
        write_samples(Path(f"{stem}.spk.{number}"), [np.asarray(waveforms).transpose(0, 2, 1)], bits)
    if features is not None:
        rows = np.column_stack([np.asarray(features, np.int64), times])
        write("fet", rows.shape[1], *(" ".join(map(str, row)) for row in rows.tolist()))


def write_whl(path: Path, leds: ArrayLike) -> Path:
    """``leds`` are (frame, LED, 2), with NaN where lost."""
    places = np.nan_to_num(np.asarray(leds, np.float64), nan=-1)
    np.savetxt(path, places.reshape(len(places), -1), "%.9g", "\t")
    return path


def write_evt(path: Path, times_s: Iterable[float], labels: Iterable[str]) -> Path:
    lines = (f"{1000 * time_s:f}\t{label}\n" for time_s, label in zip(times_s, labels, strict=True))
    path.write_text("".join(lines), "utf-8")
    return path
