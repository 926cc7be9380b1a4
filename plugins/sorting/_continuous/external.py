"""Has a sorter of SpikeInterface sort each shank, and takes its spikes back."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import spikeloom
from spikeloom import Context, SpikeGroup, SpikeloomError, UsageError
from spikeloom.plugins.sorting._arrays import Reals, Whole
from spikeloom.plugins.sorting._continuous.filtering import Block, WaveformExtractor, blocks_of, noise_blocks
from spikeloom.plugins.sorting._continuous.shanks import Shank

_TETRODE_UM = np.array([[0.0, 0.0], [0.0, 20.0], [20.0, 20.0], [20.0, 0.0]])
_MOST_WIRES_KEPT = 32
_CONTAINERS = ("docker_image", "singularity_image")


def run_external_sorter(
    shanks: list[Shank],
    sorter: str,
    options: Mapping[str, Any],
    probe: Path | None,
    band_hz: tuple[float, float],
    context: Context,
) -> list[SpikeGroup]:
    defaults = _defaults_of(sorter, in_container=any(options.get(name) for name in _CONTAINERS))
    if strangers := sorted(set(options) - {*defaults, *_CONTAINERS}):
        raise UsageError(f"{sorter} has no parameter {strangers[0]!r}. It has: {', '.join(defaults)}.")
    known_um = _read_probe(context.source(probe)) if probe else {}
    places_um = [_places_um(shank, known_um, probe) for shank in shanks]
    groups = []
    for shank, places in zip(context.progress(shanks), places_um, strict=True):
        seed = {"seed": int(context.rng(shank.name).integers(2**31))} if "seed" in defaults else {}
        blocks = list(blocks_of(shank.signal, band_hz[0]))
        with TemporaryDirectory(prefix="spikeloom-", ignore_cleanup_errors=True) as folder:
            try:
                with threadpool_limits(context.jobs, "blas"):  # the one sorter has all the cores
                    frames, clusters = _run(sorter, {**seed, **options}, shank, blocks, places, Path(folder))
            except SpikeloomError:
                raise
            except Exception as error:
                cause = " ".join(str(error).split())[-600:]
                raise SpikeloomError(f"{sorter} failed on {shank.name}, and nothing was stored: {cause}") from error
        groups.append(_group(shank, blocks, frames, clusters, band_hz, context))
    return groups


def _defaults_of(sorter: str, *, in_container: bool) -> dict[str, Any]:
    try:
        from spikeinterface.sorters import sorter_dict
    except ImportError:
        raise SpikeloomError(
            f"The sorter {sorter} needs SpikeInterface. In spikeloom's folder, run: pip install '.[spikeinterface]'"
        ) from None
    if sorter not in sorter_dict:
        raise UsageError(f"There is no sorter {sorter!r}. Available: spikeloom, {', '.join(sorted(sorter_dict))}.")
    if not (in_container or sorter_dict[sorter].is_installed()):
        advice = " ".join(sorter_dict[sorter].installation_mesg.split())
        raise SpikeloomError(f"The sorter {sorter} is not installed, and spikeloom fetches nothing. {advice}".strip())
    return dict(sorter_dict[sorter].default_params())


def _read_probe(path: Path) -> dict[str, Reals]:
    table = spikeloom.read_table(path, "channel", "x_um", "y_um")
    channel, *axes = (table.find(heading) or heading for heading in ("channel", "x_um", "y_um"))
    names = table.texts(channel, complete=True)
    if repeats := [row for row, name in enumerate(names) if name in names[:row]]:
        raise table.error(repeats[0], f"the channel {names[repeats[0]]!r} has a row already. Remove one.")
    places_um = np.column_stack([table.numbers(axis, complete=True) for axis in axes])
    return dict(zip(names, places_um, strict=True))


def _places_um(shank: Shank, known_um: Mapping[str, Reals], probe: Path | None) -> Reals:
    names = [channel.name for channel in shank.channels]
    if probe is None:
        if len(names) <= len(_TETRODE_UM):
            return _TETRODE_UM[: len(names)]
        raise UsageError(
            f"A sorter must know where the {len(names)} sites of {shank.name} are. Give --set probe=FILE, a table with "
            f"the columns channel, x_um and y_um. The first channel is {names[0]!r}."
        )
    if absent := [name for name in names if name not in known_um]:
        raise UsageError(f"{probe} has no row for the channel {absent[0]!r} of {shank.name}. Add one.")
    return np.array([known_um[name] for name in names])


def _run(
    sorter: str, options: Mapping[str, Any], shank: Shank, blocks: list[Block], places_um: Reals, folder: Path
) -> tuple[Whole, Whole]:
    """Each spike's frame in the blocks laid end to end, and its unit from 1."""
    from probeinterface import Probe
    from spikeinterface.core import read_binary
    from spikeinterface.sorters import run_sorter

    if not blocks:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    # Sorters expect the true polarity, in which spikes point down.
    flipped = np.array([(channel.volts_per_step < 0) != channel.inverted for channel in shank.channels])
    dtype = np.int16 if np.can_cast(shank.signal.samples.dtype, np.int16) else np.float32
    with (folder / "signal.dat").open("wb") as file:
        for block in blocks:
            steps: Any = shank.signal.samples[block.own.start : block.own.stop][:, shank.columns].astype(dtype)
            upright = np.where(flipped, ~steps if dtype is np.int16 else -steps, steps)
            file.write(np.nan_to_num(upright).tobytes())
    traces = read_binary(folder / "signal.dat", shank.signal.rate_hz, dtype, len(shank.columns))
    gains_uv = np.abs([channel.volts_per_step * 1e6 for channel in shank.channels])
    traces.set_channel_gains(np.nan_to_num(gains_uv, nan=1.0))
    traces.set_channel_offsets(0.0)
    sites = Probe(ndim=2, si_units="um")
    sites.set_contacts(places_um)
    sites.set_device_channel_indices(np.arange(len(places_um)))
    traces = traces.set_probe(sites) or traces
    spikes = run_sorter(sorter, traces, folder / "sorter", **options).to_spike_vector()
    order = np.argsort(spikes["sample_index"], kind="stable")
    return np.array(spikes["sample_index"][order]), np.array(spikes["unit_index"][order]) + 1


def _group(
    shank: Shank, blocks: list[Block], frames: Whole, clusters: Whole, band_hz: tuple[float, float], context: Context
) -> SpikeGroup:
    signal = shank.signal
    edges = np.cumsum([0, *(len(block.own) for block in blocks)])
    bounds = np.searchsorted(frames, edges)
    clusters = clusters[bounds[0] : bounds[-1]]
    peaks = [
        frames[bounds[place] : bounds[place + 1]] - edges[place] + block.own.start - block.padded.start
        for place, block in enumerate(blocks)
    ]
    if len(shank.columns) > _MOST_WIRES_KEPT:
        context.warn(f"{shank.name} has over {_MOST_WIRES_KEPT} wires, so its units are stored without waveforms.")
        times_s = [block.start_s + own / signal.rate_hz for block, own in zip(blocks, peaks, strict=True)]
        return SpikeGroup(shank.name, np.concatenate([[], *times_s]), clusters=clusters, support=signal.support)
    extractor = WaveformExtractor(shank, band_hz, [block.read(signal) for block in noise_blocks(signal, band_hz[0])])
    n_bytes = 4 * len(frames) * len(shank.columns) * (extractor.before + extractor.after)
    context.require_memory(n_bytes, "Sort a shorter --epoch.")
    for block, own in zip(blocks, peaks, strict=True):
        extractor.cut(block, extractor.filtered(block.read(signal)), own)
    return extractor.group(clusters)
