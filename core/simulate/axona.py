"""Writes a simulated session as dacqUSB and TINT would. It shares no code with the reader, so each checks the other."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spikeloom.files.atomic import write_file
from spikeloom.model.arrays import Floats, Integers
from spikeloom.simulate.animal import FRAME_RATE_HZ
from spikeloom.simulate.session import LED_BEARING_DEG, LFP_RATE_HZ, SAMPLES_BEFORE, WAVEFORM_RATE_HZ, Session, Tetrode

PIXELS_PER_METRE = 400
MARGIN_CM = 10.0  # between the edge of the camera's window and the box
MARK = "Simulated by spikeloom"
_TIMEBASE_HZ = 96000
_FULL_SCALE_MV = 1500
_WIRE_GAINS = (6000, 6500, 7000, 7500)
_LFP_GAIN = 3000


def write_axona(session: Session, folder: Path, stem: str) -> Path:
    """Returns the path of the .set file."""
    common = {
        "trial_date": "Monday, 6 Jan 2020",
        "trial_time": "10:30:00",
        "experimenter": "",
        "comments": MARK,
        "duration": f"{session.animal.duration_s + 1:<10g}",  # with the second of padding
        "sw_version": "1.2.2.16",
    }
    files = {".set": _lines(common | _settings(session)), ".pos": _pos(session, common), ".eeg": _eeg(session, common)}
    for number, tetrode in session.tetrodes.items():
        files[f".{number}"] = _tetrode(tetrode, common)
        files[f"_{number}.cut"] = _cut(tetrode.clusters, stem)
    for ending, content in files.items():
        write_file(folder / f"{stem}{ending}", content)
    return folder / f"{stem}.set"


def _settings(session: Session) -> dict[str, object]:
    lfp_channel = 4 * max(session.tetrodes, default=0)
    settings: dict[str, object] = {"ADC_fullscale_mv": _FULL_SCALE_MV}
    for channel in range(lfp_channel + 1):
        settings[f"gain_ch_{channel}"] = _LFP_GAIN if channel == lfp_channel else _WIRE_GAINS[channel % 4]
        settings[f"mode_ch_{channel}"] = 0 if channel == lfp_channel else 5
    settings |= {f"collectMask_{number}": int(number in session.tetrodes) for number in range(1, 33)}
    return settings | {
        "EEG_ch_1": lfp_channel + 1,
        "saveEEG_ch_1": 1,
        "tracked_spots": 2,
        "lightBearing_1": f"{LED_BEARING_DEG:g}",
        "lightBearing_2": f"{LED_BEARING_DEG + 180:g}",
        "rawRate": 48000,
        "pretrigSamps": SAMPLES_BEFORE,
    }


def _pos(session: Session, common: Mapping[str, object]) -> bytes:
    window = round((session.animal.box_cm + 2 * MARGIN_CM) * PIXELS_PER_METRE / 100)
    pixels = np.rint((session.leds_cm + MARGIN_CM) * PIXELS_PER_METRE / 100)
    pixels[..., 1] = window - pixels[..., 1]
    areas = np.isfinite(pixels[..., 0]) * [30, 10]
    words = np.column_stack([np.nan_to_num(pixels, nan=1023).reshape(-1, 4), areas, areas.sum(axis=1), 0 * areas[:, 0]])
    records = np.zeros(len(words) + round(FRAME_RATE_HZ), [("counter", ">u4"), ("words", ">u2", (8,))])
    records["counter"] = np.arange(len(records))
    records["words"] = np.pad(words, ((0, round(FRAME_RATE_HZ)), (0, 0)), mode="edge")
    header = {
        "num_colours": 4,
        "min_x": 0,
        "max_x": 768,
        "min_y": 0,
        "max_y": 574,
        "window_min_x": 100,
        "window_max_x": 100 + window,
        "window_min_y": 40,
        "window_max_y": 40 + window,
        "timebase": f"{FRAME_RATE_HZ:g} hz",
        "bytes_per_timestamp": 4,
        "sample_rate": f"{FRAME_RATE_HZ:.1f} hz",
        "EEG_samples_per_position": round(LFP_RATE_HZ / FRAME_RATE_HZ),
        **{
            f"bearing_colour_{n}": f"{angle:g}"
            for n, angle in enumerate((LED_BEARING_DEG, LED_BEARING_DEG + 180, 0, 0), 1)
        },
        "pos_format": "t,x1,y1,x2,y2,numpix1,numpix2",
        "bytes_per_coord": 2,
        "pixels_per_metre": PIXELS_PER_METRE,
        "num_pos_samples": f"{len(records):<10}",
    }
    return _container({**common, **header}, records.tobytes())


def _eeg(session: Session, common: Mapping[str, object]) -> bytes:
    samples = np.pad(_steps(session.lfp_v, np.array(_LFP_GAIN)), (0, round(LFP_RATE_HZ)))
    header = {
        "num_chans": 1,
        "sample_rate": f"{LFP_RATE_HZ:.1f} hz",
        "EEG_samples_per_position": round(LFP_RATE_HZ / FRAME_RATE_HZ),
        "bytes_per_sample": 1,
        "num_EEG_samples": f"{len(samples):<10}",
    }
    return _container({**common, **header}, samples.tobytes())


def _tetrode(tetrode: Tetrode, common: Mapping[str, object]) -> bytes:
    records = np.zeros((len(tetrode.times_s), 4), [("tick", ">u4"), ("samples", "i1", (50,))])
    records["tick"] = np.floor(tetrode.times_s * _TIMEBASE_HZ)[:, None]
    records["samples"] = _steps(tetrode.waveforms_v, np.array(_WIRE_GAINS)[:, None])
    header = {
        "num_chans": 4,
        "timebase": f"{_TIMEBASE_HZ} hz",
        "bytes_per_timestamp": 4,
        "samples_per_spike": 50,
        "sample_rate": f"{WAVEFORM_RATE_HZ:g} hz",
        "bytes_per_sample": 1,
        "spike_format": "t,ch1,t,ch2,t,ch3,t,ch4",
        "num_spikes": f"{len(records):<10}",
    }
    return _container({**common, **header}, records.tobytes())


def _cut(clusters: Integers, stem: str) -> bytes:
    n_clusters, zeros = int(clusters.max(initial=0)) + 1, "    0" * 8
    lines = [f"n_clusters: {n_clusters}", "n_channels: 4", "n_params: 2", f"times_used_in_Vt:{zeros[:20]}"]
    for cluster in range(n_clusters):
        lines += [f" cluster: {cluster} center:{zeros}", f"{'min:':>19}{zeros}", f"{'max:':>19}{zeros}"]
    lines += ["", f"Exact_cut_for: {stem} spikes: {len(clusters)}"]
    lines += ["".join(f" {label:2}" for label in clusters[row : row + 25]) for row in range(0, len(clusters), 25)]
    return "\r\n".join([*lines, ""]).encode("cp1252", "replace")


def _steps(volts: Floats, gains: Integers) -> NDArray[np.int8]:
    return np.asarray(np.rint(volts * gains * 128 / (_FULL_SCALE_MV / 1000)).clip(-128, 127), dtype=np.int8)


def _lines(entries: Mapping[str, object]) -> bytes:
    return "".join(f"{key} {value}\r\n" for key, value in entries.items()).encode("cp1252")


def _container(header: Mapping[str, object], body: bytes) -> bytes:
    return _lines(header) + b"data_start" + body + b"\r\ndata_end\r\n"
