"""Finds spikes as peaks beyond a threshold."""

from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from spikeloom import Context, SpikeGroup
from spikeloom.plugins.sorting._arrays import Reals
from spikeloom.plugins.sorting._continuous.filtering import Block, WaveformExtractor, blocks_of, noise_blocks
from spikeloom.plugins.sorting._continuous.shanks import Shank

_DEAD_S = 0.0003
# The filter makes a tall spike ring. A peak this near to one, and under this share of it, is no spike of its own.
_RINGING_S, _RINGING_SHARE = 0.002, 0.2


def detect(
    shanks: list[Shank], band_hz: tuple[float, float], threshold_sd: float, direction: str, context: Context
) -> list[SpikeGroup]:
    """A group for each shank. Each signal is read once."""
    groups = []
    for signal in dict.fromkeys(shank.signal for shank in shanks):
        excerpts = [block.read(signal) for block in noise_blocks(signal, band_hz[0])]
        extractors = [WaveformExtractor(shank, band_hz, excerpts) for shank in shanks if shank.signal is signal]
        detectors = [_Detector(extractor, threshold_sd, direction) for extractor in extractors]
        for block in context.progress(list(blocks_of(signal, band_hz[0]))):
            context.map(partial(_Detector.search, block=block, raw=block.read(signal)), detectors)
            n_bytes = 2 * sum(extractor.n_bytes for extractor in extractors)
            context.require_memory(n_bytes, "Raise spike_threshold_sd, or sort fewer groups at a time.")
        groups += [extractor.group() for extractor in extractors]
    return groups


class _Detector:
    def __init__(self, extractor: WaveformExtractor, threshold_sd: float, direction: str) -> None:
        self._extractor, self._threshold_sd = extractor, threshold_sd
        flipped = np.array([(channel.volts_per_step < 0) != channel.inverted for channel in extractor.shank.channels])
        self._gains = (np.where(flipped, -1.0, 1.0) / np.where(extractor.noise > 0, extractor.noise, np.inf))[:, None]
        if direction == "down" or (direction == "auto" and not self._mostly_up(extractor.excerpt * self._gains)):
            self._gains = -self._gains

    def search(self, block: Block, raw: Reals) -> None:
        extractor, rate_hz = self._extractor, self._extractor.shank.signal.rate_hz
        filtered = extractor.filtered(raw)
        heights = (filtered * self._gains).max(axis=0)
        peaks = find_peaks(heights, self._threshold_sd, distance=max(1, round(_DEAD_S * rate_hz)))[0]
        tallest = maximum_filter1d(heights, 2 * round(_RINGING_S * rate_hz) + 1)
        rows = block.padded.start + peaks
        kept = (rows >= block.own.start) & (rows < block.own.stop) & (heights[peaks] > _RINGING_SHARE * tallest[peaks])
        kept &= (peaks >= extractor.before) & (peaks + extractor.after <= len(heights))
        extractor.cut(block, filtered, peaks[kept])

    def _mostly_up(self, excerpt: Reals) -> bool:
        """Each event votes once, by its greatest swing, so that one artefact cannot outvote the spikes."""
        spacing = max(1, round(_RINGING_S * self._extractor.shank.signal.rate_hz))
        peaks = find_peaks(np.abs(excerpt).max(axis=0), self._threshold_sd, distance=spacing)[0]
        return bool(np.sign(excerpt[:, peaks].max(axis=0) + excerpt[:, peaks].min(axis=0)).sum() > 0)
