"""Coupled neurons, with or without the trials of a task."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from spikeloom.model.arrays import Floats
from spikeloom.model.events import Trials
from spikeloom.model.intervals import Intervals
from spikeloom.model.recording import Recording

_STEP_S = 0.001
_LAGS_S = np.arange(1, 101) * _STEP_S
_CHUNK = 50_000


@dataclass(frozen=True)
class Neuron:
    """``tuning`` gives, for some trial types, the change in log rate as a function of the time since the trial began.

    After ``refractory_s`` of silence, the log rate rebounds by ``burstiness`` for a few milliseconds.
    """

    rate_hz: float = 5.0
    refractory_s: float = 0.002
    burstiness: float = 0.0
    tuning: Mapping[str, Callable[[Floats], Floats]] = field(default_factory=dict)

    @property
    def _effect(self) -> Floats:
        since_s = _LAGS_S - self.refractory_s
        rebound = self.burstiness * np.exp(-since_s / 0.004) - min(self.burstiness, 1.0) * np.exp(-since_s / 0.03)
        return np.where(since_s < _STEP_S / 2, -np.inf, rebound)


@dataclass(frozen=True)
class Connection:
    """A spike of ``source`` changes the log rate of ``target`` by an alpha function that peaks at ``strength``."""

    source: str
    target: str
    strength: float
    delay_s: float = 0.001
    rise_s: float = 0.004

    @property
    def _effect(self) -> Floats:
        phase = np.maximum(_LAGS_S - self.delay_s, 0) / self.rise_s
        return np.asarray(self.strength * phase * np.exp(1 - phase))


def simulate_task(
    neurons: Mapping[str, Neuron],
    connections: Sequence[Connection] = (),
    *,
    duration_s: float = 600.0,
    trials: Trials | None = None,
    shared: Callable[[Floats], Floats] | None = None,
    seed: int = 0,
) -> Recording:
    """``shared`` adds to every log rate, as a function of session time. Trials have their type in ``trial_type``."""
    rng = np.random.default_rng(seed)
    names = list(neurons)
    effects = np.zeros((len(names), len(_LAGS_S), len(names)))
    for index, neuron in enumerate(neurons.values()):
        effects[index, :, index] = neuron._effect
    for connection in connections:
        effects[names.index(connection.source), :, names.index(connection.target)] += connection._effect

    spikes: list[list[float]] = [[] for _ in names]
    carried = np.zeros(effects.shape[1:])
    n_steps = round(duration_s / _STEP_S)
    for first in range(0, n_steps, _CHUNK):
        times_s = np.arange(first, min(first + _CHUNK, n_steps), dtype=np.float64) * _STEP_S
        # A neuron fires where its log odds plus logistic noise are positive.
        drive = np.zeros((len(times_s) + len(carried), len(names)))
        drive[: len(times_s)] = _log_odds(neurons, times_s, trials) + rng.logistic(size=(len(times_s), len(names)))
        if shared is not None:
            drive[: len(times_s)] += shared(times_s)[:, None]
        drive[: len(carried)] += carried
        for step, index in _fire(drive, effects):
            spikes[index].append(times_s[step] + rng.random() * _STEP_S)
        carried = drive[len(times_s) :]
    return Recording(
        name="task", units=dict(zip(names, spikes, strict=True)), trials=trials, support=Intervals(0, duration_s)
    )


def regular_trials(n_trials: int, length_s: float, pause_s: float = 1.0, types: Sequence[str] = ("all",)) -> Trials:
    """Trials of equal length, each after a pause, whose types take turns."""
    starts_s = pause_s + np.arange(n_trials) * (length_s + pause_s)
    return Trials(starts_s, starts_s + length_s, {"trial_type": np.resize(types, n_trials)})


def _log_odds(neurons: Mapping[str, Neuron], times_s: Floats, trials: Trials | None) -> Floats:
    log_odds = np.tile(np.log([neuron.rate_hz * _STEP_S for neuron in neurons.values()]), (len(times_s), 1))
    if trials is not None:
        trial = trials.intervals.index_of(times_s)
        for index, neuron in enumerate(neurons.values()):
            for kind, tuning in neuron.tuning.items():
                inside = (trial >= 0) & (trials.columns["trial_type"] == kind)[trial]
                log_odds[inside, index] += tuning(times_s[inside] - trials.starts_s[trial[inside]])
    return log_odds


def _fire(drive: Floats, effects: Floats) -> list[tuple[int, int]]:
    """Goes from spike to spike, and adds the effects of each to the drive."""
    n_lags, n_neurons = effects.shape[1:]
    fired, step, end = [], 0, len(drive) - n_lags
    while step < end:
        above = drive[step : min(step + n_lags, end)] > 0
        if not above.flat[found := int(above.argmax())]:
            step += n_lags
            continue
        step += found // n_neurons + 1
        for index in above[found // n_neurons].nonzero()[0].tolist():
            fired.append((step - 1, index))
            drive[step : step + n_lags] += effects[index]
    return fired
