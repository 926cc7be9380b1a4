"""Finds the samples at which a channel was clipped, stuck or missing."""

from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.model.arrays import Flags
from spikeloom.model.runs import flags_to_runs, runs_to_flags

_STUCK_S = 0.1


class Clipping:
    """Finds stays at a channel's extremes so far, and longer ones at any value, as when a dropout was filled in.

    Without ``min_clipped_s``, it finds only the samples that are not finite.
    """

    def __init__(self, n_channels: int, rate_hz: float, min_clipped_s: float | None) -> None:
        self._clipped_run = 0 if min_clipped_s is None else max(3, ceil(min_clipped_s * rate_hz - 1e-6))
        self.reach = max(self._clipped_run, ceil(_STUCK_S * rate_hz))
        self.lowest, self.highest = np.full(n_channels, np.inf), np.full(n_channels, -np.inf)

    def find(self, raw: NDArray[Any]) -> dict[int, Flags]:
        """For the channels of ``raw``, (channel, sample), that have any: which samples are clipped or missing."""
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(raw, axis=1))
        self.highest = np.fmax(self.highest, np.fmax.reduce(raw, axis=1))
        suspects = ~np.isfinite(raw).all(axis=1) if raw.dtype.kind == "f" else np.zeros(len(raw), bool)
        if not self._clipped_run:
            return {row: ~np.isfinite(raw[row]) for row in np.flatnonzero(suspects).tolist()}
        # Any long enough run holds three of these samples in a row, and that rules out most channels cheaply.
        probes = raw[:, :: self._clipped_run // 3]
        extreme = (probes == self.lowest[:, None]) | (probes == self.highest[:, None])
        same = (probes[:, 1:] == probes[:, :-1]) | (extreme[:, 1:] & extreme[:, :-1])
        suspects |= (same[:, 1:] & same[:, :-1]).any(axis=1)
        found = {row: self._of_channel(raw[row], row) for row in np.flatnonzero(suspects).tolist()}
        return {row: flags for row, flags in found.items() if flags.any()}

    def _of_channel(self, values: NDArray[Any], row: int) -> Flags:
        firsts, lasts = flags_to_runs((values == self.lowest[row]) | (values == self.highest[row]))
        long = lasts - firsts >= self._clipped_run
        clipped = runs_to_flags(firsts[long], lasts[long], len(values))
        firsts, lasts = flags_to_runs(values[1:] == values[:-1])
        long = lasts + 1 - firsts >= self.reach
        return np.asarray(clipped | runs_to_flags(firsts[long], lasts[long] + 1, len(values)) | ~np.isfinite(values))
