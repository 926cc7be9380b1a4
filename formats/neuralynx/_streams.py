"""Reads every file of a session, and leaves out the records that do not fit its clock."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

import spikeloom
from spikeloom.formats.neuralynx._clock import Span, Ticks
from spikeloom.formats.neuralynx._files import WIRES, Files
from spikeloom.formats.neuralynx._header import Header, Unusable
from spikeloom.formats.neuralynx._mclust import Train, UnitFile, read_train
from spikeloom.formats.neuralynx._nev import Log, read_log
from spikeloom.formats.neuralynx._nvt import Video, read_video
from spikeloom.formats.neuralynx._options import Options
from spikeloom.formats.neuralynx._records import Source
from spikeloom.formats.neuralynx._signals import Bundle, read_bundles
from spikeloom.formats.neuralynx._spikes import Detections, joined, read_detections

T = TypeVar("T")


@dataclass(frozen=True)
class Streams:
    """Still on the hardware's clock. ``first_us`` is None if no file holds anything."""

    bundles: list[Bundle]
    detections: list[Detections]
    trains: list[Train]
    videos: list[Video]
    logs: list[Log]
    first_us: int | None


def read_streams(files: Files, options: Options, context: spikeloom.ReadContext) -> Streams:
    def read_all(reader: Callable[[Source, Header, spikeloom.ReadContext], T], *kinds: str) -> list[T]:
        parts = []
        for source, header in files.readable(*kinds).items():
            try:
                parts.append(reader(source, header, context))
            except Unusable as fault:
                context.warn(f"{source.name} is left out: {fault}.")
        return parts

    for source, header in files.headers.items():
        context.source(source.path)
        if isinstance(header, Unusable):
            context.warn(f"{source.name} is left out: {header}.")
    bundles = read_bundles(files.readable("ncs"), options, context)
    detections, videos, logs = read_all(read_detections, *WIRES), read_all(read_video, "nvt"), read_all(read_log, "nev")
    trains = _trains(files.units, context)

    timed: list[Detections | Video | Log] = [*detections, *videos, *logs]
    native = [*map(_landmarks, bundles), *(part.ticks for part in timed)]
    # MClust's files have a say only if there are no others: they are the likelier to be on a wrong clock.
    span = Span.of(native if any((ticks >= 0).any() for ticks in native) else [train.ticks for train in trains])
    for bundle in bundles:
        if not span.holds(bundle.timing.run_starts).any():
            context.warn(f"Left out, as recorded over a week from the rest of the session: {bundle.names}.")
    bundles = [bundle for bundle in bundles if span.holds(bundle.timing.run_starts).any()]
    detections = joined([kept for part in detections if (kept := part.checked(span, context)).sound.any()])
    videos, logs = [video.checked(span, context) for video in videos], [log.checked(span, context) for log in logs]
    checked = []
    for train in trains:
        try:
            checked.append(replace(train, ticks=train.sound(span, context)))
        except Unusable as fault:
            context.warn(f"{train.file.path.name} is left out: {fault}.")

    # Whatever the options leave unread still counts here, so that they cannot move the origin.
    others: list[Video | Log] = [*videos, *logs]
    firsts = [*(b.timing.run_starts for b in bundles), *(d.ticks[d.sound] for d in detections)]
    firsts += [part.ticks for part in others] + [train.ticks for train in checked]
    first_us = min((int(ticks.min()) for ticks in firsts if len(ticks)), default=None)
    wanted = options.clusters_from in ("auto", "mclust")
    checked = [train for train in checked if wanted and (options.doubtful_units or not train.file.doubtful)]
    return Streams(bundles, detections, checked, videos, logs, first_us)


def _landmarks(bundle: Bundle) -> Ticks:
    """Times that stand for the records of a signal: enough for their weight, and to bridge a run of many days."""
    starts, stops = bundle.timing.run_starts, bundle.timing.run_stops
    count = min(len(bundle.timing.counts) * len(bundle.channels), 2**16)
    return np.concatenate([starts, np.linspace(starts[0], stops[-1], count, endpoint=False).astype(np.int64)])


def _trains(units: list[UnitFile], context: spikeloom.ReadContext) -> list[Train]:
    """Of the files that differ only in their extension: the accepted before the doubtful, then the widest."""
    trains: dict[str, Train] = {}
    for unit in sorted(units, key=lambda unit: (unit.doubtful, -(unit.bits or 0))):
        if unit.path.stem in trains:
            context.warn(f"{unit.path.name} is not read, because {trains[unit.path.stem].file.path.name} is.")
            continue
        try:
            context.source(unit.path)
            trains[unit.path.stem] = read_train(unit, context)
        except Unusable as fault:
            context.warn(f"{unit.path.name} is left out: {fault}.")
    return list(trains.values())
