"""CPU time of spike phases for 100 units, beside pynapple and, if it is installed, Elephant.

Each starts from its own objects in memory, and ends with a phase per spike and a mean vector per unit.
"""

import time
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np
from machine import describe_machine

import spikeloom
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


def timed(name: str, job: Job, repeats: int, reference: np.ndarray | None = None) -> np.ndarray:
    """The least of several runs, so that imports and compilation do not count."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        vectors = job()
        seconds.append(time.process_time() - started)
    apart = (
        ""
        if reference is None
        else f", at most {np.abs(np.angle(vectors / reference[: len(vectors)], True)).max():.1f}° from ours"
    )
    print(f"{min(seconds):7.2f} s  {name}{apart}", flush=True)
    return vectors


def main() -> None:
    print(describe_machine())
    steps, trains = session()
    print(f"{N_UNITS} units, {sum(map(len, trains)):,} spikes, {DURATION_S} s at {RATE_HZ} Hz")
    reference = timed("spikeloom without the test (n_shuffles=0)", ours(steps, trains, n_shuffles=0), 4)
    timed("spikeloom with 1,000 surrogates per unit", ours(steps, trains), 3)
    timed(f"pynapple {version('pynapple')}, no test", pynapple(steps, trains), 4, reference)
    timed("plain SciPy at the nearest sample, no test", plain(steps, trains), 3, reference)
    if find_spec("elephant"):
        timed(f"Elephant {version('elephant')}, no test, only 1 unit", elephant(steps, trains[:1]), 1, reference)


if __name__ == "__main__":
    main()
