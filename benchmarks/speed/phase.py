"""CPU time of spike phases for 100 units, beside pynapple and Elephant.

Each starts from its own objects in memory, and ends with a phase per spike and a mean vector per unit.
"""

from collections.abc import Callable, Iterator

import numpy as np

import spikeloom
from benchmarks.machine import cpu_time_s
from benchmarks.table import Peers, Row
from spikeloom.simulate.lfp import Theta, pink_noise

RATE_HZ, DURATION_S, N_UNITS, MEAN_HZ = 1250, 3600, 100, 5.0
Job = Callable[[], np.ndarray]


def session() -> tuple[np.ndarray, list[np.ndarray]]:
    rng = np.random.default_rng(0)
    theta = Theta.wandering(rng, DURATION_S)
    steps = np.rint(2000 * theta.wave(RATE_HZ) + 500 * pink_noise(rng, RATE_HZ * DURATION_S, RATE_HZ))
    trains = []
    for preferred in np.linspace(0, 2 * np.pi, N_UNITS):
        times_s = np.sort(rng.uniform(1, DURATION_S - 1, round(2 * MEAN_HZ * DURATION_S)))
        trains.append(times_s[2 * rng.random(len(times_s)) < 1 + 0.6 * np.cos(theta.at(times_s) - preferred)])
    return steps.astype(np.int16), trains


def ours(steps: np.ndarray, trains: list[np.ndarray], **params: float) -> Job:
    units = {str(number): train for number, train in enumerate(trains)}
    recording = spikeloom.Recording(units=units, signals=[spikeloom.Signal("lfp", steps, RATE_HZ)])

    def job() -> np.ndarray:
        table = spikeloom.run(recording, "phase-distribution", jobs=1, **params).table
        return (table["resultant_length"] * np.exp(1j * np.radians(table["mean_phase_deg"]))).to_numpy()

    return job


def pynapple(steps: np.ndarray, trains: list[np.ndarray]) -> Job:
    import pynapple as nap

    lfp = nap.Tsd(np.arange(len(steps)) / RATE_HZ, steps.astype(float))
    group = nap.TsGroup({number: nap.Ts(train) for number, train in enumerate(trains)})

    def job() -> np.ndarray:
        phase = nap.compute_hilbert_phase(nap.apply_bandpass_filter(lfp, (6, 12), fs=RATE_HZ, order=3))
        return np.array([np.exp(1j * unit.values).mean() for unit in group.value_from(phase).values()])

    return job


def plain(steps: np.ndarray, trains: list[np.ndarray]) -> Job:
    from scipy.signal import butter, hilbert, sosfiltfilt

    def job() -> np.ndarray:
        phase = np.angle(hilbert(sosfiltfilt(butter(3, (6, 12), "bandpass", fs=RATE_HZ, output="sos"), steps)))
        return np.array([np.exp(1j * phase[np.rint(train * RATE_HZ).astype(int)]).mean() for train in trains])

    return job


def elephant(steps: np.ndarray, trains: list[np.ndarray]) -> Job:
    import neo
    import quantities as pq
    from elephant.phase_analysis import spike_triggered_phase
    from elephant.signal_processing import butter, hilbert

    lfp = neo.AnalogSignal(steps.astype(float), units="uV", sampling_rate=RATE_HZ * pq.Hz)
    spikes = [neo.SpikeTrain(train, units="s", t_stop=DURATION_S) for train in trains]

    def job() -> np.ndarray:
        analytic = hilbert(butter(lfp, 6 * pq.Hz, 12 * pq.Hz, order=3, filter_function="sosfiltfilt"))
        return np.array([np.exp(1j * unit).mean() for unit in spike_triggered_phase(analytic, spikes, False)[0]])

    return job


def least_s(job: Job, repeats: int = 3) -> float:
    """The least of several runs, so that imports and compilation do not count."""
    return min(cpu_time_s(job) for _ in range(repeats))


def rows(peers: Peers) -> Iterator[Row]:
    steps, trains = session()
    ours_s = least_s(job := ours(steps, trains, n_shuffles=0))
    others = {"plain SciPy at the nearest sample": (plain, trains), "pynapple": (pynapple, trains)}
    others["Elephant, for one of the units"] = (elephant, trains[:1])
    for name, (peer, some) in others.items():
        try:
            theirs = peer(steps, some)
        except ImportError:
            yield Row("100 units, without a test", ours_s, None, name)
            continue
        apart_deg = np.abs(np.angle(theirs() / job()[: len(some)], deg=True)).max()
        yield Row("100 units, without a test", ours_s, None, f"{name} (within {apart_deg:.1f}°)", least_s(theirs))
    yield Row("with 1,000 surrogates each", least_s(ours(steps, trains)))
