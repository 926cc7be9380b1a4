"""The figure of psth."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import Result
from spikeloom.drawing import RED, histogram
from spikeloom.plugins.spiketrain._curves import curve_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def raster_and_histogram(result: Result, unit: str, axes: "Axes") -> None:
    """Above, a dot per spike, thinned by event to about 10,000. Below, the mean rate; the response is shaded."""
    lags_s, rate_hz = curve_of(result, "rate_hz", unit)
    parameters, row = result.provenance.parameters, result.row(unit=unit)
    axes.set_axis_off()
    lower = axes.inset_axes((0, 0, 1, 0.42))
    upper = axes.inset_axes((0, 0.47, 1, 0.53), sharex=lower)
    if parameters["response_s"]:
        lower.axvspan(*parameters["response_s"], color="0.9", linewidth=0)
    elif np.isfinite(row["latency_s"]):
        lower.axvspan(row["latency_s"], row["latency_s"] + row["duration_s"], color="0.85", linewidth=0)
    histogram(lower, lags_s, rate_hz, parameters["bin_s"])
    lower.set(xlabel="Time from the event (s)", ylabel="Rate (Hz)")
    x, y = (result.arrays[name].at(unit=unit) for name in ("raster_lag_s", "raster_event"))
    upper.plot(x, y + 1, "o", color="0.15", markersize=np.clip(70 / np.sqrt(len(x) + 1), 0.6, 2.5), markeredgewidth=0)
    upper.set(ylim=(0.5, row["n_events"] + 0.5), ylabel="Event")
    upper.tick_params(labelbottom=False)
    for panel in (lower, upper):
        panel.axvline(0, color=RED, linewidth=0.7)
    tested = "" if np.isnan(row["p_response"]) else f", p = {row['p_response']:.2g}"
    axes.set_title(f"{row['events']}: {row['n_events']:,.0f} events{tested}", parse_math=False)
