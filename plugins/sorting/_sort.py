"""The sort analysis."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Context, Field, OnlyWith, Recording, Result, Sorting, SpikeGroup, UsageError
from spikeloom.plugins.sorting import _summary as summary
from spikeloom.plugins.sorting._arrays import Whole
from spikeloom.plugins.sorting._continuous.shanks import MOST_WIRES, Shank, shanks_of

_BUILT_IN = "spikeloom"
_FEWEST_SAMPLES = 8
_MULTI_UNIT = "is_multi_unit"
_ABOUT_MULTI_UNIT = "Whether the built-in sorter doubts that it is one cell; unknown for another sorter"
_OWN_SORTER = OnlyWith(sorter=_BUILT_IN)
_DETECTING = OnlyWith(spikes_from=("auto", "wideband"))


class Params(spikeloom.Params):
    groups: tuple[str, ...] | None = Field(None, description="The tetrodes or shanks to sort, as in t1,t3; else all")
    min_spikes: Annotated[int, _OWN_SORTER] = Field(30, ge=1, description="A cluster with fewer spikes is no unit")
    max_training_spikes: Annotated[int, _OWN_SORTER] = Field(
        60_000, ge=1000, description="Units are found among this many spikes of a group; then all are assigned"
    )
    spikes_from: Literal["auto", "waveforms", "wideband"] = Field(
        "auto", description="Sort the stored waveforms, or detect spikes anew; auto takes waveforms if there are any"
    )
    spike_band_hz: Annotated[tuple[float, float], _DETECTING] = Field(
        (300.0, 6000.0), description="Detection: the pass band of the filter"
    )
    spike_threshold_sd: Annotated[float, _OWN_SORTER, _DETECTING] = Field(
        4.5, ge=2, description="Detection: the threshold, in SDs of each wire's noise"
    )
    spike_direction: Annotated[Literal["auto", "up", "down"], _OWN_SORTER, _DETECTING] = Field(
        "auto", description="Detection: which way spikes point at the electrode; auto follows each group's majority"
    )
    wires_per_group: Annotated[int | None, _DETECTING] = Field(
        None, ge=1, description="Detection: ignore the files' grouping, and take this many channels at a time"
    )
    sorter: str = Field(_BUILT_IN, description="This sorter, or one that SpikeInterface runs, such as kilosort4")
    sorter_options: dict[str, Any] = Field({}, description="For a SpikeInterface sorter: its parameters, as JSON")
    probe: Path | None = Field(None, description="For a SpikeInterface sorter: a table of channel, x_um and y_um")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 10 <= self.spike_band_hz[0] < self.spike_band_hz[1]:
            raise ValueError("spike_band_hz must be a lower edge of at least 10 Hz and then a higher edge")
        if self.sorter == _BUILT_IN and (self.sorter_options or self.probe):
            raise ValueError("sorter_options and probe are for a SpikeInterface sorter, which sorter must name")
        if self.sorter != _BUILT_IN and self.spikes_from == "waveforms":
            raise ValueError("a SpikeInterface sorter needs the wide-band signal, not waveforms")
        return self


def _methods(params: Params) -> str:
    if params.sorter != _BUILT_IN:
        return (
            f"The wide-band signal of each shank was sorted automatically by {params.sorter}, run through "
            "SpikeInterface (Buccino et al. 2020). The units were not curated."
        )
    detection = (
        f"the wide-band signal was filtered to {params.spike_band_hz[0]:g}-{params.spike_band_hz[1]:g} Hz, and peaks "
        f"beyond {params.spike_threshold_sd:g} SD of the noise were taken as spikes. "
    )
    opening = {"auto": f"Where no waveforms had been recorded, {detection}", "wideband": f"First {detection}"}
    return (
        f"{opening.get(params.spikes_from, '')}Spikes were sorted automatically. Waveforms were aligned, whitened, and "
        "split recursively at density peaks (Rodriguez and Laio 2014). Clusters were merged where they differed no "
        "more than one cell's spikes do, where they shared bursts or a refractory period, or where one was a small, "
        "scattered fringe of the other. Each spike was then assigned to a template, allowing for drift and for "
        "overlapping spikes. Clusters that were faint, diffuse, piled against the threshold or without a refractory "
        "period were marked as multi-units. Those that did not stand out from the noise, or had fewer than "
        f"{params.min_spikes} spikes, were left unassigned. The units were not curated."
    )


@spikeloom.analysis(
    "sort",
    version=5,
    needs=["sortable"],
    title="Spike sorting",
    columns=summary.COLUMNS | {_MULTI_UNIT: _ABOUT_MULTI_UNIT},
    tables=summary.TABLES,
    summary=["n_spikes"],
    methods=_methods,
    references=["Rodriguez A, Laio A (2014). Clustering by fast search and find of density peaks. Science."],
    order=90,
    default_sorter=True,
)
def sort(recording: Recording, params: Params, context: Context) -> Result:
    """Sorts spikes into units, and stores them beside the lab's own. Use them with --sorting sort."""
    recorded = [group for group in recording.groups if group.waveforms is not None]
    wideband = params.spikes_from == "wideband" or (params.spikes_from == "auto" and not recorded)
    if params.sorter != _BUILT_IN:
        from spikeloom.plugins.sorting._continuous.external import run_external_sorter

        shanks = _shanks(recording, params, dense=True)
        found = run_external_sorter(
            shanks, params.sorter, params.sorter_options, params.probe, params.spike_band_hz, context
        )
        return _result(Sorting.from_clusters((), {}, found), recording, context)
    groups = _detected(recording, params, context) if wideband else _chosen(recorded, params, recording.name)
    for group in groups:
        _require_sortable(group, params, context)
    _warn_of_idle_parameters(groups, params, context, detected=wideband)
    outcomes = context.map(lambda group: _labels(group, params, context), groups)
    found, units = [], []
    for group, (labels, multi_units) in zip(groups, outcomes, strict=True):
        found.append(replace(group, clusters=labels))
        units += [replace(unit, columns={_MULTI_UNIT: unit.cluster in multi_units}) for unit in found[-1].units()]
    if wideband:
        return _result(Sorting(units, detected=found), recording, context)
    return _result(Sorting(units, {group.name: group.clusters for group in found}), recording, context)


sort.figure(title="Spikes by group", size=(6.0, 3.4))(summary.spikes_by_group)


def _result(sorting: Sorting, recording: Recording, context: Context) -> Result:
    names = [*sorting.clusters, *(group.name for group in sorting.detected)]
    if empty := [name for name in names if all(unit.group != name for unit in sorting.units)]:
        context.warn(f"No unit stands out from the noise on {', '.join(empty)}.")
    if doubtful := [unit.name for unit in sorting.units if unit.columns.get(_MULTI_UNIT)]:
        context.warn(
            f"These may hold several cells or noise: {', '.join(doubtful)}. To leave them out of an analysis, use "
            f"--units {_MULTI_UNIT}=false."
        )
    return summary.result_of(sorting, recording.groups, [_MULTI_UNIT])


def _warn_of_idle_parameters(groups: list[SpikeGroup], params: Params, context: Context, *, detected: bool) -> None:
    """Of those that the data leave without effect."""
    defaults = Params.model_construct()
    if params.spikes_from == "auto" and not detected:
        for name, field in Params.model_fields.items():
            if _DETECTING in field.metadata and getattr(params, name) != getattr(defaults, name):
                context.warn(
                    f"{name} has no effect on sort: the stored waveforms were sorted. To detect spikes anew in a "
                    "wide-band signal, use --set spikes_from=wideband."
                )
    most = max(len(group.times_s) for group in groups)
    if params.max_training_spikes != defaults.max_training_spikes and most <= min(
        params.max_training_spikes, defaults.max_training_spikes
    ):
        context.warn(f"max_training_spikes has no effect on sort: no group has more than {most:,} spikes.")


def _chosen(available: list[Any], params: Params, where: str) -> list[Any]:
    names = [item.name for item in available]
    if not names:
        raise UsageError(f"{where} has no spike waveforms. Use --set spikes_from=wideband.")
    if strangers := [name for name in params.groups or () if name not in names]:
        raise UsageError(f"{where} has no group {strangers[0]!r} to sort. Available: {', '.join(names)}.")
    return [item for item in available if not params.groups or item.name in params.groups]


def _shanks(recording: Recording, params: Params, *, dense: bool) -> list[Shank]:
    return _chosen(shanks_of(recording, params.wires_per_group, dense=dense), params, recording.name)


def _detected(recording: Recording, params: Params, context: Context) -> list[SpikeGroup]:
    from spikeloom.plugins.sorting._continuous.detection import detect

    shanks = _shanks(recording, params, dense=False)
    for shank in shanks:
        _require_few_wires(shank.name, len(shank.columns))
    return detect(shanks, params.spike_band_hz, params.spike_threshold_sd, params.spike_direction, context)


def _require_few_wires(name: str, n_wires: int) -> None:
    if n_wires > MOST_WIRES:
        raise UsageError(
            f"{name} has {n_wires} wires, and the built-in sorter takes up to {MOST_WIRES}. For a dense probe, name a "
            "SpikeInterface sorter with --set sorter=, or leave this group out with --set groups=."
        )


def _require_sortable(group: SpikeGroup, params: Params, context: Context) -> None:
    assert group.waveforms is not None
    n_spikes, n_wires, n_samples = group.waveforms.shape
    _require_few_wires(group.name, n_wires)
    if n_samples < _FEWEST_SAMPLES:
        raise UsageError(
            f"The waveforms of {group.name} have {n_samples} samples, and sorting needs {_FEWEST_SAMPLES}. "
            "Leave it out with --set groups=."
        )
    n_bytes = 4 * (4 * min(n_spikes, params.max_training_spikes) * n_wires * n_samples + 60 * n_samples**2)
    context.require_memory(n_bytes, "Lower max_training_spikes.")


def _labels(group: SpikeGroup, params: Params, context: Context) -> tuple[Whole, list[int]]:
    from spikeloom.plugins.sorting._sorter.pipeline import sort_waveforms

    if group.waveforms is None or not len(group.times_s):
        return np.zeros(len(group.times_s), np.int64), []
    return sort_waveforms(
        group.waveforms,
        group.times_s,
        context.rng(group.name),
        min_spikes=params.min_spikes,
        max_training_spikes=params.max_training_spikes,
    )
