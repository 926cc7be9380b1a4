"""The figures of phase-distribution."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import RED, histogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 4000
_LABEL_ROOM = 0.22  # of the radius


def raster_and_histogram(result: Result, unit: str, axes: "Axes") -> None:
    """Two cycles. Above, the phase of each spike, for at most 4,000. Below, the rate by phase, with the LFP's wave in
    grey and the mean phase in red."""
    if not result.arrays or not len(phases := result.arrays["spike_phase_deg"].at(unit=unit)):
        raise CannotCompute("No spike has a phase")
    row, rate_hz = result.row(unit=unit), np.nan_to_num(result.arrays["rate_hz"].at(unit=unit))
    top = rate_hz.max() * 1.1 or 1
    bin_deg = 360 / len(rate_hz)
    histogram(axes, (np.arange(2 * len(rate_hz)) + 0.5) * bin_deg, np.r_[rate_hz, rate_hz], bin_deg)
    wave = np.linspace(0, 720, 97)
    axes.plot(wave, top * (0.5 + 0.45 * np.cos(np.radians(wave))), color="0.6", linewidth=0.8)
    axes.vlines(row["mean_phase_deg"] + np.array([0, 360]), 0, top, color=RED, linewidth=1)
    axes.set(xlim=(0, 720), xticks=np.arange(0, 721, 180), xlabel="Phase (°)")
    axes.set_yticks([tick for tick in axes.yaxis.get_major_locator().tick_values(0, 2 * top) if 0 <= tick <= top])
    axes.set_ylim(0, 2.2 * top)
    axes.set_ylabel("Rate (Hz)", y=0.23)

    stride = -(-len(phases) // _MOST_DOTS)
    phases, times_s = phases[::stride], result.arrays["spike_time_s"].at(unit=unit)[::stride]
    raster = axes.inset_axes((0, 0.51, 1, 0.49), xlim=(0, 720), xticks=[], ylabel="Time (s)")
    size = np.clip(60 / np.sqrt(len(phases)), 0.9, 2.5)
    raster.plot(np.r_[phases, phases + 360], np.r_[times_s, times_s], "o", color="0.15", ms=size, markeredgewidth=0)
    if np.isfinite(row["resultant_length"]):
        tested = "" if np.isnan(row["p_phase"]) else f", p = {row['p_phase']:.2g}"
        axes.set_title(f"{row['mean_phase_deg']:.0f}°, length {row['resultant_length']:.2f}{tested}")


def mean_vectors(result: Result, axes: "Axes") -> None:
    """Each unit's mean phase and resultant length; 0° is the peak of the LFP. Significantly locked units are red."""
    table = result.table.dropna(subset="resultant_length")
    if not len(table):
        raise CannotCompute("No unit has a mean phase")
    radians, lengths = np.radians(table["mean_phase_deg"].to_numpy()), table["resultant_length"].to_numpy()
    locked = table["p_phase"].to_numpy() <= result.provenance.parameters["alpha"]
    colours = np.where(locked, RED, "0.6")
    axes.vlines(radians, 0, lengths, colors=colours.tolist(), linewidth=0.6)
    axes.scatter(radians, lengths, s=14, c=colours.tolist(), zorder=3)
    step = 0.25 if lengths.max() > 0.4 else 0.1
    rings = step * np.arange(1, np.ceil(lengths.max() / step) + 1)
    axes.set(yticks=rings, ylim=(0, step * max(1, len(rings))))
    axes.tick_params(axis="y", labelsize=7)
    points, labelled = lengths * np.exp(1j * radians) / axes.get_ylim()[1], [0j]
    for index in np.argsort(-lengths):
        if np.abs(points[index] - np.array(labelled)).min() > _LABEL_ROOM:
            labelled.append(points[index])
            place, name = (radians[index], lengths[index]), table["unit"].iloc[index]
            axes.annotate(name, place, xytext=(0, 4), textcoords="offset points", fontsize=7, ha="center")
    cast(Any, axes).set_rlabel_position(np.degrees(np.angle(np.sum(lengths * np.exp(1j * radians)))) + 200)
    axes.set_title(f"{locked.sum()} of {len(table)} units locked to {table['channel'].iloc[0]}", parse_math=False)
