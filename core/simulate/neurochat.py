"""Lays a simulated session out as NeuroChaT does in its HDF5 files. Each function fills an open ``h5py.File``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spikeloom.model.arrays import Floats, Integers
from spikeloom.simulate.animal import FRAME_RATE_HZ
from spikeloom.simulate.axona import MARK
from spikeloom.simulate.session import LFP_RATE_HZ, WAVEFORM_RATE_HZ, Session

Attributes = Mapping[str, object]


def fill(file: Any, session: Session, stem: str) -> None:
    """As from the Axona trial ``stem`` and a text export of its path."""
    animal = session.animal
    for number, tetrode in session.tetrodes.items():
        waveforms_uv = tetrode.waveforms_v * 1e6
        add_shank(file, str(number), tetrode.times_s, tetrode.clusters, waveforms_uv, origin(f"{stem}.{number}"))
    lfp_mv = np.pad(session.lfp_v * 1e3, (0, round(LFP_RATE_HZ)))
    add_lfp(file, "eeg", np.arange(len(lfp_mv)) / LFP_RATE_HZ, lfp_mv, origin(f"{stem}.eeg"))
    points = np.column_stack([animal.x_cm, animal.y_cm])
    times_s = np.arange(len(points)) / FRAME_RATE_HZ
    add_position(file, times_s, points - points.min(axis=0), animal.heading_deg % 360, origin(f"{stem}_1.txt"))


def origin(source: str, system: str = "Axona") -> dict[str, object]:
    """The attributes that tell of the raw file."""
    axona = system == "Axona"
    return {
        "Format": system,
        "Source": f"C:\\data/{source}",
        "Date": "Monday 6 Jan 2020" if axona else "1/6/2020",
        "Time": "10:30:00",
        "Duration": 0,
        "Experimenter": "",
        "Comments": MARK,
        "File version": "1.2.2.16" if axona else "3.3.0",
        "ADC Fullscale mv": 1500 if axona else 1000.0,
        "Timebase": 96000 if axona else 1,
    }


def add_shank(file: Any, tag: str, times_s: Floats, labels: Integers, waveforms_uv: Floats, source: Attributes) -> None:
    """``waveforms_uv`` is (spike, wire, sample)."""
    count, wires, samples = waveforms_uv.shape
    shape = {"No of spikes": count, "No of channels": wires, "Samples per spike": samples}
    group = _group(file, f"Shank/{tag}", {"Sampling rate": WAVEFORM_RATE_HZ, **shape, **source})
    _put(group, "Clustering/", times=times_s, num=labels, cluster_nums=np.setdiff1d(labels, [0]))
    data, counts = waveforms_uv.transpose(0, 2, 1), {"num_events": count, "num_samples": samples}
    _put(group, "EventWaveForm/WaveForm/", data=data, timestamps=times_s, electrode_idx=np.arange(wires), **counts)


def add_lfp(file: Any, tag: str, times_s: Floats, samples: Floats, source: Attributes) -> None:
    """``samples`` are in mV from Axona and in µV from Neuralynx."""
    counts = {"No of samples": len(samples), "Total samples": 0}
    group = _group(file, f"Neural Continuous/LFP/{tag}", {"Sampling rate": LFP_RATE_HZ, **counts, **source})
    _put(group, "", data=samples, timestamps=times_s, num_samples=len(samples))


def add_position(file: Any, times_s: Floats, points: Floats, direction_deg: Floats, source: Attributes) -> None:
    group = _group(file, "Behavioural/Position", {**source, "Date": "", "Time": ""})
    series = {
        "location": points,
        "direction": direction_deg,
        "speed": np.hypot(*(np.gradient(values, times_s) for values in points.T)),
        "angular velocity": np.gradient(np.unwrap(direction_deg, period=360), times_s),
    }
    for name, values in series.items():
        _put(group, f"{name}/", data=values, timestamps=times_s, num_samples=len(times_s))


def _group(file: Any, inner: str, attributes: Attributes) -> Any:
    for name in ("acquisition", "analysis", "epochs", "general", "processing", "stimulus"):
        file.require_group(name)
    group = file.create_group(f"processing/{inner}")
    group.attrs.update(attributes)
    return group


def _put(group: Any, prefix: str, **datasets: object) -> None:
    for name, values in datasets.items():
        group[prefix + name] = values
