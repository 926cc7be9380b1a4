"""The shapes that a synapse can leave in a cross-correlogram."""

import numpy as np

from spikeloom.plugins.connectivity._pairs.arrays import Floats, Integers

_RISES_AND_DECAYS_S = (
    (0.0002, 0.0006),
    (0.0002, 0.0015),
    (0.0002, 0.0035),
    (0.003, 0.003),
    (0.0005, 0.007),
    (0.003, 0.001),
)
_LATENCY_STEP_S = 0.0005
_SLOW_HZ = 15
_LEAST_SPREAD = 0.3
_EARLY_S, _LATE_S = (-0.0005, -0.001), (0.001, 0.002, 0.004)
_DECOY_HANDICAP = 4.0


class Templates:
    """``shapes`` is (template, lag): zero until a latency, then rising to 1 and decaying."""

    def __init__(self, lags_s: Floats, min_latency_s: float, max_latency_s: float) -> None:
        from scipy.sparse.csgraph import minimum_spanning_tree

        bin_s = lags_s[1] - lags_s[0]
        n_latencies = 1 + round((max_latency_s - min_latency_s) / _LATENCY_STEP_S)
        latencies_s = np.linspace(min_latency_s, max_latency_s, n_latencies)
        real = [(latency_s, *times_s) for latency_s in latencies_s for times_s in _RISES_AND_DECAYS_S]
        early = [(latency_s, *times_s) for latency_s in _EARLY_S for times_s in _RISES_AND_DECAYS_S[:3]]
        late = [(max_latency_s + delay_s, *times_s) for delay_s in _LATE_S for times_s in _RISES_AND_DECAYS_S[3::2]]
        early = [(min_latency_s + delay_s, *rest) for delay_s, *rest in early]
        self.latencies_s, rises_s, decays_s = np.array(real + early + late).T
        self.is_decoy = np.arange(len(self.latencies_s)) >= len(real)
        self.peak_lags_s = self.latencies_s + rises_s * np.log1p(decays_s / rises_s)
        self.handicaps = np.tile(self.is_decoy * _DECOY_HANDICAP, (2, 1))
        within_bin_s = (np.arange(10) - 4.5) * bin_s / 10
        since_s = np.maximum((lags_s[:, None] + within_bin_s)[..., None] - self.latencies_s, 0)
        shapes = (np.exp(-since_s / decays_s) * -np.expm1(-since_s / rises_s)).mean(axis=1).T
        self.shapes: Floats = shapes / shapes.max(axis=1, keepdims=True)

        # The baseline takes the slow part of any shape, so the rest is what a test sees.
        self._fast = np.fft.fftfreq(len(lags_s), bin_s) ** 2 > _SLOW_HZ**2
        seen = np.fft.fft(self.shapes[~self.is_decoy]) * self._fast
        seen /= np.linalg.norm(seen, axis=1, keepdims=True)
        angles = np.arccos((seen @ seen.conj().T).real.clip(-1, 1))
        self._path_length = float(minimum_spanning_tree(angles + 1e-6).sum())

    def favour(self, templates: Integers, gains: Floats) -> None:
        """Handicaps the templates that peak much earlier or later than these synapses of the same sign."""
        lags = np.log(np.maximum(self.peak_lags_s, _LATENCY_STEP_S))
        for handicaps, found in zip(self.handicaps, (templates[gains > 0], templates[gains < 0]), strict=True):
            if len(found):
                centre = np.median(lags[found])
                spread = max(1.48 * np.median(np.abs(lags[found] - centre)), _LEAST_SPREAD)
                surprise = 9 * np.log1p(((lags - centre) / spread) ** 2 / 8)  # Student's t, with 8 degrees of freedom
                handicaps += np.maximum(surprise - 1, 0) * len(found) / (len(found) + 5) * ~self.is_decoy

    def p_value(self, statistic: Floats) -> Floats:
        """The chance that the best template's chi-squared is as large: the bound of Hunter (1976)."""
        from scipy.special import chdtrc

        statistic = np.maximum(statistic, 0)
        path_length = self._path_length * np.exp(-self.handicaps[:, ~self.is_decoy] / 2).mean()
        return np.asarray(np.minimum(chdtrc(1, statistic) + path_length / np.pi * np.exp(-statistic / 2), 1))

    def echoed(self, echoes: Floats) -> Floats:
        """The shapes as they appear for sources whose spikes have companions: (source, template, lag).

        ``echoes``, (source, lag), is the autocorrelogram per spike above its level, with 1 at lag zero.
        """
        from scipy.signal import fftconvolve

        reach = self.shapes.shape[1] // 2
        return np.asarray(fftconvolve(self.shapes[None], echoes[:, None], axes=2)[..., reach:-reach])

    def dispersion(self, shapes: Floats, source_echoes: Floats, target_echoes: Floats) -> Floats:
        """How many times bursts raise the variance of each pair's shape above Poisson's, and at least 1."""
        power = np.abs(np.fft.fft(shapes)) ** 2 * self._fast
        spectra = np.abs(np.fft.fft(source_echoes) * np.fft.fft(target_echoes))
        return np.asarray(np.maximum(np.sum(power * spectra, axis=1) / power.sum(axis=1), 1))
