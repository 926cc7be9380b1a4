"""Tetrodes and shanks, from the single waveforms of a Units table and from SpikeEventSeries."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import listed
from spikeloom.model.arrays import Floats, Integers, LazyArray
from spikeloom.model.signals import Channel
from spikeloom.model.spikes import SpikeGroup, Unit
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.electrodes import Electrode, electrodes_of
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.objects import Objects, short_names
from spikeloom.nwb.foreign.signals import Lazy, scaled
from spikeloom.nwb.foreign.waveforms import Singles

_SAME_SPIKE_S = 1e-5
_SPIKES_IN_MEAN = 1000


class SortedRow(NamedTuple):
    """``times_s`` are as in the file, which is the order of the waveforms."""

    unit: Unit
    times_s: Floats
    electrodes: list[Electrode]
    singles: Singles | None
    rate_hz: float | None


class Sorted(NamedTuple):
    units: list[Unit]
    groups: list[SpikeGroup]


class _Piece(NamedTuple):
    """Spikes of one group. Pieces of the same ``wires`` can be joined; a cluster is a unit's row, from 1."""

    path: str
    wires: tuple[int, ...]
    times_s: Floats
    clusters: Integers
    steps: LazyArray
    channels: list[Channel]


def with_spike_groups(
    file: h5py.File, objects: Objects, rows: list[SortedRow], lazy: Lazy, findings: Findings
) -> Sorted:
    units, pieces = [row.unit for row in rows], defaultdict[str, list[_Piece]](list)
    free = dict(enumerate(units, 1))
    for path, name in short_names(objects.of_type("SpikeEventSeries")).items():
        with findings.reading(path):
            if fault := datasets.series_fault(file[path]):
                findings.refuse(path, fault)
            else:
                home, piece = _detected(file, path, name, free, lazy, findings)
                pieces[home].append(piece)
    for cluster, one in enumerate(rows, 1):
        if one.singles and cluster in free:
            pieces[one.unit.group or one.unit.name].append(_of_unit(one, one.singles, cluster))
    rate_hz = findings.choices.waveform_rate_hz or next((row.rate_hz for row in rows), None)
    groups = []
    for name, some in pieces.items():
        if len({(one.wires, one.steps.shape[1:], str([c.volts_per_step for c in one.channels])) for one in some}) == 1:
            group = _joined(name, some, rate_hz)
            labels = _labels(units, sorted(set(group.clusters.tolist()) - {0}))
            groups.append(replace(group, clusters=labels[group.clusters]))
            for row in np.flatnonzero(labels[1:]):
                units[row] = replace(units[row], group=name, cluster=labels[row + 1])
            continue
        findings.warn(
            f"The single waveforms of {name} in {listed(dict.fromkeys(one.path for one in some), 3)} lie on different "
            "electrodes from unit to unit, so only their means are read."
        )
        for piece in some:
            for cluster in set(piece.clusters.tolist()) - {0}:
                if units[cluster - 1].mean_waveform_v is None:
                    mean = _mean(piece, cluster)
                    units[cluster - 1] = replace(units[cluster - 1], mean_waveform_v=mean, waveform_rate_hz=rate_hz)
    if not groups and all(unit.mean_waveform_v is None for unit in units):
        findings.without_effect("the file has no spike waveforms", "waveform_rate_hz")
    elif groups and rate_hz is None:
        findings.warn("The file gives no sampling rate of its spike waveforms. Convert with --set waveform_rate_hz=.")
    return Sorted(units, groups)


def _labels(units: list[Unit], members: list[int]) -> Integers:
    """The label of each row from 1: the number that ends the unit's name if that can be one, or else the row."""
    numbers = [int(found[0]) if (found := re.search(r"\d{1,9}$", units[row - 1].name)) else 0 for row in members]
    labels = np.zeros(len(units) + 1, np.int64)
    labels[members] = numbers if len(set(numbers) - {0}) == len(members) else members
    return labels


def _detected(
    file: h5py.File, path: str, name: str, free: dict[int, Unit], lazy: Lazy, findings: Findings
) -> tuple[str, _Piece]:
    """A unit belongs to the series that has all of its spikes, and is then no longer ``free``."""
    series, stored = file[path], lazy(file, f"{path}/data")
    electrodes, times_s = electrodes_of(series["electrodes"]), datasets.times(series).astype(np.float64)
    if len(stored.shape) == 3 and stored.shape[1] != len(electrodes) == stored.shape[2]:
        stored = _swapped(stored)
    homes = {electrode.group for electrode in electrodes}
    group = (len(homes) == 1 and homes.pop()) or name
    steps, channels = scaled(series, stored, group, path, findings, axes=3)
    clusters, order = np.zeros(len(times_s), np.int64), np.argsort(times_s, kind="stable")
    for cluster, unit in list(free.items()):
        if len(unit.times_s) and unit.group in ("", group):
            spikes = order[np.searchsorted(times_s[order], unit.times_s - _SAME_SPIKE_S).clip(max=len(order) - 1)]
            if (np.abs(times_s[spikes] - unit.times_s) <= _SAME_SPIKE_S).all() and not clusters[spikes].any():
                clusters[spikes] = cluster
                del free[cluster]
    return group, _Piece(path, tuple(one.row for one in electrodes), times_s, clusters, steps, channels)


def _swapped(stored: LazyArray) -> LazyArray:
    shape = (len(stored), stored.shape[2], stored.shape[1])
    return LazyArray(shape, stored.dtype, lambda start, stop: stored[start:stop].swapaxes(1, 2))


def _of_unit(row: SortedRow, singles: Singles, cluster: int) -> _Piece:
    unit, n_channels = row.unit, singles.steps.shape[1]
    wires = tuple(one.row for one in row.electrodes) if len(row.electrodes) == n_channels else ()
    channels = [
        Channel(
            f"{unit.group or unit.name}.{label}",
            volts_per_step=singles.volts_per_step,
            group=unit.group,
            region=unit.region,
        )
        for label in wires or range(n_channels)
    ]
    return _Piece("the table of units", wires, row.times_s, np.full(len(row.times_s), cluster), singles.steps, channels)


def _joined(name: str, pieces: list[_Piece], rate_hz: float | None) -> SpikeGroup:
    times_s, clusters = (
        np.concatenate(parts) for parts in zip(*((p.times_s, p.clusters) for p in pieces), strict=True)
    )
    owners = np.repeat(np.arange(len(pieces)), [len(piece.times_s) for piece in pieces])
    rows = np.concatenate([np.arange(len(piece.times_s)) for piece in pieces])
    # Units come one after the other, so their joint order says nothing about the clock.
    order = np.argsort(times_s, kind="stable") if len(pieces) > 1 else np.arange(len(times_s))
    order = order[np.isfinite(times_s[order])]
    shape, dtype = (len(order), *pieces[0].steps.shape[1:]), np.result_type(*(piece.steps.dtype for piece in pieces))

    def read(start: int, stop: int) -> NDArray[Any]:
        wanted, block = order[start:stop], np.empty((stop - start, *shape[1:]), dtype)
        for owner in np.unique(owners[wanted]):
            block[owners[wanted] == owner] = pieces[owner].steps[rows[wanted][owners[wanted] == owner]]
        return block

    return SpikeGroup(
        name,
        times_s[order],
        clusters=clusters[order],
        waveforms=LazyArray(shape, dtype, read),
        channels=pieces[0].channels,
        rate_hz=rate_hz,
    )


def _mean(piece: _Piece, cluster: int) -> Floats:
    spikes = np.flatnonzero(piece.clusters == cluster)
    steps = piece.steps[spikes[:: -(-len(spikes) // _SPIKES_IN_MEAN)]].mean(axis=0, dtype=np.float64)
    return np.asarray(steps * np.array([channel.volts_per_step for channel in piece.channels])[:, None])
