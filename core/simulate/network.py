"""Networks of point-process neurons with planted synapses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.model.arrays import Floats, Integers
from spikeloom.toolbox.compiling import compiled

STEP_S = 0.0005
_KERNEL_STEPS = 120
_REFRACTORY_STEPS = 4
_BURST_STEPS = (6, 14)


@dataclass(frozen=True)
class Synapse:
    """``delay_s`` after a spike of the source, the target's log rate jumps by ``weight``, which then decays."""

    source: int
    target: int
    weight: float
    delay_s: float = 0.0015
    decay_s: float = 0.003

    def kernel(self) -> Floats:
        since_s = np.arange(_KERNEL_STEPS) * STEP_S - self.delay_s
        return np.asarray(self.weight * np.exp(-since_s.clip(0) / self.decay_s) * (since_s > -1e-9))


def rhythm(duration_s: float, frequency_hz: float, rng: np.random.Generator) -> Floats:
    """A cosine whose phase wanders, so that it stays coherent for a few cycles. A value per step."""
    advance = 2 * np.pi * frequency_hz * STEP_S
    return np.cos(np.cumsum(rng.normal(advance, np.sqrt(advance / 10), round(duration_s / STEP_S))))


def fluctuation(duration_s: float, timescale_s: float, rng: np.random.Generator) -> Floats:
    """Gaussian noise of SD 1, whose autocorrelation decays with this time constant. A value per step."""
    from scipy.signal import lfilter

    memory = np.exp(-STEP_S / timescale_s)
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=round(duration_s / STEP_S))))


def network_spikes(
    rates_hz: ArrayLike,
    duration_s: float,
    rng: np.random.Generator,
    *,
    synapses: Sequence[Synapse] = (),
    drives: Sequence[tuple[Floats, ArrayLike]] = (),
    burst_chance: ArrayLike = 0.0,
    clock_hz: float = 30000.0,
) -> list[Floats]:
    """The spike times of each neuron. ``rates_hz`` are the rates without input or bursts.

    A drive is a shared signal, and the gain with which it adds to each neuron's log rate. With ``burst_chance``, a
    spike is followed by another 3 to 7 ms later.
    """
    rates = np.array(rates_hz, dtype=np.float64)
    n_steps = round(duration_s / STEP_S)
    ordered = sorted(synapses, key=lambda synapse: synapse.source)
    steps, neurons = _run(
        np.log(rates * STEP_S),
        np.array([signal for signal, _ in drives], np.float64).reshape(len(drives), n_steps),
        np.array([np.full(len(rates), gains, np.float64) for _, gains in drives]).reshape(len(drives), len(rates)),
        np.searchsorted([synapse.source for synapse in ordered], np.arange(len(rates) + 1)),
        np.array([synapse.target for synapse in ordered], np.int64),
        np.array([synapse.kernel() for synapse in ordered]).reshape(-1, _KERNEL_STEPS),
        np.full(len(rates), burst_chance, np.float64),
        rng,
    )
    times_s = np.floor((steps + rng.random(len(steps))) * STEP_S * clock_hz) / clock_hz
    return [times_s[neurons == neuron] for neuron in range(len(rates))]


@compiled
def _run(
    base: Floats,
    signals: Floats,
    gains: Floats,
    first_synapse: Integers,
    targets: Integers,
    kernels: Floats,
    burst_chance: Floats,
    rng: np.random.Generator,
) -> tuple[Integers, Integers]:
    coming = np.zeros((_KERNEL_STEPS, len(base)))
    ready, due = np.zeros(len(base), np.int64), np.full(len(base), -1)
    steps, neurons = [], []
    for step in range(signals.shape[1]):
        now = step % _KERNEL_STEPS
        for neuron in range(len(base)):
            log_chance = base[neuron] + coming[now, neuron]
            coming[now, neuron] = 0.0
            for drive in range(len(signals)):
                log_chance += gains[drive, neuron] * signals[drive, step]
            if step < ready[neuron] or (due[neuron] != step and rng.random() >= np.exp(log_chance)):
                continue
            steps.append(step)
            neurons.append(neuron)
            ready[neuron] = step + _REFRACTORY_STEPS
            if rng.random() < burst_chance[neuron]:
                due[neuron] = step + int(rng.uniform(_BURST_STEPS[0], _BURST_STEPS[1]))
            for synapse in range(first_synapse[neuron], first_synapse[neuron + 1]):
                for lag in range(1, _KERNEL_STEPS):
                    coming[(now + lag) % _KERNEL_STEPS, targets[synapse]] += kernels[synapse, lag]
    return np.array(steps), np.array(neurons)
