"""Names the tetrodes, and gives their spikes to units: from .t files, from cell numbers, or from .clu files."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neuralynx._clock import SECOND, Ticks
from spikeloom.formats.neuralynx._mclust import TICK_US, Train, group_in
from spikeloom.formats.neuralynx._options import Options
from spikeloom.formats.neuralynx._records import natural
from spikeloom.formats.neuralynx._spikes import Detections
from spikeloom.formats.neuralynx._support import warn_of_silent_ends
from spikeloom.formats.neuralynx._wires import channel, some

_LARGEST_CLU_BYTES = 2**28
_DOUBTFUL = "marked as doubtful in MClust"


@dataclass
class Tetrode:
    name: str
    detections: Detections | None = None
    trains: list[Train] = field(default_factory=list)


def tetrodes_of(detections: list[Detections], trains: list[Train], context: spikeloom.ReadContext) -> list[Tetrode]:
    """Where files share a number, the first to have it is the one that was sorted, or else the one of most wires."""
    sorted_from = {train.file.sorted_from.lower() for train in trains}

    def rank(part: Detections) -> tuple[bool, bool, int]:
        return part.source.stem.lower() not in sorted_from, not part.cells[part.sound].any(), -part.n_wires

    tetrodes: dict[str, Tetrode] = {}
    by_stem: dict[str, str] = {}
    for part in sorted(detections, key=rank):
        number = group_in(part.source.base) or group_in(part.files[0].header.entity)
        names = [f"t{int(number[1])}" if number else part.source.base, part.source.stem, part.source.name]
        name = next(name for name in names if name not in tetrodes)
        if name != names[0]:
            context.warn(
                f"{part.source.name} has the number of another spike file, so its group is named {name}. "
                "If it is only a copy, move it away."
            )
        tetrodes[name] = Tetrode(name, part)
        by_stem |= {file.source.stem.lower(): name for file in part.files if file.source.stem.lower() not in by_stem}
    for train in trains:
        if (number_of_file := train.file.tetrode) is not None:
            name = by_stem.get(train.file.sorted_from.lower(), f"t{number_of_file}")
            tetrode = tetrodes.setdefault(name, Tetrode(name))
            if twin := next((known for known in tetrode.trains if known.file.cluster == train.file.cluster), None):
                raise spikeloom.SpikeloomError(
                    f"{twin.file.path} and {train.file.path.name} would both be the unit {name}c{train.file.cluster}. "
                    "Move one away, or give it another cluster number."
                )
            tetrode.trains.append(train)
    return sorted(tetrodes.values(), key=lambda tetrode: natural(tetrode.name))


@dataclass(frozen=True)
class Sorter:
    """Turns tetrodes into groups and units on the session's clock. ``used`` collects the .clu files that it read."""

    origin_us: int
    support: spikeloom.Intervals
    others: list[Path]
    options: Options
    context: spikeloom.ReadContext
    used: list[Path] = field(default_factory=list)

    def sort(self, tetrode: Tetrode) -> tuple[spikeloom.SpikeGroup, list[spikeloom.Unit]]:
        trains = sorted(tetrode.trains, key=lambda train: train.file.cluster or 0)
        if (part := tetrode.detections) is None:
            times_s = self._seconds(np.concatenate([train.ticks for train in trains]))
            labels = np.repeat([train.file.cluster or 0 for train in trains], [len(train.ticks) for train in trains])
            group = spikeloom.SpikeGroup(tetrode.name, times_s, clusters=labels, support=self.support)
            return group, [self.unit(train, group) for train in trains if train.file.cluster]
        rows = np.flatnonzero(part.sound)
        if trains:
            return self._by_mclust(tetrode.name, part, rows[np.argsort(part.ticks[rows], kind="stable")], trains)
        labels, noise = self._labels(part)
        group = self._group(tetrode.name, part, rows, labels[rows])
        return group, group.units(noise)

    def unit(self, train: Train, group: spikeloom.SpikeGroup | None, late_by_us: int = 0) -> spikeloom.Unit:
        """Without a group, it keeps the name of its file."""
        times_s = self._seconds(train.ticks - late_by_us)
        support = self.support if group is None else group.support
        if train.cut_short:
            last_s = times_s[-1] + 1 / SECOND if len(times_s) else -1e300
            support = support.intersect(spikeloom.Intervals(-1e300, last_s))
        notes = _DOUBTFUL if train.file.doubtful else ""
        if group is None:
            return spikeloom.Unit(train.file.path.stem, times_s, support=support, notes=notes)
        cluster = train.file.cluster
        name = f"{group.name}c{cluster}"
        return spikeloom.Unit(name, times_s, support=support, group=group.name, cluster=cluster, notes=notes)

    def _by_mclust(
        self, name: str, part: Detections, rows: NDArray[np.int64], trains: list[Train]
    ) -> tuple[spikeloom.SpikeGroup, list[spikeloom.Unit]]:
        """Finds each unit's spikes among the records, which gives them their waveforms and their microseconds."""
        ticks = part.ticks[rows]
        places = {train.file.cluster or 0: _nearest(ticks, train.ticks) for train in trains}
        linked = {cluster: found for cluster, found in places.items() if (found >= 0).all()}
        taken = np.concatenate([np.zeros(0, np.int64), *linked.values()])
        free = np.setdiff1d(np.arange(len(rows)), taken)
        labels = np.repeat([*linked, 0], [*map(len, linked.values()), len(free)])
        order = np.argsort(np.r_[taken, free], kind="stable")
        group = self._group(name, part, rows[np.r_[taken, free][order]], labels[order])
        if shared := len(labels) - len(rows):
            self.context.warn(f"{shared} spikes of {part.source.name} belong to several units, and are kept for each.")
        units, unlinked = [], []
        for train in trains:
            if not (cluster := train.file.cluster):
                continue
            if cluster in linked:
                units.append(self.unit(replace(train, ticks=ticks[linked[cluster]]), group, self._late_by_us(part)))
                continue
            unit = self.unit(train, spikeloom.SpikeGroup(name, [], support=self.support), self._late_by_us(part))
            units.append(replace(unit, cluster=None))
            unlinked.append(f"{train.file.path.name} ({np.sum(places[cluster] < 0)} of {len(train.ticks)})")
        if unlinked:
            self.context.warn(
                f"Some spikes are not in {part.source.name}, so these units get no waveforms: {some(unlinked)}."
            )
        return group, units

    def _labels(self, part: Detections) -> tuple[NDArray[np.int64], tuple[int, ...]]:
        """A label for each record, and those labels that are no units."""
        wanted, name = self.options.clusters_from, part.source.name
        if wanted in ("auto", "cells") and part.cells[part.sound].any():
            self.context.note(f"The units of {name} are its cell numbers.")
            return part.cells, (0,)
        pattern = re.compile(rf"{re.escape(part.source.stem)}\.clu\.\d+", re.I)
        clus = [path for path in self.others if pattern.fullmatch(path.name)]
        if wanted in ("auto", "clu") and clus:
            self.used.append(clus[0])
            self.context.note(f"The units of {name} are from {clus[0].name}, where cluster 1 is noise.")
            return _read_clu(self.context.source(clus[0]), part), (0, 1)
        self.context.warn(f"{name} is not sorted: its {part.sound.sum()} spikes are kept, but give no units.")
        return np.zeros(len(part.ticks), np.int64), (0,)

    def _group(
        self, name: str, part: Detections, rows: NDArray[np.int64], labels: NDArray[np.int64]
    ) -> spikeloom.SpikeGroup:
        header, late_by_us = part.files[0].header, self._late_by_us(part)
        everything = np.array_equal(rows, np.arange(len(part.ticks)))
        waveforms, features = (
            part.field(kind) if everything else part.field(kind).take(rows) for kind in ("waveforms", "features")
        )
        lost = spikeloom.Intervals(*(self._seconds(edges - late_by_us) for edges in part.unobserved()))
        support, times_s = self.support.subtract(lost), self._seconds(part.ticks[rows] - late_by_us)
        warn_of_silent_ends(part.source.name, times_s, support, self.context)
        alignment = header.number("AlignmentPt", 1, waveforms.shape[2])
        return spikeloom.SpikeGroup(
            name,
            times_s,
            clusters=labels,
            support=support,
            waveforms=waveforms,
            channels=[channel(header, name + "abcd"[wire], name, wire, part.n_wires) for wire in range(part.n_wires)],
            rate_hz=header.number("SamplingFrequency", 1e3, 1e6),
            samples_before=int(alignment) - 1 if alignment else None,
            features=features,
            file_rows=rows,
            n_file_rows=len(part.ticks),
        )

    def _late_by_us(self, part: Detections) -> int:
        return part.files[0].header.late_by_us if self.options.correct_filter_delay else 0

    def _seconds(self, ticks: Ticks) -> NDArray[np.float64]:
        return (ticks - self.origin_us) / SECOND


def _nearest(ticks: Ticks, rounded: Ticks) -> NDArray[np.int64]:
    """Where each time is among ``ticks``, or -1. MClust's versions round or cut to a tenth of a millisecond."""
    places = np.searchsorted(ticks, rounded - TICK_US // 2).clip(max=len(ticks) - 1)
    offsets = ticks[places] - rounded
    return np.where((offsets >= -TICK_US // 2) & (offsets <= TICK_US), places, -1)


def _read_clu(path: Path, part: Detections) -> NDArray[np.int64]:
    remedy = "Sort the spikes again, or move this file away to convert them unsorted."
    if path.stat().st_size > _LARGEST_CLU_BYTES:
        raise spikeloom.SpikeloomError(f"{path} is larger than 256 MB, which no .clu file is. {remedy}")
    text = spikeloom.decode_text(path.read_bytes())
    if wrong := re.search(r"[^0-9 \t\n]|[0-9]{10}", text):
        line = text.count("\n", 0, wrong.start()) + 1
        raise spikeloom.SpikeloomError(f"{path} has something other than a cluster number in line {line}. {remedy}")
    labels = np.array(text.split()[1:], np.int64)  # the first line is a count
    if len(labels) != len(part.ticks) and not (len(labels) > len(part.ticks) and part.files[-1].cut_short):
        raise spikeloom.SpikeloomError(
            f"{path} labels {len(labels)} spikes, but {part.source.name} holds {len(part.ticks)}: they do not match. "
            + remedy
        )
    return labels[: len(part.ticks)]
