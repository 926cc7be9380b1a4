"""Real tetrodes, and hybrids: a tetrode with the waveforms and times of other animals' units planted into it."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import spikeloom
from benchmarks.machine import real
from spikeloom import Recording, SpikeGroup
from spikeloom.plugins.sorting._timing import dead_time_s, gap_between

SESSIONS = {
    "barry": "axona/barry-r1838",
    "hayman": "axona/hayman-m851",
    "hussaini": "axona/hussaini-180s",
    **{f"fyhn {day}": f"axona/fyhn-combined/DVH_20121015{day}.set" for day in (25, 26, 27)},
    **{f"fyhn-old {day}": f"axona/fyhn-semi-old/1059_201209270{day}.2" for day in (7, 8)},
    "redish": "neuralynx/mclust-sample",
    "cheetah": "neuralynx/gin-cheetah-v5.6.3",
}
ISOLATED = 20.0  # as an isolation distance
_MOST_HOST_SPIKES, _FEWEST_PLANTED, _PLANTED_UNITS = 10_000, 50, 2
_BURST_S = 0.05


def real_tetrodes() -> dict[str, SpikeGroup]:
    """By names such as "fyhn 26 t8", whose first word stands for the animal. Dead wires are left out."""
    tetrodes = {}
    with tempfile.TemporaryDirectory() as folder:
        for session, relative in SESSIONS.items():
            for group in spikeloom.open(spikeloom.convert(real(relative), Path(folder) / f"{session}.nwb")).groups:
                if group.waveforms is not None:
                    waveforms = np.asarray(group.waveforms)
                    tetrodes[f"{session} {group.name}"] = SpikeGroup(
                        group.name,
                        group.times_s,
                        clusters=group.clusters,
                        waveforms=waveforms[:, waveforms.any(axis=(0, 2))],
                        rate_hz=group.rate_hz or 32000.0,  # one Neuralynx header does not say
                    )
    return tetrodes


def isolation(group):
    """Isolation distance and L-ratio by cluster. The sorter has no part in them."""
    units = group.units()
    table = spikeloom.run(Recording(groups=[group], units=units), "cluster-quality", jobs=1).table
    return table[["isolation_distance", "l_ratio"]].set_axis([unit.cluster for unit in units])


def units_between(tetrodes, least, under):
    """The name of the tetrode and the cluster of each unit whose isolation distance is in this range."""
    return [
        (name, cluster)
        for name, group in tetrodes.items()
        for cluster in isolation(group).query(f"{least} <= isolation_distance < {under}").index
    ]


def is_several_cells(group, cluster):
    """Whether it has at least five intervals within the refractory period, and over half as many as without one."""
    times_s = group.times_s[group.clusters == cluster]
    gap = gap_between(times_s, times_s, dead_time_s(group.times_s))
    return gap.seen >= 5 and gap.seen > gap.expected / 2


def as_single_cells(group, rng):
    """The tetrode with each cluster made one cell, which a lab's cluster need not be. No sorter has a part in it.

    A spike keeps its time, its height, its misalignment and the size of what is left over. The leftover itself becomes
    a random sum of the cluster's leftovers, which keeps their covariance and heavy tails, but no second cell's shape.
    """
    waveforms = np.array(group.waveforms, float)
    for cluster in np.unique(group.clusters[group.clusters > 0]):
        own = waveforms[rows := np.flatnonzero(group.clusters == cluster)]
        mean, flat = own.mean(axis=0), own.reshape(len(own), -1)
        axes = np.linalg.qr(np.column_stack([mean.ravel(), np.gradient(mean, axis=1).ravel()]))[0]
        left = flat - flat @ axes @ axes.T
        mixed = rng.standard_normal((len(left), len(left))) @ left
        mixed *= np.linalg.norm(left, axis=1, keepdims=True) / np.linalg.norm(mixed, axis=1, keepdims=True)
        waveforms[rows] = (flat - left + mixed).reshape(own.shape).clip(own.min(), own.max())
    return replace(group, waveforms=waveforms)


def hybrid(host, host_name, tetrodes, donors, rng):
    """A stretch of the host, whose own spikes are cluster 0, with planted units from 1; and their donors."""
    first = rng.integers(max(1, len(host.times_s) - _MOST_HOST_SPIKES))
    rows = slice(first, first + _MOST_HOST_SPIKES)
    times_s, waveforms = host.times_s[rows], np.asarray(host.waveforms)[rows]
    clusters, dead_s = np.zeros(len(times_s), int), np.quantile(np.diff(times_s), 0.002)
    planted = []
    for name, cluster in (donors[place] for place in rng.permutation(len(donors))):
        donor = tetrodes[name]
        if name.split()[0] == host_name.split()[0] or donor.waveforms.shape[1] < waveforms.shape[1]:
            continue
        own = np.flatnonzero(donor.clusters == cluster)
        new_s = _spread_over(donor.times_s[own], times_s[0], times_s[-1])
        # The detector would have missed those that come within its dead time of another.
        free = np.searchsorted(times_s, new_s - dead_s) == np.searchsorted(times_s, new_s + dead_s)
        if (kept := free & (new_s < times_s[-1])).sum() < _FEWEST_PLANTED:
            continue
        order = np.argsort(times_s := np.r_[times_s, new_s[kept]])
        waveforms = np.concatenate([waveforms, _as_on(host, donor, own[kept], rng)])[order]
        times_s, clusters = times_s[order], np.r_[clusters, np.full(kept.sum(), clusters.max() + 1)][order]
        planted.append((name, cluster))
        if len(planted) == _PLANTED_UNITS:
            break
    return SpikeGroup("t1", times_s, clusters=clusters, waveforms=waveforms, rate_hz=host.rate_hz), planted


def _spread_over(times_s, start_s, stop_s):
    """A train that is too short has its pauses lengthened, and keeps its bursts."""
    intervals_s = np.diff(times_s, prepend=times_s[0])
    pauses_s = (intervals_s - _BURST_S).clip(min=0)
    lacking_s = max(0, stop_s - start_s - intervals_s.sum())
    return start_s + np.cumsum(intervals_s + pauses_s * lacking_s / pauses_s.sum())


def _as_on(host, donor, rows, rng):
    """On wires in random order, with the host's sampling, place of the peak, noise on each wire, and rounding."""
    own, theirs = np.asarray(host.waveforms), np.asarray(donor.waveforms, float)
    heights = np.ptp(theirs[rows].mean(axis=0), axis=1)
    wires = rng.permutation(np.argsort(-heights)[: own.shape[1]])
    places = _peak(theirs) + (np.arange(own.shape[2]) - _peak(own)) * donor.rate_hz / host.rate_hz
    samples = np.arange(theirs.shape[2])
    planted = CubicSpline(samples, theirs[rows][:, wires], axis=2)(places.clip(0, samples[-1]))
    planted *= (_noise(own) / _noise(theirs)[wires])[:, None]
    return np.rint(planted).clip(own.min(), own.max()).astype(own.dtype)


def _peak(waveforms):
    return np.square(waveforms, dtype=float).mean(axis=(0, 1)).argmax()


def _noise(waveforms):
    """Of each wire, from the first two samples, before the spike rises."""
    early = waveforms[:, :, :2].astype(float)
    return np.abs(early - np.median(early, axis=0)).mean(axis=(0, 2))
