"""What the time-shift analyses share. At a positive shift, each spike is paired with what the animal did later."""

from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import CannotCompute, Context, Field, Intervals, Recording, Result, Tracking, Unit, drawing
from spikeloom.plugins.spatial._bins import Indices, Map, tracking_of
from spikeloom.toolbox import Flags

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AT_THE_END = "A score is best at an end of the range of shifts, or could not be computed"
_MOST_STEPS = 500


class Params(spikeloom.Params):
    max_shift_s: float = Field(0.4, gt=0, le=1e4, description="Largest shift of the spikes, either way")
    shift_step_s: float = Field(0.02, gt=0, description="Step between shifts")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 2 <= self.max_shift_s / self.shift_step_s <= _MOST_STEPS:
            raise ValueError(f"max_shift_s must be 2 to {_MOST_STEPS} times shift_step_s")
        return self

    @property
    def shifts_s(self) -> Map:
        steps = int(self.max_shift_s / self.shift_step_s + 1e-9)
        return np.round(np.arange(-steps, steps + 1) * self.shift_step_s, 12)

    def reached_frames(self, tracking: Tracking, support: Intervals) -> list[Flags]:
        """For each shift, the frames that it pairs with the same spikes: those that no shift takes over a gap."""
        margin_s = self.max_shift_s + float(np.median(tracking.durations_s[tracking.tracked]))
        long_enough = support.stops_s - support.starts_s > 2 * margin_s
        if not long_enough.any():
            raise CannotCompute(f"No unbroken stretch of time is longer than twice max_shift_s, {self.max_shift_s:g} s")
        core = Intervals(support.starts_s[long_enough] + margin_s, support.stops_s[long_enough] - margin_s)
        return [core.contains(tracking.times_s - shift_s) for shift_s in self.shifts_s]

    def paired_frames(self, tracking: Tracking, unit: Unit) -> list[Indices]:
        return [tracking.frame_of(unit.times_s + shift_s) for shift_s in self.shifts_s]

    def require_room(self, context: Context, recording: Recording, n_bins: int) -> None:
        busiest = max(len(unit.times_s) for unit in recording.units)
        per_shift = 30 * len(tracking_of(recording).times_s) + 40 * n_bins + 8 * busiest
        context.require_memory(len(self.shifts_s) * per_shift * context.jobs, "Raise shift_step_s.")


def best_shift_s(shifts_s: Map, scores: Map) -> float:
    """The top of a parabola through the scores around the highest. NaN if that is the first or the last."""
    if np.isnan(scores).any() or (best := int(np.argmax(scores))) in (0, len(scores) - 1):
        return np.nan
    reach = min(max(len(scores) // 4, 1), best, len(scores) - 1 - best)
    near = slice(best - reach, best + reach + 1)
    bend, slope, _ = np.polyfit(shifts_s[near], scores[near], 2)
    return float(np.clip(-slope / (2 * bend), *shifts_s[near][[0, -1]]) if bend < 0 else shifts_s[best])


def show_by_shift(result: Result, unit: str, axes: "Axes", curves: list[tuple[str, str, str]]) -> list["Axes"]:
    """A panel per array, given with its label and the column of the shift to mark."""
    drawing.unit_values(result, curves[0][0], unit)
    row, panels = result.row(unit=unit), drawing.panels(axes, n_columns=len(curves))
    for panel, (name, label, column) in zip(panels, curves, strict=True):
        array = result.arrays[name]
        panel.plot(array.axes["shift_s"], array.at(unit=unit), "o-", color=drawing.BLUE, markersize=2, linewidth=0.8)
        panel.set(xlabel="Shift (s)", ylabel=label)
        if np.isfinite(row[column]):
            panel.axvline(row[column], color=drawing.RED, linewidth=0.9)
            panel.set_title(f"{1000 * row[column]:+.0f} ms")
    return panels
