"""From the waveforms of one tetrode to a label for each."""

import numpy as np

from spikeloom import LazyArray
from spikeloom.plugins.sorting._arrays import Reals, Whole
from spikeloom.plugins.sorting._sorter.cells import units_of
from spikeloom.plugins.sorting._sorter.model import UNEXPLAINED, Model
from spikeloom.plugins.sorting._sorter.wires import Wires
from spikeloom.plugins.sorting._timing import dead_time_s

_BLOCK = 20_000
_FEWEST = 20


def sort_waveforms(
    waveforms: LazyArray, times_s: Reals, rng: np.random.Generator, *, min_spikes: int, max_training_spikes: int
) -> tuple[Whole, list[int]]:
    """Units from 1 and 0 for the rest, and which are multi-units. The scale and the sign of each wire do not matter."""
    labels = np.full(len(times_s), UNEXPLAINED)
    chosen = np.sort(rng.permutation(len(times_s))[:max_training_spikes])
    sample = waveforms[chosen].astype(np.float32)
    sound = np.isfinite(sample).all(axis=(1, 2))
    sample, chosen = sample[sound], chosen[sound]
    if len(sample) < max(min_spikes, _FEWEST):
        return np.zeros(len(times_s), np.int64), []
    wires = Wires(sample)
    if not wires.live.any():
        return np.zeros(len(times_s), np.int64), []
    model = Model(wires.levelled(sample), times_s[chosen], rng)
    for first, block in zip(range(0, len(times_s), _BLOCK), waveforms.blocks(_BLOCK), strict=True):
        if len(rows := np.flatnonzero(np.isfinite(block).all(axis=(1, 2)))):
            labels[first + rows] = model.label(wires.levelled(block[rows]), times_s[first + rows])
    trains_s = [times_s[labels == index] for index in range(len(model.templates))]
    units, multi_units = units_of(
        model, trains_s, dead_time_s(times_s), min_spikes, wires.clipped_alike(sample, model.clusters)
    )
    return np.where(labels == UNEXPLAINED, 0, units[labels]), multi_units
