"""Counts that follow a GLAR, INGARCH or GLARMA model, and recordings made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.model.arrays import Floats, Integers
from spikeloom.model.events import Trials
from spikeloom.model.recording import Recording
from spikeloom.model.spikes import Unit

_WARM_UP_BINS = 30
_PAUSE_S = 5.0


@dataclass(frozen=True)
class CountProcess:
    """``beta`` and ``alpha`` make it INGARCH, ``phi`` and ``theta`` GLARMA; each starts at lag 1.

    ``inputs`` weigh log(1 + count) of cells listed earlier, ``input_lag`` bins before. An infinite size is Poisson.
    """

    intercept: float
    beta: Sequence[float] = ()
    alpha: Sequence[float] = ()
    phi: Sequence[float] = ()
    theta: Sequence[float] = ()
    size: float = np.inf
    inputs: Mapping[str, float] = field(default_factory=dict)
    input_lag: int = 0
    region: str = ""

    def draw(self, drive: ArrayLike, rng: np.random.Generator) -> Integers:
        """A series for each row of ``drive``, (series, bin), which adds to the log mean. All start from zeros."""
        drives = np.asarray(drive, dtype=np.float64).T
        y, nu, z, e = np.zeros((4, *drives.shape))

        def past(weights: Sequence[float], values: Floats, t: int) -> Floats:
            return np.asarray(sum(weight * values[t - lag] for lag, weight in enumerate(weights[:t], 1)))

        log_y = np.zeros_like(y)
        for t in range(len(drives)):
            z[t] = past(self.phi, z, t) + past(self.phi, e, t) + past(self.theta, e, t)
            nu[t] = self.intercept + drives[t] + past(self.beta, log_y, t) + past(self.alpha, nu, t) + z[t]
            mu = np.exp(nu[t])
            y[t] = rng.poisson(mu if np.isinf(self.size) else rng.gamma(self.size, mu / self.size))
            log_y[t], e[t] = np.log1p(y[t]), (y[t] - mu) / np.sqrt(mu + mu**2 / self.size)
        return np.asarray(y.T, dtype=np.int64)


def count_recording(
    cells: Mapping[str, CountProcess], *, n_trials: int = 46, n_bins: int = 62, bin_s: float = 0.5, seed: int = 0
) -> Recording:
    """Trials with pauses between them. Each trial is drawn on its own, and begins with its cells already active."""
    rng = np.random.default_rng(seed)
    starts_s = _PAUSE_S + np.arange(n_trials) * (n_bins * bin_s + _PAUSE_S)
    edges_s = (starts_s[:, None] + bin_s * np.arange(n_bins)).ravel()
    counts: dict[str, Integers] = {}
    units = []
    for name, cell in cells.items():
        drive = np.zeros((n_trials, _WARM_UP_BINS + n_bins))
        for source, weight in cell.inputs.items():
            drive += weight * np.roll(np.log1p(counts[source]), cell.input_lag, axis=1)
        counts[name] = cell.draw(drive, rng)
        times_s = np.repeat(edges_s, counts[name][:, _WARM_UP_BINS:].ravel())
        units.append(Unit(name, times_s + bin_s * rng.uniform(0.001, 0.999, len(times_s)), region=cell.region))
    return Recording(name="counts", units=units, trials=Trials(starts_s, starts_s + n_bins * bin_s))
