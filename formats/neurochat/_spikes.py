"""A shank's group: spike times, labels and waveforms."""

import re
from collections.abc import Sequence

import numpy as np

import spikeloom
from spikeloom.formats.neurochat._file import Node, Unusable
from spikeloom.formats.neurochat._origin import LONGEST_S, volts_per_step

_MOST_VALUES_PER_SPIKE = 2**16


def group_names(tags: Sequence[str]) -> dict[str, str]:
    """As the raw files' readers name them: Axona's "7" and Neuralynx's "TT7" are t7."""
    matches = [re.fullmatch(r"(?:tt|st|se|sc)?_?(\d{1,9})", tag, re.I | re.A) for tag in tags]
    names = [f"t{int(match[1])}" if match else tag for match, tag in zip(matches, tags, strict=True)]
    return {tag: name if names.count(name) == 1 else tag for tag, name in zip(tags, names, strict=True)}


def read_shank(shank: Node, name: str, context: spikeloom.ReadContext) -> spikeloom.SpikeGroup:
    where = f"{shank.path.name}, tetrode {name}"
    times_s = shank.at("Clustering/times").floats(1)
    sound = (times_s >= 0) & (times_s < LONGEST_S)
    if not sound.all():
        context.warn(f"{where}: {np.sum(~sound)} of {len(sound)} spike times are garbled, and are left out.")
    try:
        labels = shank.at("Clustering/num").floats(1)
        if len(labels) != len(times_s):
            raise Unusable(f"it has {len(labels)} labels for {len(times_s)} spikes")
        if not (np.abs(labels) < 2**31).all() or (labels % 1).any():
            raise Unusable("its labels are not whole numbers")
    except Unusable as fault:
        context.warn(f"{where}: the spikes are kept but give no units, because {fault}.")
        labels = np.zeros(len(times_s))
    try:
        waveforms = _waveforms(shank, len(times_s))
    except Unusable as fault:
        context.warn(f"{where}: the waveforms are left out, because {fault}.")
        waveforms = None
    wires = waveforms.shape[1] if waveforms is not None else 0
    scale = volts_per_step(shank, 1e-6, where, context) if wires else np.nan
    return spikeloom.SpikeGroup(
        name,
        times_s[sound],
        clusters=labels[sound].clip(min=0),  # a .clu's 0 comes out as -1
        waveforms=waveforms if waveforms is None or sound.all() else waveforms.take(sound),
        channels=[
            spikeloom.Channel(name + ("abcd"[wire] if wires <= 4 else f".{wire + 1}"), volts_per_step=scale, group=name)
            for wire in range(wires)
        ],
        rate_hz=shank.number("Sampling rate", 1e3, 1e6),
        file_rows=np.flatnonzero(sound),
        n_file_rows=len(sound),
    )


def _waveforms(shank: Node, n_spikes: int) -> spikeloom.LazyArray:
    waveforms = shank.at("EventWaveForm/WaveForm/data").lazy(3, lambda rows: rows.transpose(0, 2, 1))
    count, wires, samples = waveforms.shape
    if count != n_spikes or not 0 < wires * samples <= _MOST_VALUES_PER_SPIKE:
        raise Unusable(f"there are {count} of {samples} samples on {wires} wires, for {n_spikes} spikes")
    return waveforms
