"""Assembles the files of one session into a recording."""

from pathlib import Path

import numpy as np

import spikeloom
from spikeloom import Intervals
from spikeloom.formats.neuralynx._clock import SECOND, counts_from_1970, wall_time
from spikeloom.formats.neuralynx._files import Files, session_name, sessions_in
from spikeloom.formats.neuralynx._mclust import TICK_US
from spikeloom.formats.neuralynx._nev import events_of, high_periods, recorded_periods
from spikeloom.formats.neuralynx._nvt import tracking_of
from spikeloom.formats.neuralynx._options import Options
from spikeloom.formats.neuralynx._signals import signals_of
from spikeloom.formats.neuralynx._sorting import Sorter, tetrodes_of
from spikeloom.formats.neuralynx._streams import Streams, read_streams
from spikeloom.formats.neuralynx._support import valid_time, warn_of_silent_ends
from spikeloom.formats.neuralynx._wires import report, some


class _Attentive(spikeloom.ReadContext):
    """Passes everything on, and remembers the warnings: if nothing can be read, they are the reason."""

    def __init__(self, context: spikeloom.ReadContext) -> None:
        self._context = context
        self.warnings: list[str] = []

    def source(self, path: Path) -> Path:
        return self._context.source(path)

    def note(self, message: str) -> None:
        self._context.note(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self._context.warn(message)


def read(path: Path, options: Options, context: spikeloom.ReadContext) -> spikeloom.Recording:
    sessions = sessions_in(path.parent)
    files = next(files for files in sessions if path in files.paths)
    if foreign := [other.name for session in sessions if session is not files for other in session.paths]:
        context.warn(f"By their headers or names, these files are of other sessions, and not read: {some(foreign)}.")
    streams = read_streams(files, options, attentive := _Attentive(context))
    first_us = streams.first_us or 0
    origin_us = first_us // SECOND * SECOND
    if options.clock_origin_s is not None:
        origin_us = round(options.clock_origin_s * SECOND)
    signals = signals_of(streams.bundles, origin_us, context)
    tracking = tracking_of(streams.videos, origin_us, options, attentive)
    events = events_of(streams.logs, origin_us)
    if not (signals or tracking or events or streams.detections or any(len(t.ticks) for t in streams.trains)):
        raise spikeloom.SpikeloomError(
            f"{path.parent} has no samples, spikes, tracking or events to convert. {' '.join(attentive.warnings[:5])} "
            "Check that the files were copied whole."
        )

    logged = Intervals()
    for log in events.values():
        logged = logged.union(recorded_periods(log))
    support = _support(streams, logged, tracking, events, origin_us, options, context)
    if streams.trains:
        ticks = np.concatenate([train.ticks for train in streams.trains])
        warn_of_silent_ends("the .t files", (ticks - origin_us) / SECOND, support, context)
    sorter = Sorter(origin_us, support, files.others, options, context)
    tetrodes = [sorter.sort(tetrode) for tetrode in tetrodes_of(streams.detections, streams.trains, context)]
    units = [unit for _, own in tetrodes for unit in own]
    units += [sorter.unit(train, None) for train in streams.trains if train.file.tetrode is None]
    if unread := [other.name for other in files.others if other not in sorter.used]:
        context.warn(f"Not read, as of a kind that spikeloom does not use here or cannot open: {some(unread)}.")
    wired = [(file, 1) for bundle in streams.bundles for channel in bundle.channels for file in channel]
    wired += [(file, part.n_wires) for part in streams.detections for file in part.files]
    report(wired, options.correct_filter_delay, context)
    has_heading = tracking is not None and (options.head_angle == "none" or tracking.heading_deg is not None)
    needs = {
        "clusters_from": ("spike files or .t files", streams.detections or files.units),
        "doubtful_units": ("._t files", any(unit.doubtful for unit in files.units)),
        "head_angle": ("tracked head direction", has_heading),
        "gap_tolerance_samples": (".ncs files", streams.bundles),
        "correct_filter_delay": ("uncompensated filter delay", any(file.header.late_by_us for file, _ in wired)),
    }
    for option, (needed, is_there) in needs.items():
        if not is_there and getattr(options, option) != Options.model_fields[option].default:
            context.warn(f"{option} has no effect: the session has no {needed}.")

    epochs = {f"recording_{number}": Intervals(*period) for number, period in enumerate(logged, 1)}
    for name, log in events.items():
        epochs |= {f"{name}_{line}" if len(events) > 1 else line: high for line, high in high_periods(log).items()}
    return spikeloom.Recording(
        name=session_name(path),
        units=units,
        groups=[group for group, _ in tetrodes],
        signals=signals,
        tracking=tracking,
        events=events,
        epochs=epochs,
        support=support,
        metadata=_metadata(files, streams, origin_us, context),
    )


def _support(
    streams: Streams,
    logged: Intervals,
    tracking: spikeloom.RawTracking | None,
    events: dict[str, spikeloom.Events],
    origin_us: int,
    options: Options,
    context: spikeloom.ReadContext,
) -> Intervals:
    sampled = Intervals()
    for bundle in streams.bundles:
        edges = (bundle.timing.run_starts, bundle.timing.run_stops)
        sampled = sampled.union(Intervals(*((ticks - origin_us - bundle.late_by_us) / SECOND for ticks in edges)))
    spikes = [np.zeros(0, np.int64), *(train.ticks for train in streams.trains)]
    for part in streams.detections:
        spikes.append(part.ticks[part.sound] - part.files[0].header.late_by_us * options.correct_filter_delay)
    spikes_s = (np.sort(np.concatenate(spikes)) - origin_us) / SECOND
    frames_s = tracking.times_s if tracking else np.zeros(0)
    support = valid_time(logged, sampled, frames_s, spikes_s, bool(streams.detections), context)
    events_s = np.concatenate([np.zeros(0), *(log.times_s for log in events.values())])
    if not support:
        return Intervals(events_s.min(), events_s.max() + 1 / SECOND)
    if outside := int(np.sum(~support.contains(events_s))):
        context.note(f"{outside} events lie outside the valid time. They are kept, but analyses leave them out.")
    return support


def _metadata(files: Files, streams: Streams, origin_us: int, context: spikeloom.ReadContext) -> spikeloom.Metadata:
    first_us = streams.first_us or 0
    context.note(f"Time 0 is {origin_us / SECOND:.6f} s on the hardware's clock.")
    if files.opened and not counts_from_1970(first_us):
        context.note("The start time is when the first file was opened, which can be minutes before the first record.")
    settings: dict[str, str] = {}
    for header in files.readable().values():
        settings = header.settings() | settings
    return spikeloom.Metadata(
        start_time=wall_time(origin_us, first_us, files.opened),
        system="Neuralynx",
        time_resolution_s=1 / SECOND if streams.detections else TICK_US / SECOND if streams.trains else None,
        settings=settings,
        clock_origin_s=origin_us / SECOND,
    )
