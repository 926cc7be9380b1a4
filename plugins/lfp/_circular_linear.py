"""The circular-linear regression of Kempter et al. (2012), and a test of it that takes each pass as one observation."""

from math import ceil
from typing import NamedTuple

import numpy as np

from spikeloom.numerics import Integers, monte_carlo_p
from spikeloom.plugins.lfp._common import Complexes, Floats

_STEP_DEG = 10.0
_CHUNK = 1000


class Line(NamedTuple):
    """Phase = ``entry_deg`` + ``slope_deg`` × progress."""

    slope_deg: float
    entry_deg: float
    resultant_length: float
    correlation: float
    at_bound: bool


class Regression:
    """``progress`` runs from 0 to 1 through the field. ``passes`` numbers the spikes, in order."""

    def __init__(self, progress: Floats, phases_deg: Floats, passes: Integers, max_slope_deg: float) -> None:
        self._progress, self._radians = progress, np.radians(phases_deg.astype(np.float64))
        self._offsets = progress - progress.mean()
        self._slopes = np.linspace(-max_slope_deg, max_slope_deg, 2 * ceil(max_slope_deg / _STEP_DEG) + 1)
        firsts = np.flatnonzero(np.diff(passes, prepend=passes[0] - 1))
        self._by_pass = np.column_stack([np.add.reduceat(self._residuals(slope), firsts) for slope in self._slopes])

    def line(self) -> Line:
        from scipy.optimize import minimize_scalar

        best = int(np.argmax(np.abs(self._by_pass.sum(axis=0))))
        bounds = self._slopes[max(best - 1, 0)], self._slopes[min(best + 1, len(self._slopes) - 1)]
        slope = float(minimize_scalar(lambda slope: -abs(self._residuals(slope).mean()), bounds=bounds).x)
        mean = self._residuals(slope).mean()
        entry = (np.angle(mean, deg=True) - slope * self._progress.mean()) % 360 % 360
        phases, places = _about_mean(self._radians), _about_mean(np.radians(abs(slope)) * self._progress)
        correlation = phases @ places / (np.sqrt((phases @ phases) * (places @ places)) or np.inf)
        return Line(slope, float(entry), float(abs(mean)), float(correlation), abs(slope) > self._slopes[-1] - 0.01)

    def p_value(self, n_shuffles: int, rng: np.random.Generator) -> float:
        """Mirrors random passes about the mean place of the spikes, and finds the best slope again.

        That keeps bursts, locking and whatever a pass has of its own. A mirrored pass fits the opposite slope.
        """
        total, change = self._by_pass.sum(axis=0), self._by_pass[:, ::-1] - self._by_pass
        surrogates = [
            np.abs(total + rng.integers(0, 2, (min(_CHUNK, n_shuffles - done), len(change))) @ change).max(axis=1)
            for done in range(0, n_shuffles, _CHUNK)
        ]
        return monte_carlo_p(float(np.abs(total).max()), np.concatenate(surrogates))

    def _residuals(self, slope_deg: float) -> Complexes:
        return np.asarray(np.exp(1j * (self._radians - np.radians(slope_deg) * self._offsets)))


def _about_mean(radians: Floats) -> Floats:
    return np.asarray(np.sin(radians - np.angle(np.exp(1j * radians).sum())))
