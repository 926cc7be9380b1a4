"""Spike trains with known relations, for the analyses of pairs."""

import numpy as np

import spikeloom
from spikeloom import Intervals, Recording, Unit


def poisson(rng, rate_hz, duration_s):
    return np.sort(rng.uniform(0, duration_s, rng.poisson(rate_hz * duration_s)))


def driven(rng, source_s, rate_hz, duration_s, chance, lag_s, spread_s=0.0005):
    """A Poisson train, with a further spike about ``lag_s`` after some of the source's."""
    passed_s = source_s[rng.random(len(source_s)) < chance]
    return np.sort(np.r_[poisson(rng, rate_hz, duration_s), rng.normal(passed_s + lag_s, spread_s)])


def recording_of(trains, duration_s, group=""):
    named = trains if isinstance(trains, dict) else dict(enumerate(trains))
    units = [Unit(name, times_s, group=group) for name, times_s in named.items()]
    return Recording(units=units, support=Intervals(0, duration_s))


def shadowed(trains, dead_time_s=0.0009):
    """As one tetrode would detect them: spikes that overlap are lost."""
    pooled_s = np.sort(np.concatenate(trains))
    return [
        times_s[
            np.searchsorted(pooled_s, times_s + dead_time_s) - np.searchsorted(pooled_s, times_s - dead_time_s) == 1
        ]
        for times_s in trains
    ]


def table_of(recording, analysis, **params):
    return spikeloom.run(recording, analysis, jobs=1, **params).table


def edges_of(table):
    found = table[table["significant"]]
    return dict(zip(zip(found["source"], found["target"], strict=True), found["sign"], strict=True))
