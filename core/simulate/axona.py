"""Writes a simulated session as dacqUSB and TINT would. It shares no code with the reader, so each checks the other."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeloom.files.atomic import write_file
from spikeloom.model.arrays import Floats, Integers
from spikeloom.simulate.animal import FRAME_RATE_HZ
from spikeloom.simulate.session import LED_BEARING_DEG, LFP_RATE_HZ, SAMPLES_BEFORE, WAVEFORM_RATE_HZ, Session

PIXELS_PER_METRE = 400
MARGIN_CM = 10.0  # between the edge of the camera's window and the box
MARK = "Simulated by spikeloom"
_TIMEBASE_HZ = 96000
_FULL_SCALE_MV = 1500
_WIRE_GAINS = (6000, 6500, 7000, 7500)
_LFP_GAIN = 3000
_EGF_RATE_HZ = 4800
_RAW_RATE_HZ = 48000
# Within a packet, the first eight channels of each headstage come after the second eight of all four.
_CHANNEL_IN_SLOT = np.arange(64).reshape(4, 2, 8)[:, ::-1].transpose(1, 0, 2).ravel()
_COMMON: Mapping[str, object] = {
    "trial_date": "Monday, 6 Jan 2020",
    "trial_time": "10:30:00",
    "experimenter": "",
    "comments": MARK,
    "duration": "",
    "sw_version": "1.2.2.16",
}


def write_axona(session: Session, folder: Path, stem: str, *, also: Collection[str] = ()) -> Path:
    """Returns the path of the .set file.

    ``also`` names further kinds of file: "egf", "clu", "txt", "bin" (7 MB per second), and "stm" and "inp", in which a
    pulse of 10 ms comes on input 1 at each whole second.
    """
    common = {**_COMMON, "duration": f"{session.animal.duration_s + 1:<10g}"}  # with the second of padding
    files = {".set": _lines(common | _settings(session)), ".pos": _pos(session, common), ".eeg": _eeg(session, common)}
    for number, tetrode in session.tetrodes.items():
        steps = _steps(tetrode.waveforms_v, np.array(_WIRE_GAINS)[:, None])
        files[f".{number}"] = tetrode_file(np.floor(tetrode.times_s * _TIMEBASE_HZ), steps, common)
        files[f"_{number}.cut"] = cut_file(tetrode.clusters, stem)
    for kind in also:
        files |= _further_files(session, common)[kind]()
    for ending, content in files.items():
        write_file(folder / f"{stem}{ending}", content)
    return folder / f"{stem}.set"


def tetrode_file(ticks: ArrayLike, steps: ArrayLike, common: Mapping[str, object] = _COMMON) -> bytes:
    """``ticks`` are at 96 kHz, and ``steps`` is (spike, 4, 50)."""
    records = np.zeros((np.size(ticks), 4), [("tick", ">u4"), ("samples", "i1", (50,))])
    records["tick"] = np.asarray(ticks)[:, None]
    records["samples"] = steps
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


def cut_file(clusters: Integers, *stems: str) -> bytes:
    """With several stems, a combined cut."""
    n_clusters, zeros = int(clusters.max(initial=0)) + 1, "    0" * 8
    lines = [f"n_clusters: {n_clusters}", "n_channels: 4", "n_params: 2", f"times_used_in_Vt:{zeros[:20]}"]
    for cluster in range(n_clusters):
        lines += [f" cluster: {cluster} center:{zeros}", f"{'min:':>19}{zeros}", f"{'max:':>19}{zeros}"]
    lines += ["", f"Exact_cut_for: {','.join(stems)} spikes: {len(clusters)}"]
    lines += ["".join(f" {label:2}" for label in clusters[row : row + 25]) for row in range(0, len(clusters), 25)]
    return "\r\n".join([*lines, ""]).encode("cp1252", "replace")


def clu_file(clusters: Integers) -> bytes:
    """From TINT's labels."""
    return "".join(f"{label + 1}\r\n" for label in (clusters.max(initial=0), *clusters)).encode()


def lfp_file(steps: NDArray[Any], common: Mapping[str, object] = _COMMON) -> bytes:
    """An .eeg file for steps of one byte, and an .egf file for those of two."""
    if steps.itemsize == 1:
        per_frame = round(LFP_RATE_HZ / FRAME_RATE_HZ)
        kind, rate = "EEG", {"sample_rate": f"{LFP_RATE_HZ:.1f} hz", "EEG_samples_per_position": per_frame}
    else:
        kind, rate = "EGF", {"sample_rate": f"{_EGF_RATE_HZ} hz"}
    header = {"num_chans": 1, **rate, "bytes_per_sample": steps.itemsize, f"num_{kind}_samples": f"{len(steps):<10}"}
    return _container({**common, **header}, steps.astype(f"<i{steps.itemsize}").tobytes())


def stm_file(ticks_ms: ArrayLike, common: Mapping[str, object] = _COMMON) -> bytes:
    header = {"num_chans": 1, "timebase": "1000 hz", "bytes_per_timestamp": 4, "data_format": "t"}
    body = np.asarray(ticks_ms).astype(">u4").tobytes()
    return _container({**common, **header, "num_stm_samples": f"{len(body) // 4:<10}"}, body)


def inp_file(records: Sequence[tuple[int, str, int]], common: Mapping[str, object] = _COMMON) -> bytes:
    """A record is a time in ms, a letter and a value. The header counts one too few, as dacqUSB's can."""
    header = {"timebase": "1000 hz", "bytes_per_timestamp": 4, "num_inp_samples": f"{max(len(records) - 1, 0):<10}"}
    body = b"".join(tick.to_bytes(4) + letter.encode() + value.to_bytes(2) for tick, letter, value in records)
    return _container({**common, **header}, body)


def txt_file(columns: ArrayLike) -> bytes:
    """A text export of the columns time, x, y, direction and speed."""
    rows = ("\t".join(f"{value:.3f}" for value in row) for row in np.asarray(columns))
    return "\r\n".join(["pixel size 0.25 cm", "time\tx\ty\tdirection\tspeed", *rows, ""]).encode()


def bin_file(
    steps: NDArray[Any],
    *,
    numbers: ArrayLike | None = None,
    inputs: ArrayLike = 0,
    outputs: ArrayLike = 0,
    frames: Mapping[int, Sequence[int]] | None = None,
) -> bytes:
    """``steps`` is (sample, 64 channels), three samples to a packet.

    ``numbers``, ``inputs`` and ``outputs`` have a value per packet. ``frames`` has, by packet, the words of a .pos.
    """
    words = np.zeros((len(steps) // 3, 216), "<u2")
    longs = words.view("<u4")
    longs[:, 0] = int.from_bytes(b"ADU1", "little")
    longs[:, 1] = 1000 + np.arange(len(words)) if numbers is None else numbers
    words[:, 4], words[:, 208] = inputs, outputs
    words[:, 16:208] = steps[:, _CHANNEL_IN_SLOT].astype("<i2").view("<u2").reshape(len(words), 192)
    for count, (packet, frame) in enumerate((frames or {}).items(), 500):
        longs[packet, [0, 3]] = int.from_bytes(b"ADU2", "little"), count
        words[packet, 8:16:2], words[packet, 9:16:2] = frame[1::2], frame[::2]
    return words.tobytes()


def _further_files(session: Session, common: Mapping[str, object]) -> dict[str, Callable[[], dict[str, bytes]]]:
    animal, pulses_ms = session.animal, range(1000, round(session.animal.duration_s * 1000), 1000)
    edges = [(tick + delay, "I", state) for tick in pulses_ms for delay, state in ((0, 1), (10, 0))]
    path = [np.arange(len(animal.x_cm)) / FRAME_RATE_HZ, animal.x_cm, animal.y_cm, animal.heading_deg % 360]
    speed_cm_s = np.hypot(np.gradient(animal.x_cm), np.gradient(animal.y_cm)) * FRAME_RATE_HZ
    return {
        "egf": lambda: {".egf": lfp_file(np.pad(_fine_lfp(session, _EGF_RATE_HZ), (0, _EGF_RATE_HZ)), common)},
        "clu": lambda: {f".clu.{number}": clu_file(tetrode.clusters) for number, tetrode in session.tetrodes.items()},
        "txt": lambda: {"_1.txt": txt_file(np.column_stack([*path, speed_cm_s]))},
        "stm": lambda: {".stm": stm_file(pulses_ms, common)},
        "inp": lambda: {".inp": inp_file([(0, "I", 0), (0, "O", 0), *edges], common)},
        "bin": lambda: {".bin": _bin(session)},
    }


def _bin(session: Session) -> bytes:
    lfp = _fine_lfp(session, _RAW_RATE_HZ)
    steps = np.zeros((len(lfp) // 3 * 3, 64), np.int16)
    steps[:, 4 * max(session.tetrodes, default=0)] = lfp[: len(steps)]
    for number, tetrode in session.tetrodes.items():
        spikes = _steps(tetrode.waveforms_v, np.array(_WIRE_GAINS)[:, None], np.int16).transpose(0, 2, 1)
        rows = np.floor(tetrode.times_s * _RAW_RATE_HZ).astype(int)[:, None] + np.arange(50) - SAMPLES_BEFORE
        steps[rows.clip(0, len(steps) - 1), 4 * number - 4 : 4 * number] = spikes
    packets = range(0, len(steps) // 3, round(_RAW_RATE_HZ / 3 / FRAME_RATE_HZ))
    return bin_file(steps, frames=dict(zip(packets, _pos_words(session).tolist(), strict=False)))


def _fine_lfp(session: Session, rate_hz: int) -> NDArray[Any]:
    places = np.arange(round(session.animal.duration_s * rate_hz)) * LFP_RATE_HZ / rate_hz
    return _steps(np.interp(places, np.arange(len(session.lfp_v)), session.lfp_v), np.array(_LFP_GAIN), np.int16)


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
        "rawRate": _RAW_RATE_HZ,
        "pretrigSamps": SAMPLES_BEFORE,
    }


def _window(session: Session) -> int:
    return round((session.animal.box_cm + 2 * MARGIN_CM) * PIXELS_PER_METRE / 100)


def _pos_words(session: Session) -> Integers:
    pixels = np.rint((session.leds_cm + MARGIN_CM) * PIXELS_PER_METRE / 100)
    pixels[..., 1] = _window(session) - pixels[..., 1]
    areas = np.isfinite(pixels[..., 0]) * [30, 10]
    words = np.column_stack([np.nan_to_num(pixels, nan=1023).reshape(-1, 4), areas, areas.sum(axis=1), 0 * areas[:, 0]])
    return words.astype(np.int64)


def _pos(session: Session, common: Mapping[str, object]) -> bytes:
    window, words = _window(session), _pos_words(session)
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
    return lfp_file(np.pad(_steps(session.lfp_v, np.array(_LFP_GAIN)), (0, round(LFP_RATE_HZ))), common)


def _steps(volts: Floats, gains: Integers, dtype: type[np.int8 | np.int16] = np.int8) -> NDArray[Any]:
    full = -np.iinfo(dtype).min
    return np.asarray(np.rint(volts * gains * full / (_FULL_SCALE_MV / 1000)).clip(-full, full - 1), dtype=dtype)


def _lines(entries: Mapping[str, object]) -> bytes:
    return "".join(f"{key} {value}\r\n" for key, value in entries.items()).encode("cp1252")


def _container(header: Mapping[str, object], body: bytes) -> bytes:
    return _lines(header) + b"data_start" + body + b"\r\ndata_end\r\n"
