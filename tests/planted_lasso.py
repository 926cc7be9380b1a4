"""Recordings with a known answer, for the tests and the benchmark of the lasso."""

import numpy as np

from spikeloom import Intervals, Recording, Unit
from spikeloom.simulate.task import Neuron, simulate_task


def slowly_modulated(n_units, duration_s, seed, time_constant_s=1.0):
    """Unconnected units whose log rates share a random drift with an SD of 0.7."""
    from scipy.signal import lfilter

    times_s, kept = np.arange(0, duration_s + 0.1, 0.05), np.exp(-0.05 / time_constant_s)
    drift = lfilter(
        [0.7 * np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng([seed, 1]).normal(size=len(times_s))
    )
    neurons = {f"u{index}": Neuron(8) for index in range(n_units)}
    return simulate_task(neurons, duration_s=duration_s, shared=lambda at_s: np.interp(at_s, times_s, drift), seed=seed)


def on_one_tetrode(n_units, duration_s, seed):
    """Unconnected, bursting units. Within 1.5 ms of a detected spike, no other is detected."""
    neurons = {f"t1c{index}": Neuron(20, burstiness=2) for index in range(n_units)}
    units = simulate_task(neurons, duration_s=duration_s, seed=seed).units
    kept, last_s = {unit.name: [] for unit in units}, -1
    for time_s, name in sorted((time_s, unit.name) for unit in units for time_s in unit.times_s.tolist()):
        if time_s - last_s > 0.0015:
            kept[name].append(last_s := time_s)
    detected = [Unit(name, times_s, group="t1") for name, times_s in kept.items()]
    return Recording(units=detected, support=Intervals(0, duration_s))
