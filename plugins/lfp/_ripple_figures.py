"""The figures of ripples."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import BLUE
from spikeloom.plugins.lfp._window_figures import shown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def examples(result: Result, axes: "Axes") -> None:
    """The unfiltered LFP of a few ripples with their times, from the largest at the top to the smallest."""
    array, waves, unit = shown(result, "examples")
    spacing = 0.85 * np.ptp(waves, axis=1).max()
    levels = spacing * np.arange(len(waves))[::-1]
    lags_ms = array.axes["lag_s"] * 1e3
    axes.plot(lags_ms, (waves - waves.mean(axis=1, keepdims=True)).T + levels, color="0.15", linewidth=0.6)
    axes.set_yticks(levels, [f"{time_s:.2f} s" for time_s in array.axes["time_s"]])
    axes.set(xlabel="Time from the trough (ms)", xlim=(lags_ms[0], lags_ms[-1]))
    axes.set_title(f"{spacing:,.0f} {unit} between traces")


def average(result: Result, axes: "Axes") -> None:
    """The mean unfiltered LFP, aligned on the trough nearest to each ripple's peak."""
    array, mean, unit = shown(result, "average")
    axes.plot(array.axes["lag_s"] * 1e3, mean, color=BLUE, linewidth=1)
    axes.set(xlabel="Time from the trough (ms)", ylabel=f"LFP ({unit})")
    axes.set_title(f"Channel {result.tables['source']['channel'][0]}", parse_math=False)


def _table(result: Result) -> "pd.DataFrame":
    if not len(table := result.table):
        raise CannotCompute("There are no ripples")
    return table


def over_time(result: Result, axes: "Axes") -> None:
    """The time and size of every ripple."""
    table = _table(result)
    axes.plot(table["time_s"], table["peak_sd"], "o", color=BLUE, markersize=2.5, markeredgewidth=0)
    axes.set(xlabel="Time (s)", ylabel="Peak (SD)")
    axes.set_title(f"{len(table):,} ripples, {result.tables['detection']['ripple_rate_hz'][0]:.2g} per second")


def duration_and_frequency(result: Result, axes: "Axes") -> None:
    """The duration and frequency of every ripple."""
    table = _table(result)
    axes.plot(table["duration_s"] * 1e3, table["frequency_hz"], "o", color=BLUE, markersize=2.5, markeredgewidth=0)
    axes.set(xlabel="Duration (ms)", ylabel="Frequency (Hz)")
