"""Populations with planted ensembles."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.model.arrays import Floats
from spikeloom.model.intervals import Intervals
from spikeloom.model.recording import Recording
from spikeloom.model.spikes import Unit


def ensemble_recording(
    sizes: Sequence[int],
    *,
    n_loners: int = 0,
    duration_s: float = 90.0,
    background_hz: float = 1.0,
    event_hz: float = 0.2,
    spikes_per_event: float = 5.0,
    spread_s: float = 0.5,
    seed: int = 0,
) -> Recording:
    """Each ensemble has its own random events, around which its members fire. Each loner has events of its own too.

    A unit is named after its ensemble, as in ``e2u0``, or is a loner, as in ``lone0``.
    """
    rng = np.random.default_rng(seed)

    def poisson_s(rate_hz: float) -> Floats:
        return rng.uniform(0, duration_s, rng.poisson(rate_hz * duration_s))

    groups = [[f"e{number}u{member}" for member in range(size)] for number, size in enumerate(sizes, 1)]
    units = []
    for names in groups + [[f"lone{number}"] for number in range(n_loners)]:
        events_s = poisson_s(event_hz)
        for name in names:
            near_s = rng.normal(np.repeat(events_s, rng.poisson(spikes_per_event, len(events_s))), spread_s)
            units.append(Unit(name, np.r_[near_s % duration_s, poisson_s(background_hz)]))
    return Recording(name=f"planted{seed}", units=units, support=Intervals(0, duration_s))


def planted_labels(recording: Recording) -> Floats:
    """The ensemble of each unit of ``ensemble_recording``, and NaN for a loner."""
    names = [unit.name for unit in recording.units]
    return np.array([np.nan if name.startswith("lone") else float(name[1:].split("u")[0]) for name in names])


def adjusted_rand(first: ArrayLike, second: ArrayLike) -> float:
    """The agreement of two groupings: 1 if they are the same, and 0 by chance. Each NaN is a group of its own."""
    one, other = np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64)
    pairs = np.triu_indices(len(one), 1)
    joined, also = (one[:, None] == one)[pairs], (other[:, None] == other)[pairs]
    by_chance = joined.sum() * also.mean()
    return float((np.sum(joined & also) - by_chance) / ((joined.sum() + also.sum()) / 2 - by_chance))
