"""The figures of lfp-spectrum."""

from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import BLUE, GREEN, RED, colour_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_CHANNELS = 4


def spectra(result: Result, axes: "Axes") -> None:
    """The spectrum of every channel. The default channel is red, and the theta band is shaded."""
    if not result.arrays or not (live := ~np.isnan(result.arrays["density_db"].values).all(axis=1)).any():
        raise CannotCompute("No channel has a spectrum")
    table, density = result.table[live], result.arrays["density"].values[live]
    hertz, decibels, label = result.arrays["density"].axes["frequency_hz"], result.arrays["density_db"].values[live], ""
    if not np.isnan(density).all(axis=1).any():
        decibels, label = decibels + 10 * np.log10(np.nanmax(density, axis=1, keepdims=True)) + 120, "1 µV²/Hz"
    axes.axvspan(*result.provenance.parameters["theta_hz"], color="0.93", linewidth=0)
    colours = iter([BLUE, GREEN, colour_of(4), "0.4"] if len(table) <= _FEW_CHANNELS else [])
    for name, default, curve in zip(table["channel"], table["is_default"], decibels, strict=True):
        style: dict[str, Any] = {"color": RED, "zorder": 3} if default else {"color": next(colours, "0.65")}
        named = default or len(table) <= _FEW_CHANNELS
        axes.plot(hertz, curve, linewidth=1 if named else 0.4, label=f" {name}" if named else None, **style)
    top = np.nanmax(decibels)
    axes.set(xlim=(0, hertz[-1]), ylim=(max(np.nanmin(decibels), top - 70) - 2, top + 3))
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Density (dB re {label or 'its peak'})")
    if axes.get_legend_handles_labels()[0]:
        for text in axes.legend(fontsize=8).get_texts():
            text.set_parse_math(False)


def _row(result: Result, channel: str, name: str) -> dict[str, Any]:
    row = result.row(channel=channel)
    wanted = row["is_default"] or len(result.arrays["density"].values) <= _FEW_CHANNELS
    if not wanted or name not in result.arrays or np.isnan(result.arrays[name].at(channel=channel)).all():
        raise CannotCompute("This channel is not drawn")
    return row


def spectrogram(result: Result, channel: str, axes: "Axes") -> None:
    """Power over time; gaps are white. Of more than four channels, only the default one is drawn."""
    _row(result, channel, "spectrogram_db")
    array = result.arrays["spectrogram_db"]
    decibels, (times_s, hertz) = array.at(channel=channel), (array.axes["time_s"], array.axes["frequency_hz"])
    half_s, half_hz = (np.ptp(points) / max(1, len(points) - 1) / 2 or 0.5 for points in (times_s, hertz))
    extent = (times_s[0] - half_s, times_s[-1] + half_s, -half_hz, hertz[-1] + half_hz)
    low, high = np.nanpercentile(decibels, [2, 99.8])
    image = axes.imshow(
        decibels.T, origin="lower", aspect="auto", extent=extent, cmap="magma", vmin=max(low, high - 40), vmax=high
    )
    axes.figure.colorbar(image, ax=axes, label="Density (dB re the spectrum's peak)")
    axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)")


def theta_and_speed(result: Result, channel: str, axes: "Axes") -> None:
    """Mean theta frequency by running speed, with the line fitted to the windows, and theta's relative amplitude."""
    row = _row(result, channel, "theta_hz_by_speed")
    speeds = result.arrays["theta_hz_by_speed"].axes["speed_cm_s"]
    hertz = result.arrays["theta_hz_by_speed"].at(channel=channel)
    fitted = speeds[~np.isnan(hertz) & (speeds >= result.provenance.parameters["min_speed_cm_s"])]
    axes.plot(speeds, hertz, "o", color=BLUE, markersize=4)
    axes.plot(fitted, row["theta_intercept_hz"] + row["theta_slope_hz_per_cm_s"] * fitted, color=BLUE, linewidth=1)
    axes.set(xlabel="Speed (cm/s)", xlim=(0, None), title=f"{row['theta_slope_hz_per_cm_s']:.2g} Hz per cm/s")
    axes.set_ylabel("Frequency (Hz)", color=BLUE)
    right = axes.twinx()
    right.plot(speeds, result.arrays["theta_amplitude_by_speed"].at(channel=channel), "s:", color=RED, markersize=3)
    right.set_ylabel("Amplitude over its mean", color=RED)
    for panel in (axes, right):
        panel.ticklabel_format(useOffset=False)
