"""Waveforms on the one scale that Neurosuite allows, and the features that Klusters plots."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

import spikeloom

RANGE_V = 20
_FULL = 2**15 - 1
_USUAL_AMPLIFICATION = 1000
_COMPONENTS = 3
_BLOCK = 4096


def amplification(groups: Sequence[spikeloom.SpikeGroup], context: spikeloom.ExportContext) -> int:
    """A whole number: one that keeps the steps as they are if there is such, or else the highest that clips nothing."""
    recorded = [(group, group.waveforms) for group in groups if group.waveforms]
    if unscaled := [group.name for group, _ in recorded if np.isnan(_scales(group)).any()]:
        context.warn(
            f"The volts of {', '.join(unscaled)} are unknown, so the .xml file's scale does not apply to them."
        )
    scales = np.abs(np.concatenate([[], *(_scales(group) for group, _ in recorded)]))
    if not len(scales := np.unique(scales[scales > 0])):
        return _USUAL_AMPLIFICATION
    own = RANGE_V / 2**16 / scales[0]
    if len(scales) == 1 and abs(own - round(own)) < 1e-6 < own and all(w.dtype == np.int16 for _, w in recorded):
        return round(float(own))
    peak_v = max(
        np.fmax.reduce(np.abs(block * _scales(group)[:, None]), axis=None, initial=0.0)
        for group, waveforms in recorded
        for block in waveforms.blocks(_BLOCK)
    )
    return int(np.clip(RANGE_V / 2**16 * _FULL / max(peak_v, 1e-6), 1, None))


def steps(group: spikeloom.SpikeGroup, amplification: int) -> NDArray[np.int16] | None:
    """(spike, channel, sample). A channel without a scale keeps its own steps."""
    if not group.waveforms:
        return None
    factors = np.nan_to_num(_scales(group) * 2**16 * amplification / RANGE_V, nan=1.0)[:, None]
    blocks = (np.nan_to_num(block * factors) for block in group.waveforms.blocks(_BLOCK))
    return np.concatenate([np.rint(block).clip(-_FULL - 1, _FULL).astype(np.int16) for block in blocks])


def features(group: spikeloom.SpikeGroup, waveforms: NDArray[np.int16] | None) -> NDArray[np.int64] | None:
    """The lab's own if they are whole numbers, as Klusters needs, or else three principal components per channel."""
    if group.features and ((own := np.asarray(group.features)) % 1 == 0).all() and np.abs(own).max() < 2**31:
        return own.astype(np.int64)
    if waveforms is None:
        return None
    columns = []
    for channel in range(waveforms.shape[1]):
        centred = waveforms[:, channel] - waveforms[:, channel].mean(axis=0)
        axes = np.linalg.eigh(centred.T @ centred).eigenvectors[:, ::-1][:, :_COMPONENTS]
        # The sign of an axis is arbitrary, and would differ from one computer to the next.
        axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
        columns.append(np.rint(centred @ axes).astype(np.int64))
    return np.hstack(columns)


def peak_index(group: spikeloom.SpikeGroup) -> int:
    """The sample at the spike's time or, where the files do not say, at the first spikes' mean peak."""
    if group.samples_before is not None or not group.waveforms:
        return group.samples_before or 0
    return int(np.abs(group.waveforms[:_BLOCK].mean(axis=0)).max(axis=0).argmax())


def _scales(group: spikeloom.SpikeGroup) -> NDArray[np.float64]:
    return np.array([channel.volts_per_step for channel in group.channels], np.float64)
