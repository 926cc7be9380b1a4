"""Turns a declared view of a stored result into numbers that only remain to be drawn."""

from dataclasses import replace
from functools import cached_property
from math import ceil, sqrt
from typing import Any

import numpy as np

from spikeloom.model.arrays import Floats
from spikeloom.model.named_array import Array
from spikeloom.model.result import Result
from spikeloom.registry.views import View
from spikeloom.report.document import Axis, Plot
from spikeloom.report.formatting import formatted, label_and_unit
from spikeloom.report.labels import Labels, with_unit

_MOST_LINES = 10
_MOST_WIRES = 4
_MOST_BINS = 1000
_MOST_PATH_POINTS = 40_000
_SHUFFLE_BINS = 30


class Plotter:
    """Makes the plots of one view. ``most_values`` limits the bins of a map, and the coordinates of spikes."""

    def __init__(self, view: View, result: Result, labels: Labels, most_values: int) -> None:
        self.view, self._result, self._labels, self._most_values = view, result, labels, most_values
        held = result._table if view.kind == "scatter" else result.arrays
        self.absent = [name for name in view.names if name not in held]
        self._arrays = [] if view.kind == "scatter" or self.absent else [result.arrays[name] for name in view.names]
        self._drawn_axes: dict[str, tuple[Axis, Floats | None]] = {}
        self.is_per_unit = any("unit" in array.axes for array in self._arrays)

    def plot(self, unit: str | None = None) -> Plot | None:
        """None if there is nothing to show. Raises ValueError if the arrays do not suit the kind of view."""
        if self.absent or any(unit not in array.axes["unit"] for array in self._arrays if "unit" in array.axes):
            return None
        if self.view.kind == "scatter":
            return self._scatter()
        at = {**self.view.at, "unit": unit}
        values = [
            np.asarray(array.at(**{name: at[name] for name in at if name in array.axes}), float)
            for array in self._arrays
        ]
        values = [np.where(np.isfinite(one), one, np.nan) for one in values]
        if np.isnan(values[0]).all():
            return None
        plot: Plot | None = getattr(self, f"_{self.view.kind}")(*values)
        return plot

    def bare_path(self) -> Plot | None:
        """The path of a view of spikes on it, without any."""
        if self.view.kind != "path" or self.absent or np.isnan(self._arrays[0].values).all():
            return None
        path = self._path(np.empty(0), np.empty(0), np.empty(0))
        size = f"{formatted(path.x.high - path.x.low)} × {formatted(path.y.high - path.y.low)}"
        return replace(path, title="Path", note=f"{size} {self._labels.unit(self._arrays[0].unit)[0]}")

    @cached_property
    def _axes(self) -> list[tuple[str, Any]]:
        """The axes of the first array that are left to be drawn."""
        return [item for item in self._arrays[0].axes.items() if item[0] not in ("unit", *self.view.at)]

    def _new(self, kind: Any, x: Axis, y: Axis, values: Floats, **more: Any) -> Plot:
        return Plot(kind=kind, title=self.view.title, card=self.view.card, x=x, y=y, values=values, **more)

    def _scaled(self, values: Floats) -> tuple[Floats, Axis, str]:
        """The values in the unit shown, their axis, and their peak in words."""
        unit, scale = self._labels.unit(self._arrays[0].unit)
        values = values * scale
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        peak = f"peak {formatted(high)} {unit}".strip()
        low, high = np.multiply(self.view.limits, scale) if self.view.limits else (min(low, 0), high)
        label = with_unit(self.view.label or label_and_unit(self.view.names[0])[0], unit)
        return values, _axis(label, low, high), peak

    def _along(self, name: str, points: Floats) -> tuple[Axis, Floats | None]:
        if name not in self._drawn_axes:  # they are the same for every unit
            self._drawn_axes[name] = self._drawn_axis(name, points)
        return self._drawn_axes[name]

    def _drawn_axis(self, name: str, points: Floats) -> tuple[Axis, Floats | None]:
        """An axis, and its coordinates unless they are the centres of equal bins."""
        if points.dtype.kind not in "iuf":
            raise ValueError(f"its axis {name!r} needs numbers as coordinates")
        text, unit, scale = self._labels.axis(name, np.abs(points).max())
        points, label = points * float(scale), with_unit(text, unit)
        steps = np.diff(points) if len(points) > 1 else np.ones(1)
        if steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0):
            return _axis(label, points[0] - steps[0] / 2, points[-1] + steps[0] / 2), None
        return _axis(label, points.min(), points.max()), points

    def _map(self, values: Floats) -> Plot:
        if values.ndim == 1 or (values.ndim == 2 and self._axes[0][1].dtype.kind == "U"):
            return self._curve(values)  # a track has a curve per direction, where an open field has a map
        _require(values.ndim == 2, "a map needs two axes")
        (y, uneven_y), (x, uneven_x) = (self._along(*axis) for axis in self._axes)
        _require(uneven_x is None and uneven_y is None, "a map needs evenly spaced, rising coordinates")
        values, colours, peak = self._scaled(values)
        factor = ceil(sqrt(values.size / self._most_values))
        rows, columns = values.shape
        values = _coarser(values, factor, factor)
        x, y = _padded(x, columns, factor), _padded(y, rows, factor)
        return self._new("map", x, y, values, colours=colours, note="" if self.view.limits else peak)

    def _curve(self, *arrays: Floats, kind: str = "curve") -> Plot:
        first = arrays[0]
        _require(all(one.shape == first.shape for one in arrays), "its arrays need the same shape")
        _require(first.ndim == 1 or (first.ndim, len(arrays)) == (2, 1), "it needs one axis, or one array with two")
        x, xs = self._along(*self._axes[-1])
        names = self._axes[0][1] if first.ndim == 2 else [label_and_unit(name)[0] for name in self.view.names]
        values, y, peak = self._scaled(np.vstack(arrays))
        notes = [peak] if y.low == 0 and not self.view.limits and len(arrays) == 1 else []
        if len(values) > _MOST_LINES:
            notes = [f"the first {_MOST_LINES} of {len(values):,}"]
        values = values[:_MOST_LINES]
        if xs is None and kind != "polar" and (factor := ceil(values.shape[1] / _MOST_BINS)) > 1:
            x, values = _padded(x, values.shape[1], factor), _coarser(values, 1, factor)
            notes.append(f"means of {factor} bins")
        legend = tuple(map(str, names[:_MOST_LINES])) if len(names) > 1 else ()
        return self._new(kind, x, y, values, xs=xs, legend=legend, note=", ".join(notes))

    def _histogram(self, values: Floats) -> Plot:
        _require(values.ndim == 1, "a histogram needs one axis")
        plot = self._curve(values, kind="histogram")
        return plot if plot.xs is None else replace(plot, kind="curve")

    def _polar(self, *arrays: Floats) -> Plot:
        _require(self._axes[-1][0].endswith("_deg"), "the name of its last axis must end in _deg")
        return self._curve(*arrays, kind="polar")

    def _waveform(self, values: Floats, times_s: Floats | None = None) -> Plot:
        _require(values.ndim <= 2, "a waveform needs an axis of samples, and at most one of wires before it")
        wires = np.atleast_2d(values)
        wires = wires[~np.isnan(wires).all(axis=1)][:, ~np.isnan(wires).all(axis=0)]
        heights = np.nanmax(wires, axis=1) - np.nanmin(wires, axis=1)
        shown = wires[np.sort(np.argsort(-heights)[:_MOST_WIRES])]
        label = f"The {len(shown)} largest of {len(wires)} wires" if len(shown) < len(wires) else f"{len(wires)} wires"
        label = label if len(wires) > 1 else "1 wire"
        if times_s is not None and len(times_s := times_s[~np.isnan(times_s)]) > 1:
            label += f", {np.ptp(times_s) * len(times_s) / (len(times_s) - 1) * 1e3:.3g} ms each"
        gap = np.full((len(shown), max(1, shown.shape[1] // 8)), np.nan)
        line, y, _ = self._scaled(np.hstack([shown, gap]).reshape(1, -1))
        return self._new("curve", Axis(label, 0, 1, ticked=False), y, line)

    @cached_property
    def _track(self) -> tuple[Floats, Axis, Axis]:
        array: Array = self._arrays[0]
        _require(array.values.ndim == 2 and array.shape[1] == 2, "its path needs a row of x and y for each time")
        points = np.asarray(array.values, float)
        kept = np.isnan(points).any(axis=1)  # its breaks
        kept[:: ceil(len(points) / _MOST_PATH_POINTS)] = True
        spikes = [np.hstack([np.empty(0), *_extremes(one)]) for one in self._arrays[1:]]
        x, y = (np.r_[along, more] for along, more in zip(points.T, spikes, strict=True))
        return points[kept].T, _axis("x", np.nanmin(x), np.nanmax(x)), _axis("y", np.nanmin(y), np.nanmax(y))

    def _path(self, _: Floats, xs: Floats, ys: Floats) -> Plot:
        _require(xs.ndim == 1 and xs.shape == ys.shape, "it needs an x and a y for each spike")
        path, x, y = self._track
        step = max(1, ceil(2 * len(xs) / self._most_values))
        note = f"{len(xs):,} {self.view.label or 'spikes'}" + (f" (1 in {step})" if step > 1 else "")
        return self._new("path", x, y, ys[None, ::step].copy(), xs=xs[::step].copy(), path=path, note=note)

    def _shuffles(self, shuffled: Floats, observed: Floats) -> Plot | None:
        _require(shuffled.ndim == 1 and observed.ndim == 0, "it needs one axis of shuffles and one observed score")
        if np.isnan(observed):
            return None
        shuffled = shuffled[~np.isnan(shuffled)]
        unit, scale = self._labels.unit(self._arrays[0].unit)
        shuffled, mark = shuffled * scale, float(observed * scale)
        x = _axis(
            with_unit(self.view.label or "Score", unit), min(shuffled.min(), mark), max(shuffled.max(), mark), 0.04
        )
        counts = np.histogram(shuffled, _SHUFFLE_BINS, (x.low, x.high))[0].astype(float)
        y = _axis("Shuffles", 0, counts.max())
        return self._new("histogram", x, y, counts[None], mark=mark, note=f"observed {formatted(mark)}")

    def _scatter(self) -> Plot | None:
        table, names = self._result._table, self.view.names
        points = np.array([self._labels.values(name, table[name].tolist()) for name in names], float)
        if not (points := points[:, np.isfinite(points).all(axis=0)]).size:
            return None
        x, y = (
            _axis(with_unit(*self._labels.heading(name)[:2]), along.min(), along.max(), 0.05)
            for name, along in zip(names, points, strict=True)
        )
        return self._new("scatter", x, y, points[1:], xs=points[0], note=f"{points.shape[1]:,} of {len(table):,} rows")


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _axis(label: str, low: float, high: float, margin: float = 0) -> Axis:
    span = high - low or abs(high) or 1.0
    return Axis(label, float(low - margin * span), float(low + (1 + margin) * span))


def _extremes(array: Array) -> list[Floats]:
    rows = array.values if array.ragged else [array.values]
    return [np.array([np.fmin.reduce(row, None), np.fmax.reduce(row, None)]) for row in rows if row.size]


def _coarser(values: Floats, down: int, across: int) -> Floats:
    """The means of blocks of so many rows and columns."""
    if down == across == 1:
        return values
    padded = np.pad(values, [(0, -len(values) % down), (0, -values.shape[1] % across)], constant_values=np.nan)
    blocks = padded.reshape(len(padded) // down, down, -1, across)
    counts = (~np.isnan(blocks)).sum(axis=(1, 3))
    return np.asarray(np.nansum(blocks, axis=(1, 3)) / np.where(counts, counts, np.nan))


def _padded(axis: Axis, n_bins: int, factor: int) -> Axis:
    return axis._replace(high=axis.high + (axis.high - axis.low) / n_bins * (-n_bins % factor))
