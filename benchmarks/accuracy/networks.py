"""Simulated networks with known synapses, of many kinds. Each is a recording and its matrix of signs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from spikeloom import Intervals, Recording, Unit
from spikeloom.simulate.network import STEP_S, Synapse, fluctuation, network_spikes, rhythm
from spikeloom.toolbox import compiled

Network = tuple[Recording, np.ndarray]


def recording_of(trains, duration_s, per_tetrode=0) -> Recording:
    """With ``per_tetrode``, a spike is lost if another of its tetrode came within the last 0.8 ms."""
    units = []
    for index, times_s in enumerate(trains):
        group = ""
        if per_tetrode:
            first = index - index % per_tetrode
            pooled, group = np.sort(np.concatenate(trains[first : first + per_tetrode])), f"t{first}"
            times_s = times_s[np.searchsorted(pooled, times_s, "right") - np.searchsorted(pooled, times_s - 8e-4) == 1]
        units.append(Unit(str(index), times_s, group=group))
    return Recording(units=units, support=Intervals(0, duration_s))


def point_process(
    seed,
    n_units=30,
    n_hidden=0,
    duration_s=1200,
    rates_hz=(2, 8),
    density=0.05,
    excitation=(0.8, 1.8),
    inhibition=(1.2, 2.5),
    delays_ms=(1, 3),
    decays_ms=(2, 4),
    rhythms=((8, 0.6),),
    fluctuations=(),
    burst_chance=0.0,
    clock_hz=30000,
    per_tetrode=0,
    reciprocal=False,
) -> Network:
    """Every fourth neuron inhibits, and fires twice as fast. Rhythms are (Hz, gain), fluctuations (seconds, gain)."""
    rng = np.random.default_rng(seed)
    n_all = n_units + n_hidden
    inhibits = np.arange(n_all) % 4 == 3
    signs = (rng.random((n_all, n_all)) < density) * np.where(inhibits, -1, 1)[:, None] * (1 - np.eye(n_all, dtype=int))
    if reciprocal:
        signs[(signs.T != 0) & ~inhibits[:, None]] = 1
    synapses = [
        Synapse(
            source,
            target,
            -rng.uniform(*inhibition) if inhibits[source] else rng.uniform(*excitation),
            rng.uniform(*delays_ms) / 1000,
            rng.uniform(*decays_ms) / 1000 * (1.5 if inhibits[source] else 1),
        )
        for source, target in np.argwhere(signs)
    ]
    drives = [
        (fluctuation(duration_s, seconds, rng), gain * rng.uniform(0.6, 1.2, n_all)) for seconds, gain in fluctuations
    ]
    for frequency_hz, gain in rhythms:
        # The wave and its copy a quarter of a cycle later give each neuron a phase of its own.
        wave, phases = rhythm(duration_s, frequency_hz, rng), rng.normal(0, 0.7, n_all)
        drives += [
            (wave, gain * np.cos(phases)),
            (np.roll(wave, round(0.25 / frequency_hz / STEP_S)), gain * np.sin(phases)),
        ]
    rates = np.exp(rng.uniform(*np.log(rates_hz), n_all)) * (1 + inhibits)
    trains = network_spikes(
        rates,
        duration_s,
        rng,
        synapses=synapses,
        drives=drives,
        burst_chance=burst_chance * ~inhibits,
        clock_hz=clock_hz,
    )
    return recording_of(trains[:n_units], duration_s, per_tetrode), signs[:n_units, :n_units]


def integrate_and_fire(
    seed,
    n_units=30,
    n_hidden=30,
    duration_s=1200,
    density=0.06,
    drive=(0.45, 0.62),
    excitation=(0.12, 0.3),
    inhibition=(0.25, 0.5),
    delays_ms=(1, 3),
    synapse_ms=(1.5, 4),
    theta=0.06,
    fluctuations=(),
    volleys=(0, 0, 1),
) -> Network:
    """Leaky neurons (10 ms, threshold 1) with noise. Volleys of shared input are (per second, size, seconds long)."""
    rng = np.random.default_rng(seed)
    n_all = n_units + n_hidden
    inhibits = np.arange(n_all) % 4 == 3
    signs = (rng.random((n_all, n_all)) < density) * np.where(inhibits, -1, 1)[:, None] * (1 - np.eye(n_all, dtype=int))
    weights = signs * np.where(signs > 0, rng.uniform(*excitation, signs.shape), rng.uniform(*inhibition, signs.shape))
    shared = theta * rhythm(duration_s, 8, rng)
    shared += sum(gain * fluctuation(duration_s, seconds, rng) for seconds, gain in fluctuations)
    onsets = (rng.random(len(shared)) < volleys[0] * STEP_S) * rng.uniform(0.5, 1.5, len(shared))
    shared += (
        volleys[1] * np.convolve(onsets, np.hanning(round(volleys[2] / STEP_S)))[: len(shared)] if volleys[0] else 0
    )
    delays = np.rint(rng.uniform(*delays_ms, signs.shape) / 1000 / STEP_S).astype(np.int64)
    decays = np.exp(-1000 * STEP_S / np.array(synapse_ms, float))
    spikes = _integrate(rng.uniform(*drive, n_all), rng.uniform(0.6, 1.3, n_all), shared, weights, delays, decays, rng)
    times_s = np.floor((spikes[:, 0] + rng.random(len(spikes))) * STEP_S * 20000) / 20000
    trains = [times_s[spikes[:, 1] == neuron] for neuron in range(n_units)]
    return recording_of(trains, duration_s), signs[:n_units, :n_units]


@compiled
def _integrate(drive, gains, shared, weights, delays, decays, rng):
    n_all, leak = len(drive), STEP_S / 0.01
    voltage, currents, coming = np.zeros(n_all), np.zeros((2, n_all)), np.zeros((32, 2, n_all))
    ready, spikes = np.zeros(n_all, np.int64), []
    for step in range(len(shared)):
        for neuron in range(n_all):
            change = leak * (drive[neuron] + gains[neuron] * shared[step] - voltage[neuron]) + 0.2 * (
                rng.random() - 0.5
            )
            for kind in range(2):
                currents[kind, neuron] = currents[kind, neuron] * decays[kind] + coming[step % 32, kind, neuron]
                coming[step % 32, kind, neuron] = 0
                change += currents[kind, neuron] * (1 - decays[kind])
            voltage[neuron] += change * (step >= ready[neuron])
            if voltage[neuron] > 1:
                voltage[neuron], ready[neuron] = 0.2, step + 4
                spikes.append((step, neuron))
                for target in np.flatnonzero(weights[neuron]):
                    weight = weights[neuron, target]
                    coming[(step + delays[neuron, target]) % 32, int(weight < 0), target] += weight
    return np.array(spikes)


def relayed(seed, n_units=20, duration_s=900, density=0.12, chances=(0.04, 0.12), jitter_ms=0.4) -> Network:
    """Trains that share theta. A source's spike adds one to a later unit, or deletes most of its spikes for a while."""
    rng = np.random.default_rng(seed)
    inhibits = np.arange(n_units) % 4 == 0
    signs = np.triu(rng.random((n_units, n_units)) < density, 1) * np.where(inhibits, -1, 1)[:, None]
    trains = []
    for inputs in signs.T:
        times_s = rng.uniform(0, duration_s, round(2 * duration_s * rng.uniform(3, 8) * (1 + (inputs < 0).any())))
        times_s = times_s[2 * rng.random(len(times_s)) < 1 + 0.6 * np.cos(16 * np.pi * times_s + rng.normal(0, 0.5))]
        for source in np.flatnonzero(inputs > 0):
            passed_s = trains[source][rng.random(len(trains[source])) < rng.uniform(*chances)]
            times_s = np.r_[times_s, passed_s + rng.normal(rng.uniform(1.5, 3), jitter_ms, len(passed_s)) / 1000]
        for source in np.flatnonzero(inputs < 0):
            since_s = times_s - trains[source][np.searchsorted(trains[source], times_s - 0.0015) - 1]
            times_s = times_s[(np.abs(since_s - 0.0045) > 0.003) | (rng.random(len(times_s)) > 0.7)]
        times_s = np.sort(times_s)
        trains.append(times_s[np.diff(times_s, prepend=-1) > 0.002])
    return recording_of(trains, duration_s), signs


_SPARSE = {"drive": (0.3, 0.42), "excitation": (0.25, 0.45), "inhibition": (0.5, 0.9), "duration_s": 1800}
_HIDDEN = {"n_units": 25, "n_hidden": 75, "duration_s": 1800, "density": 0.06}
KINDS: dict[str, Callable[[int], Network]] = {
    "theta": point_process,
    "theta, 1 ms clock": partial(point_process, clock_hz=1000),
    "10 minutes": partial(point_process, duration_s=600),
    "an hour, strong": partial(point_process, n_units=20, duration_s=3600, density=0.1, excitation=(1.3, 2.2)),
    "fast units": partial(
        point_process, rates_hz=(8, 20), duration_s=600, excitation=(0.5, 1.3), inhibition=(0.6, 1.5)
    ),
    "slow units": partial(point_process, rates_hz=(0.5, 2), duration_s=1800, excitation=(2, 3)),
    "brief synapses": partial(point_process, delays_ms=(0.8, 1.5), decays_ms=(0.7, 1.5), excitation=(1.3, 2.5)),
    "late, slow synapses": partial(point_process, delays_ms=(3, 5), decays_ms=(4, 7), excitation=(0.7, 1.4)),
    "bursts": partial(point_process, burst_chance=0.4, rates_hz=(1.5, 5), excitation=(0.8, 1.6)),
    "gamma": partial(point_process, rhythms=((8, 0.6), (55, 0.7))),
    "ripple": partial(point_process, rhythms=((8, 0.6), (160, 0.6))),
    "common input": partial(point_process, fluctuations=((0.004, 0.7), (0.5, 0.4)), rates_hz=(1.5, 5)),
    "hidden neurons": partial(point_process, n_hidden=50, density=0.04),
    "tetrodes, bursts": partial(point_process, per_tetrode=10, burst_chance=0.3, excitation=(0.8, 1.6)),
    "integrate-and-fire": integrate_and_fire,
    "integrate-and-fire, common input": partial(integrate_and_fire, fluctuations=((0.005, 0.2),), drive=(0.4, 0.55)),
    "integrate-and-fire, sparse, volleys": partial(integrate_and_fire, **_SPARSE, volleys=(1, 0.7, 0.025)),
    "integrate-and-fire, sparse, sharp volleys": partial(
        integrate_and_fire, **_SPARSE, volleys=(1, 1.3, 0.006), fluctuations=((0.05, 0.1),)
    ),
    "no synapses, all else": partial(
        point_process, density=0, rhythms=((8, 0.6), (55, 0.5)), fluctuations=((0.004, 0.5),), burst_chance=0.4
    ),
    "mostly hidden, strong": partial(
        point_process,
        **_HIDDEN,
        rates_hz=(0.3, 1),
        excitation=(2.5, 3.7),
        delays_ms=(0.8, 2.5),
        decays_ms=(1, 2),
        fluctuations=((0.008, 0.7),),
    ),
    "mostly hidden, integrate-and-fire": partial(
        integrate_and_fire,
        **(_SPARSE | _HIDDEN | {"excitation": (0.2, 0.4), "drive": (0.34, 0.42)}),
        synapse_ms=(0.6, 3),
        delays_ms=(0.5, 2.5),
        fluctuations=((0.01, 0.12),),
    ),
    "reciprocal, common input": partial(
        point_process,
        reciprocal=True,
        density=0.03,
        rates_hz=(0.6, 2),
        excitation=(2, 3),
        decays_ms=(1, 2),
        fluctuations=((0.006, 0.8),),
    ),
    "relayed spikes": relayed,
    "relayed spikes, strong and precise": partial(relayed, chances=(0.15, 0.3), jitter_ms=0.1),
}
