"""The shapes that a synapse can leave in a cross-correlogram."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spikeloom.toolbox import Floats, Integers

Form = Callable[[NDArray[np.floating]], NDArray[np.floating]]
_LATENCY_STEP_S = 0.0005
_SLOW_HZ = 15
_LEAST_SPREAD, _MOST_SURPRISE = 0.3, 15.0
_EARLY_S, _LATE_S = (-0.0005, -0.001), (0.001, 0.002, 0.003, 0.005)
_DECOY_HANDICAP = 4.0


def _jump(rise_s: float, decay_s: float) -> Form:
    return lambda since_s: np.exp(-since_s.clip(0) / decay_s) * -np.expm1(-since_s.clip(0) / rise_s)


def _gaussian(sd_s: float) -> Form:
    return lambda since_s: np.exp(-((since_s / sd_s - 1.5) ** 2) / 2)


def _plateau(since_s: NDArray[np.floating]) -> NDArray[np.floating]:
    """Inhibition so strong that it silences the target for a while."""
    return -np.expm1(-8 * _jump(0.002, 0.004)(since_s))


_BRIEF = [_jump(0.0002, 0.0006), _jump(0.0002, 0.0015), _jump(0.0002, 0.0035), _gaussian(0.0005)]
_BROAD = [_gaussian(0.001), _jump(0.003, 0.003)]
_OTHERS = [_gaussian(0.00025), _jump(0.003, 0.001), _jump(0.0005, 0.007), _plateau]


class Templates:
    """``shapes`` is (template, lag): zero until a latency, then rising to 1 and decaying.

    Decoys begin too early or too late for a synapse, and take the peaks that are none. ``handicaps``, (excitatory or
    inhibitory, template), are what a template must gain over the others to be chosen.
    """

    def __init__(self, lags_s: Floats, min_latency_s: float, max_latency_s: float) -> None:
        from scipy.sparse.csgraph import minimum_spanning_tree

        bin_s = lags_s[1] - lags_s[0]
        n_latencies = 1 + round((max_latency_s - min_latency_s) / _LATENCY_STEP_S)
        latencies_s = np.linspace(min_latency_s, max_latency_s, n_latencies)
        real = [(latency_s, form) for latency_s in latencies_s for form in _BRIEF + _BROAD + _OTHERS]
        decoys = [(min_latency_s + offset_s, form) for offset_s in _EARLY_S for form in _BRIEF]
        decoys += [(max_latency_s + offset_s, form) for offset_s in _LATE_S for form in _BROAD]
        self.latencies_s: Floats = np.round([latency_s for latency_s, _ in real + decoys], 9)
        fine_s = np.linspace(0, 0.005, 101, dtype=np.float64)
        self.peak_lags_s = np.round(self.latencies_s + [fine_s[form(fine_s).argmax()] for _, form in real + decoys], 9)
        self.is_decoy = np.arange(len(self.latencies_s)) >= len(real)
        self.handicaps = np.tile(self.is_decoy * _DECOY_HANDICAP, (2, 1))
        within_bins_s = lags_s[:, None] + (np.arange(10) - 4.5) * bin_s / 10
        shapes = np.array([form(within_bins_s - latency_s).mean(axis=1) for latency_s, form in real + decoys])
        self.shapes: Floats = shapes / shapes.max(axis=1, keepdims=True)

        # The baseline takes the slow part of any shape, so the rest is what a test sees.
        self._fast = np.fft.fftfreq(len(lags_s), bin_s) ** 2 > _SLOW_HZ**2
        seen = np.fft.fft(self.shapes[~self.is_decoy]) * self._fast
        seen /= np.linalg.norm(seen, axis=1, keepdims=True)
        angles = np.arccos((seen @ seen.conj().T).real.clip(-1, 1))
        self._path_length = float(minimum_spanning_tree(angles + 1e-6).sum())

    def favour(self, templates: Integers, gains: Floats) -> None:
        """Handicaps the templates that peak much later than these synapses of the same sign, as chains of two do.

        The synapses come from the surest down. Only the first half sets the standard, as chains are among the rest.
        """
        lags = np.log(np.maximum(self.peak_lags_s, _LATENCY_STEP_S))
        for handicaps, found in zip(self.handicaps, (templates[gains > 0], templates[gains < 0]), strict=True):
            if len(found):
                surest = lags[found[: len(found) // 2 + 1]]
                centre = np.median(surest)
                spread = max(1.48 * np.median(np.abs(surest - centre)), _LEAST_SPREAD)
                surprise = np.minimum((np.maximum(lags - centre, 0) / spread) ** 2, _MOST_SURPRISE)
                handicaps += np.maximum(surprise - 1, 0) * len(found) / (len(found) + 5) * ~self.is_decoy

    def p_value(self, statistic: Floats) -> Floats:
        """The chance that the best template's chi-squared is as large: the bound of Hunter (1976)."""
        from scipy.special import chdtrc

        statistic = np.maximum(statistic, 0)
        path_length = self._path_length * np.exp(-self.handicaps[:, ~self.is_decoy] / 2).mean()
        return np.asarray(np.minimum(chdtrc(1, statistic) + path_length / np.pi * np.exp(-statistic / 2), 1))

    def convolved(self, autocorrelograms: Floats) -> Floats:
        """The shapes as they appear for sources whose spikes have companions: (source, template, lag).

        ``autocorrelograms``, (source, lag), are per spike and above their level, with 1 at lag zero.
        """
        from scipy.signal import fftconvolve

        reach = self.shapes.shape[1] // 2
        return np.asarray(fftconvolve(self.shapes[None], autocorrelograms[:, None], axes=2)[..., reach:-reach])

    def dispersion(self, shapes: Floats, source_autocorrelograms: Floats, target_autocorrelograms: Floats) -> Floats:
        """How many times bursts raise the variance of each pair's shape above Poisson's, and at least 1."""
        power = np.abs(np.fft.fft(shapes)) ** 2 * self._fast
        spectra = np.abs(np.fft.fft(source_autocorrelograms) * np.fft.fft(target_autocorrelograms))
        return np.asarray(np.maximum(np.sum(power * spectra, axis=1) / power.sum(axis=1), 1))
