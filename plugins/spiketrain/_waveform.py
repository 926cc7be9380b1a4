"""The waveform analysis."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result, SpikeGroup, Unit
from spikeloom.drawing import BLUE, RED
from spikeloom.plugins.spiketrain import _shapes as shapes
from spikeloom.plugins.spiketrain._curves import curve_of
from spikeloom.plugins.spiketrain._waveform_sums import Summary, summarise
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = {
    "mean_v": ("V", "Mean waveform"),
    "sd_v": ("V", "Standard deviation of the waveforms"),
    "mean_steps": ("steps", "Mean waveform in raw steps, with the sign of the volts"),
    "sd_steps": ("steps", "Standard deviation in raw steps"),
}


class Params(spikeloom.Params):
    width_level: float = Field(0.25, gt=0, lt=1, description="Share of a spike's peak at which its width is taken")
    spike_direction: Literal["auto", "up", "down"] = Field(
        "auto", description="Which way the main peak points in the stored volts; auto decides for each unit"
    )
    min_spikes: int = Field(10, ge=2, description="With fewer waveforms, a unit keeps its mean but gets no measures")


@spikeloom.analysis(
    "waveform",
    version=1,
    needs=["units", "waveforms"],
    columns={
        "n_waveforms": "Waveforms of the unit",
        "peak_channel": "Channel on which the mean waveform is highest; the measures are taken there",
        "spike_direction": "Whether the main peak points up or down in the stored volts",
        "mean_amplitude_v": "From the lowest point before the peak, or from zero, to the peak; mean over the spikes",
        "sd_amplitude_v": "Standard deviation of that amplitude",
        "mean_height_v": "From the lowest point of the whole spike to its peak; mean over the spikes",
        "sd_height_v": "Standard deviation of that height",
        "mean_width_s": "Width of the peak at width_level; mean over the spikes that fall that low on both sides",
        "sd_width_s": "Standard deviation of that width",
        "n_widths": "Spikes whose width could be measured",
        "half_width_s": "Width of the mean waveform at half of its peak",
        "peak_to_trough_s": "Time from the peak of the mean waveform to the lowest point after it",
        "snr": "Peak of the mean waveform over the root mean square of the spikes' departures from it",
        "clipped_share": "Share of the spikes that reach the limit of their integer type",
    },
    summary=["mean_amplitude_v", "mean_width_s"],
    methods=lambda params: (
        "Waveforms were measured on the channel with the highest mean waveform, turned so that the main peak pointed "
        "up. For each spike, the amplitude ran from the lowest point before the peak to the peak, the height from the "
        f"lowest point of all, and the width was interpolated at {params.width_level:.0%} of the peak."
    ),
    default=True,
    order=40,
)
def waveform(recording: Recording, params: Params, context: Context) -> Result:
    """Each unit's mean waveform on every wire, and the amplitude, height and width of its spikes."""

    def of_group(group: SpikeGroup) -> dict[str, Summary]:
        units = [unit for unit in recording.units if unit.group == group.name and unit.cluster is not None]
        if group.waveforms is None or not all(group.waveforms.shape):
            return {}
        return summarise(group, group.waveforms, units, params.spike_direction, params.width_level)

    summaries = {name: found for part in context.map(of_group, recording.groups) for name, found in part.items()}
    n_wires, n_samples = np.max([(1, 1), *(summary.mean.shape for summary in summaries.values())], axis=0).tolist()

    def measure(unit: Unit) -> dict[str, Any]:
        if unit.name not in summaries:
            raise CannotCompute("The unit has no waveforms in the time analysed", n_waveforms=0)
        summary, group = summaries[unit.name], recording.group(unit.group)
        row = {"n_waveforms": summary.count, **_curves(summary, group, (n_wires, n_samples))}
        if not np.ptp(summary.upright):
            raise CannotCompute("The waveforms are flat on every wire", **row)
        if summary.count < params.min_spikes:
            raise CannotCompute(f"Too few waveforms: {summary.count}, and min_spikes is {params.min_spikes}", **row)
        return row | _measures(summary, group)

    rows = context.map_units(measure)
    per_unit = {"unit": [unit.name for unit in recording.units]}
    axes: dict[str, Any] = per_unit | {"wire": np.arange(n_wires) + 1, "sample": None}
    arrays = {
        name: Array(rows.stack(name, (n_wires, n_samples)), axes, unit=unit, description=f"{text}; padded with NaN")
        for name, (unit, text) in _CURVES.items()
    }
    arrays["lag_s"] = Array(
        rows.stack("lag_s", (n_samples,)),
        per_unit | {"sample": None},
        unit="s",
        description="Time of each sample from the spike's time, or from the first sample if the files do not say",
    )
    return Result(rows.table, arrays=arrays)


def _curves(summary: Summary, group: SpikeGroup, shape: tuple[int, int]) -> dict[str, Floats]:
    scales = np.array([[channel.volts_per_step] for channel in group.channels])
    curves = (
        summary.mean * scales,
        summary.sd * np.abs(scales),
        summary.mean * np.where(scales < 0, -1, 1),
        summary.sd,
    )
    padding = [(0, wanted - size) for wanted, size in zip(shape, summary.mean.shape, strict=True)]
    padded = {name: np.pad(curve, padding, constant_values=np.nan) for name, curve in zip(_CURVES, curves, strict=True)}
    return padded | {"lag_s": (np.arange(shape[1]) - (group.samples_before or 0)) / (group.rate_hz or np.nan)}


def _measures(summary: Summary, group: SpikeGroup) -> dict[str, Any]:
    channel, wave = group.channels[summary.wire], summary.upright
    volts, period_s = abs(channel.volts_per_step), 1 / (group.rate_hz or np.nan)
    amplitudes, heights, widths = (np.concatenate(parts) for parts in zip(*summary.blocks, strict=True))
    widths = widths[~np.isnan(widths)]
    noise = np.sqrt(np.mean(summary.sd[summary.wire] ** 2))
    half_width, to_trough = shapes.widths(wave[None], np.array([wave.argmax()]), 0.5)[0], shapes.peak_to_trough(wave)
    row = {
        "peak_channel": channel.name,
        "spike_direction": "up" if (summary.sign < 0) == (channel.volts_per_step < 0) else "down",
        "n_widths": len(widths),
        "half_width_s": half_width * period_s,
        "peak_to_trough_s": to_trough * period_s,
        "snr": wave.max() / noise if noise > 1e-6 * np.ptp(wave) else np.nan,
        "clipped_share": summary.n_clipped / summary.count,
    }
    for name, values in (
        ("amplitude_v", amplitudes * volts),
        ("height_v", heights * volts),
        ("width_s", widths * period_s),
    ):
        row[f"mean_{name}"], row[f"sd_{name}"] = (
            (values.mean(), values.std(ddof=1)) if len(values) > 1 else (np.nan,) * 2
        )
    gaps = {
        "No amplitudes: the files give no scale": np.isnan(volts),
        "No times: the files give no sampling rate": np.isnan(period_s),
        "No width: the peak does not fall off on both sides": len(widths) < 2 or np.isnan(half_width),
        "No peak-to-trough time: the waveform ends before its trough": np.isnan(to_trough),
        "No snr: all waveforms are the same": np.isnan(row["snr"]),
    }
    return row | {"reason": ". ".join(text for text, applies in gaps.items() if applies)}


@waveform.figure(per="unit", title="Waveform", size=(4.4, 3.0))
def _wires(result: Result, unit: str, axes: "Axes") -> None:
    """Mean waveform ± one standard deviation on each wire, side by side. The highest is red."""
    steps = curve_of(result, "mean_steps", unit)[1]
    n_wires, n_samples = np.isfinite(steps[:, 0]).sum(), np.isfinite(steps[0]).sum()
    mean, sd = (result.arrays[name].at(unit=unit)[:n_wires, :n_samples] * 1e6 for name in ("mean_v", "sd_v"))
    if not (scaled := np.isfinite(mean[np.ptp(steps[:n_wires, :n_samples], axis=1) > 0]).all()):
        mean, sd = (result.arrays[name].at(unit=unit)[:n_wires, :n_samples] for name in ("mean_steps", "sd_steps"))
    highest = np.argmax(np.nan_to_num(np.ptp(mean, axis=1)))
    for wire, (middle, spread) in enumerate(zip(mean, sd, strict=True)):
        x, colour = wire + 1 + np.linspace(-0.44, 0.44, n_samples), RED if wire == highest else BLUE
        axes.fill_between(x, middle - spread, middle + spread, color=colour, alpha=0.22, linewidth=0)
        axes.plot(x, middle, color=colour, linewidth=1.1)
    span_ms = np.ptp(result.arrays["lag_s"].at(unit=unit)[:n_samples]) * 1e3
    span = f"{span_ms:.2g} ms" if np.isfinite(span_ms) else f"{n_samples} samples"
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(xlabel=f"Wire ({span} each)", ylabel="Voltage (µV)" if scaled else "Raw steps", xlim=(0.5, n_wires + 0.5))
    if np.isfinite(width_s := result.row(unit=unit)["mean_width_s"]):
        axes.set_title(f"Width {width_s * 1e6:.0f} µs")
