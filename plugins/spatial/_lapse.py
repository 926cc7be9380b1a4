"""What the time-lapse analyses share: windows that double in length, and a sheet of small pictures."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import Field, Intervals, Result, Tracking
from spikeloom.plugins.spatial._bins import Map
from spikeloom.toolbox import Flags

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WINDOW_COLUMNS = {
    "window": "The window, in minutes of the time analysed",
    "kind": "cumulative, from the start; or progressive, from the end of the last cumulative window",
    "start_s": "Its start on the session's clock",
    "stop_s": "Its stop on the session's clock",
    "n_spikes": "Spikes that count in it",
    "peak_rate_hz": "Highest smoothed rate in it",
    "information_bits_per_spike": "Information per spike in it",
    "r_with_rest": "Correlation of its tuning with that of all the other time",
}
GAP = "Too few spikes in the window or in the rest of the time, or a flat rate"
_GUTTER = 1.08


class Params(spikeloom.Params):
    first_window_s: float = Field(
        60.0, ge=1, description="Length of the first window; each next one ends twice as late"
    )


@dataclass(frozen=True)
class Window:
    name: str
    kind: str
    start_s: float
    stop_s: float

    def holds(self, tracking: Tracking) -> Flags:
        return (tracking.times_s >= self.start_s) & (tracking.times_s < self.stop_s)


def windows_of(support: Intervals, first_s: float) -> list[Window]:
    """Time is counted with the gaps closed. A last stretch under half of ``first_s`` joins the window before it."""
    total_s = support.duration_s
    ends_s: list[float] = []
    while (end_s := first_s * 2 ** len(ends_s)) <= total_s - first_s / 2:
        ends_s.append(end_s)
    ends_s.append(total_s)
    spans = [("cumulative", 0.0, end_s) for end_s in ends_s]
    spans += [("progressive", *span) for span in pairwise(ends_s)]
    elapsed_s = np.r_[0, np.cumsum(support.stops_s - support.starts_s)[:-1]]

    def on_clock(after_s: float) -> float:
        interval = np.searchsorted(elapsed_s, after_s, side="right") - 1
        return float(support.starts_s[interval] + after_s - elapsed_s[interval])

    def minutes(after_s: float) -> str:
        return "end" if after_s == total_s else f"{after_s / 60:.4g}"

    return [
        Window(f"{minutes(start_s)}–{minutes(stop_s)}", kind, on_clock(start_s), on_clock(stop_s))
        for kind, start_s, stop_s in spans
    ]


def as_columns(windows: list[Window], measured: list[dict[str, Any]]) -> dict[str, Any]:
    """A unit's row: its windows' values as arrays, and the correlations of the first and last stretch."""
    rows = [vars(window) | {"window": window.name} | row for window, row in zip(windows, measured, strict=True)]
    columns = {f"each_{name}": [row[name] for row in rows] for name in rows[0]}
    ends = {"first_window_r": rows[0]["r_with_rest"], "last_window_r": rows[-1]["r_with_rest"]}
    return columns | ends | {"reason": GAP if np.isnan(list(ends.values())).any() else ""}


def tiles(result: Result, unit: str, axes: "Axes", height: float, caption: str) -> list[tuple[Map, dict[Any, Any]]]:
    """Lays out a tile, 1 wide, per window: cumulative ones above, progressive below. Gives their corners and rows."""
    table = result.tables["windows"]
    rows = table[table["unit"] == unit].to_dict("records")
    n_columns = (len(rows) + 1) // 2
    pitch = height + 0.045 * n_columns
    corners = [
        np.array([_GUTTER * index, 0]) if index < n_columns else np.array([_GUTTER * (index - n_columns + 1), -pitch])
        for index in range(len(rows))
    ]
    for (x, y), row in zip(corners, rows, strict=True):
        peak = f", {row['peak_rate_hz']:.3g} Hz" if np.isfinite(row["peak_rate_hz"]) else ""
        axes.text(x + 0.5, y + height, f"{row['window']} min{peak}", ha="center", va="bottom", fontsize=7)
    axes.set(xlim=(0, _GUTTER * n_columns), ylim=(-pitch if len(rows) > 1 else 0, pitch), aspect="equal")
    axes.set(xticks=[], yticks=[], xlabel=caption)
    axes.spines[:].set_visible(False)
    return list(zip(corners, rows, strict=True))
