"""The import-sorting analysis."""

import re
from pathlib import Path

import numpy as np

import spikeloom
from spikeloom import Context, Field, Recording, Result, Sorting, SpikeGroup, SpikeloomError, UsageError
from spikeloom.plugins.sorting import _summary as summary
from spikeloom.plugins.sorting._arrays import Whole
from spikeloom.plugins.sorting._continuous.shanks import number_in

_NUMBERED = re.compile(r".*(?:_(\d{1,9})\.cut|\.clu\.(\d{1,9})|\.(\d{1,9})\.clu)", re.IGNORECASE | re.ASCII)
_CUT_LINE = re.compile(r"^[ \t]*Exact_cut_for:.*spikes:[ \t]*(\d{1,18})\b", re.IGNORECASE | re.MULTILINE | re.ASCII)
_LARGEST_BYTES = 2**28


class Params(spikeloom.Params):
    cuts: tuple[Path, ...] = Field(min_length=1, description="Files named STEM_N.cut or STEM.clu.N, for the groups tN")


@spikeloom.analysis(
    "import-sorting",
    version=1,
    title="Imported sorting",
    columns=summary.COLUMNS,
    tables=summary.TABLES,
    summary=["n_spikes"],
    methods=lambda params: f"Units were read from {', '.join(path.name for path in params.cuts)}.",
    order=91,
)
def import_sorting(recording: Recording, params: Params, context: Context) -> Result:
    """Stores cuts from TINT or Klusters as another sorting. Use it with --sorting import-sorting.

    Groups that are given no file keep the units that they have: the lab's own, or those of --sorting.
    """
    labels: dict[str, Whole] = {}
    for path in params.cuts:
        group = _group_for(path, recording)
        if group.name in labels:
            raise UsageError(f"Two of the cuts are for {group.name}, {path} among them. Give one file per group.")
        labels[group.name] = _labels(context.source(path), group, recording)
    kept = [unit for unit in recording.units if unit.group not in labels]
    imported = Sorting.from_clusters(recording.groups, labels).units
    for group in recording.groups:
        if clusters := [unit.cluster for unit in kept if unit.group == group.name and unit.cluster is not None]:
            labels[group.name] = np.where(np.isin(group.clusters, clusters), group.clusters, 0)
    places = {group.name: place for place, group in enumerate(recording.groups)}
    units = sorted([*kept, *imported], key=lambda unit: places.get(unit.group, len(places)))
    return summary.result_of(Sorting(units, labels), recording.groups)


import_sorting.figure(title="Spikes by group", size=(6.0, 3.4))(summary.spikes_by_group)


def _group_for(path: Path, recording: Recording) -> SpikeGroup:
    if path.is_dir():
        inside = ",".join(str(file) for file in sorted(path.iterdir()) if _NUMBERED.fullmatch(file.name))
        raise UsageError(f"{path} is a folder. Name the files that you corrected, as in --set cuts={inside or 'FILE'}")
    if not (match := _NUMBERED.fullmatch(path.name)):
        raise UsageError(f"The name of {path} does not tell its tetrode. Call it STEM_N.cut or STEM.clu.N.")
    number = int(next(filter(None, match.groups())))
    groups = [group for group in recording.groups if number_in(group.name) == number]
    if len(groups) != 1:
        names = ", ".join(group.name for group in recording.groups) or "none"
        raise UsageError(
            f"{path} is for group {number}, but the groups of {recording.name} are: {names}. If its spikes were "
            "detected by a sorter, name that sorting with --sorting."
        )
    return groups[0]


def _labels(path: Path, group: SpikeGroup, recording: Recording) -> Whole:
    if path.stat().st_size > _LARGEST_BYTES:
        raise SpikeloomError(f"{path} is larger than 256 MB, which no cut is. Check the path.")
    text = spikeloom.decode_text(path.read_bytes())
    if path.suffix.lower() == ".cut":
        if not (line := _CUT_LINE.search(text)):
            raise SpikeloomError(f"{path} has no line 'Exact_cut_for: NAME spikes: COUNT'. Save it again in TINT.")
        return _in_file_order(_numbers(text[line.end() :], path), path, group)
    labels = _numbers(text, path)[1:]  # the first number counts the clusters
    # A .clu goes with the .res beside it, which is in time order and has no dropped records.
    beside = path.with_name(re.sub(r"(?i)\.clu(?=(\.\d+)?$)", ".res", path.name))
    if not (beside.exists() and len(labels) == len(group.times_s)):
        labels = _in_file_order(labels, path, group)
    as_written, lowered = np.where(labels > 1, labels, 0), (labels - 1).clip(min=0)
    # A Neurosuite session's own units have Klusters' numbers, whereas an exported sorting's were raised by 1.
    native = "neurosuite" in recording.metadata.system.lower()
    unchanged = [np.sum((option == group.clusters) & (labels > 1)) for option in (as_written, lowered)]
    return as_written if native and unchanged[0] >= unchanged[1] else lowered


def _numbers(text: str, path: Path) -> Whole:
    words = text.strip("\0\x1a \r\n\t").split()
    if wrong := next((word for word in words if not re.fullmatch(r"[0-9]{1,9}", word)), None):
        raise SpikeloomError(f"{path} has {wrong[:20]!r} where a cluster number should be. Save it again.")
    return np.array(words, np.int64)


def _in_file_order(labels: Whole, path: Path, group: SpikeGroup) -> Whole:
    if len(labels) != group.n_file_rows:
        raise SpikeloomError(
            f"{path} labels {len(labels)} spikes, but {group.name} was read with {group.n_file_rows}. Check that it "
            "is whole and for this session alone. If a sorter detected the spikes, name that sorting with --sorting."
        )
    return labels[group.file_rows]
