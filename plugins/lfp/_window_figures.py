"""The figures of phase-locking and event-lfp."""

from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom import Array, CannotCompute, Result
from spikeloom.drawing import BLUE, RED
from spikeloom.plugins.lfp._common import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def shown(result: Result, name: str, **where: str) -> tuple[Array, Floats, str]:
    """An array, its values with volts as microvolts, and their unit."""
    if name not in result.arrays or np.isnan(values := result.arrays[name].at(**where)).all():
        raise CannotCompute("There is nothing to show")
    array = result.arrays[name]
    factor, unit = {"V": (1e6, "µV"), "V²": (1e12, "µV²")}.get(array.unit, (1, array.unit))
    return array, values * factor, unit


def _average(result: Result, name: str, axes: "Axes", origin: str, **where: str) -> None:
    array, mean, unit = shown(result, name, **where)
    lags_s = array.axes["lag_s"]
    sem = result.arrays[f"{name}_sem"].at(**where) * (1e6 if array.unit == "V" else 1)
    axes.fill_between(lags_s, mean - sem, mean + sem, color=BLUE, alpha=0.3, linewidth=0)
    axes.plot(lags_s, mean, color=BLUE, linewidth=1)
    axes.axvline(0, color=RED, linewidth=0.7)
    axes.set(xlim=(lags_s[0], lags_s[-1]), xlabel=f"Time from the {origin} (s)", ylabel=f"LFP ({unit})")


def spike_triggered_average(result: Result, unit: str, axes: "Axes") -> None:
    """The mean LFP around the spikes, ± its standard error."""
    _average(result, "sta", axes, "spike", unit=unit)
    axes.set_title(f"{result.row(unit=unit)['n_windows']:,.0f} spikes")


def triggered_power(result: Result, unit: str, axes: "Axes") -> None:
    """The mean power of the windows around the spikes, and the power of their average."""
    for name, label, colour in (("stp", "Mean of the powers", "0.45"), ("sta_power", "Power of the mean", BLUE)):
        array, power, power_unit = shown(result, name, unit=unit)
        axes.plot(array.axes["frequency_hz"], 10 * np.log10(power.clip(min=1e-30)), color=colour, label=label)
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {power_unit})")
    axes.legend(fontsize=8)


def locking_by_frequency(result: Result, unit: str, axes: "Axes") -> None:
    """Phase-locking value and spike-field coherence. The bands are the mean ± SD of draws of equally many spikes."""
    for name, label, colour, full in (("plv", "Phase-locking value", BLUE, 1), ("sfc_percent", "Coherence", RED, 100)):
        array, values, _ = shown(result, name, unit=unit)
        mean, sd = result.arrays[f"{name}_bootstrap"].at(unit=unit) / full
        axes.fill_between(array.axes["frequency_hz"], mean - sd, mean + sd, color=colour, alpha=0.18, linewidth=0)
        axes.plot(array.axes["frequency_hz"], values / full, color=colour, label=label)
    axes.set(xlabel="Frequency (Hz)", ylabel="Locking (0 to 1)", ylim=(0, None))
    axes.set_title(f"Strongest at {result.row(unit=unit)['locking_frequency_hz']:g} Hz")
    axes.legend(fontsize=8)


def locking_by_lag(result: Result, unit: str, axes: "Axes") -> None:
    """The measures with the window moved from the spike. At positive offsets, the LFP comes after the spike."""
    axes.set_axis_off()
    titles = {"sta_power": "Power of the mean", "sfc_percent": "Coherence", "plv": "Phase-locking value"}
    for index, (name, title) in enumerate(titles.items()):
        array, values, its_unit = shown(result, f"{name}_by_lag", unit=unit)
        if len(values) < 2:
            raise CannotCompute("There is only one offset")
        panel = axes.inset_axes((index * 0.345, 0, 0.235, 1))
        mesh = panel.pcolormesh(array.axes["lag_s"], array.axes["frequency_hz"], values.T, vmin=0, cmap="magma")
        axes.figure.colorbar(mesh, cax=axes.inset_axes((index * 0.345 + 0.242, 0, 0.012, 1)))
        panel.set(xlabel="Offset (s)", title=title + (f" ({its_unit})" if its_unit else ""))
        panel.set_ylabel("" if index else "Frequency (Hz)")
        panel.tick_params(labelleft=not index)


def event_triggered_average(result: Result, axes: "Axes") -> None:
    """The mean LFP around the events, ± its standard error."""
    _average(result, "average", axes, "event")
    row = result.row()
    axes.set_title(f"{row['channel']}, {row['n_events']:,.0f} × {row['events']}", parse_math=False)


def _time_frequency(result: Result, name: str, label: str, axes: "Axes", **style: Any) -> None:
    array, values, _ = shown(result, name)
    octaves = np.log2(array.axes["frequency_hz"])
    axes.figure.colorbar(axes.pcolormesh(array.axes["lag_s"], octaves, values.T, **style), ax=axes, label=label)
    ticks_hz = sorted({float(f"{2**tick:.2g}") for tick in np.linspace(octaves[0], octaves[-1], 7)})
    axes.set_yticks(np.log2(ticks_hz), [f"{tick:g}" for tick in ticks_hz])
    axes.axvline(0, color="0.5", linewidth=0.7)
    axes.set(xlabel="Time from the event (s)", ylabel="Frequency (Hz)")


def change_of_power(result: Result, axes: "Axes") -> None:
    """Mean power around the events, relative to the first half of the time before them."""
    most = np.abs(shown(result, "power_db")[1]).max()
    _time_frequency(result, "power_db", "Change (dB)", axes, cmap="RdBu_r", vmin=-most, vmax=most)


def phase_coherence(result: Result, axes: "Axes") -> None:
    """How alike the phase is from event to event: 1 is the same, and chance is about 1 / √events."""
    _time_frequency(result, "phase_coherence", "Resultant length", axes, cmap="magma", vmin=0)
