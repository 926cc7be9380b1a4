"""Assembles the parts of a NeuroChaT file into a recording."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

import spikeloom
from spikeloom.formats.neurochat._file import LFPS, POSITION, SHANKS, Node, Unusable, opened
from spikeloom.formats.neurochat._lfp import read_lfp, unpadded_end_s
from spikeloom.formats.neurochat._origin import LONGEST_S, source_of, start_time, system_of
from spikeloom.formats.neurochat._position import find_position, read_position
from spikeloom.formats.neurochat._results import keep_results
from spikeloom.formats.neurochat._spikes import group_names, read_shank

T = TypeVar("T")


class Options(spikeloom.Params):
    position_hdf5: str | None = spikeloom.Field(
        None, description="Name of the NeuroChaT file, in the same folder, to take the position from"
    )


def read(path: Path, options: Options, context: spikeloom.ReadContext) -> spikeloom.Recording:
    left_out: list[str] = []
    used: list[Node] = []

    def attempt(root: Node, inner: str, reader: Callable[[Node], T]) -> T | None:
        try:
            return reader(node) if (node := root.get(inner)) else None
        except Unusable as fault:
            left_out.append(f"{root.path.name}: /{inner} is left out, because {fault}.")
            return None

    def stream(reader: Callable[[Node, str, spikeloom.ReadContext], T], name: str, node: Node) -> T:
        part = reader(node, name, context)
        used.append(node)
        return part

    with opened(context.source(path)) as root:
        names = group_names(attempt(root, SHANKS, Node.names) or [])
        shanks = [attempt(root, f"{SHANKS}/{tag}", partial(stream, read_shank, name)) for tag, name in names.items()]
        tags = attempt(root, LFPS, Node.names) or []
        lfps = [attempt(root, f"{LFPS}/{tag}", partial(stream, read_lfp, tag)) for tag in tags]
        attempt(root, "analysis", partial(keep_results, groups=names, context=context))
        metadata, systems = _metadata(used), {system_of(node) for node in used}
        stems = {source_of(node).stem or path.stem for node in used if system_of(node) == "axona"}
        stated_s = max((node.number("Duration", 0, LONGEST_S) or 0.0 for node in used), default=0.0)

    tracking = None
    if file := _chosen(path, options.position_hdf5) or find_position(path, stems, context):
        with opened(context.source(file), probed=True) as root:
            tracking = attempt(root, POSITION, partial(read_position, context=context))
    groups, signals = [group for group in shanks if group], [signal for signal in lfps if signal]
    if not (tracking or signals or any(len(group.times_s) for group in groups)):
        raise spikeloom.SpikeloomError(
            " ".join([f"{path} holds no spikes, LFP or position to convert.", *left_out, "Convert the raw files."])
        )
    for message in left_out:
        context.warn(message)
    _warn(path, systems, signals, tracking, context)
    return spikeloom.Recording(
        name=path.stem.removesuffix(".hdf5") or "position",
        units=[unit for group in groups for unit in group.units()],
        groups=groups,
        signals=signals,
        tracking=tracking,
        support=_axona_trial(groups, signals, tracking, stated_s) if systems == {"axona"} else None,
        metadata=metadata,
    )


def _chosen(path: Path, name: str | None) -> Path | None:
    if name is None:
        return None
    if (file := path.parent / Path(name).name).is_file():
        with opened(file) as root:
            if root.get(POSITION):
                return file
    raise spikeloom.UsageError(f"{file} is no NeuroChaT file with a position. Check position_hdf5.")


def _metadata(streams: list[Node]) -> spikeloom.Metadata:
    def first(attribute: str) -> str:
        return next(filter(None, (node.text(attribute) for node in streams)), "")

    timebases_hz = [node.number("Timebase", 1e3, 1e7) for node in streams]
    return spikeloom.Metadata(
        start_time=next(filter(None, map(start_time, streams)), None),
        system=f"{first('Format') or 'Unknown system'}, through NeuroChaT",
        description=first("Comments"),
        experimenter=first("Experimenter"),
        time_resolution_s=max((1 / timebase_hz for timebase_hz in timebases_hz if timebase_hz), default=None),
        settings={"file version": version} if (version := first("File version")) else {},
    )


def _axona_trial(
    groups: list[spikeloom.SpikeGroup],
    signals: list[spikeloom.Signal],
    tracking: spikeloom.RawTracking | None,
    stated_s: float,
) -> spikeloom.Intervals:
    """From 0, which all of its streams share, to the end of the data. The stated duration includes padding."""
    ends_s = [unpadded_end_s(signal) for signal in signals]
    if tracking:
        ends_s.append(float(tracking.times_s.max() + np.median(np.diff(np.unique(tracking.times_s)))))
    last_s = [float(np.nextafter(group.times_s[-1], np.inf)) for group in groups if len(group.times_s)]
    return spikeloom.Intervals(0, max([*(ends_s or [stated_s]), *last_s, 1e-3]))


def _warn(
    path: Path,
    systems: set[str],
    signals: list[spikeloom.Signal],
    tracking: spikeloom.RawTracking | None,
    context: spikeloom.ReadContext,
) -> None:
    if tracking is None:
        context.warn(f"{path.name} gives no position. If another NeuroChaT file has it, use --set position_hdf5=.")
    if "neuralynx" in systems:
        context.warn(
            "NeuroChaT starts each Neuralynx stream at its own time 0, so the tetrodes, LFP and position are out of "
            "step by amounts that cannot be recovered. It also ignores inverted inputs, and resamples LFP without a "
            "filter. Convert the raw files if you still have them."
        )
    elif signals:
        context.warn(
            "NeuroChaT does not record whether a channel was inverted, so LFP phases may be 180° off. "
            "The raw files tell."
        )
