"""Draws a plot into a PDF, as the page's script does in a browser."""

from math import ceil, floor, log10
from typing import Any

import numpy as np
from PIL import Image
from reportlab.lib.colors import HexColor
from reportlab.lib.utils import ImageReader
from reportlab.platypus import Flowable

from spikeloom.drawing.palette import CYCLE, DIVERGING, RED, SEQUENTIAL
from spikeloom.model.arrays import Floats
from spikeloom.report.document import Axis, Plot

FONT = "DejaVuSans"
_INK, _RULE, _GREY = "#59626f", "#c5cbd4", "#9aa3af"


class PlotFlowable(Flowable):
    """Sizes are in points. A ``bare`` map has no scale beside it."""

    def __init__(self, plot: Plot, width: float, height: float, *, bare: bool = False) -> None:
        super().__init__()
        self._plot, self.width, self.height, self._bare = plot, width, height, bare
        self._box = (0.0, 0.0, width, height)

    def draw(self) -> None:
        self.canv.setFont(FONT, 6)
        self.canv.setLineJoin(1)
        getattr(self, f"_{self._plot.kind}")()

    def _at(self, xs: Any, ys: Any) -> tuple[Any, Any]:
        left, bottom, width, height = self._box
        return left + width * _share(xs, self._plot.x), bottom + height * _share(ys, self._plot.y)

    def _text(self, words: str, x: float, y: float, align: float = 0.5) -> None:
        self.canv.setFillColor(HexColor(_INK))
        self.canv.drawString(x - align * self.canv.stringWidth(words), y - 2, words)

    def _line(self, xs: Any, ys: Any, colour: str, width: float) -> None:
        self.canv.setStrokeColor(HexColor(colour))
        self.canv.setLineWidth(width)
        self.canv.addLiteral(_polyline(np.asarray(xs, float), np.asarray(ys, float)))

    def _axes(self, right: float = 4) -> None:
        x, y = self._plot.x, self._plot.y
        left = 12 + max((self.canv.stringWidth(f"{tick:g}") for tick in _ticks(y)), default=0)
        bottom = 20 if x.ticked else 12
        self._box = (left, bottom, self.width - left - right, self.height - bottom - 4)
        for tick in _ticks(y):
            xs, level = self._at(np.array([x.low, x.high]), tick)
            self._line(xs, [level, level], "#edf0f3" if tick else _RULE, 0.4)
            self._text(f"{tick:g}", left - 2, level, 1)
        for tick in _ticks(x) if x.ticked else ():
            place = self._at(tick, 0)[0]
            self._line([place, place], [bottom, bottom - 2], _RULE, 0.4)
            self._text(f"{tick:g}", place, bottom - 6)
        self._text(x.label, left + self._box[2] / 2, 4)
        self.canv.saveState()
        self.canv.rotate(90)
        self._text(y.label, bottom + self._box[3] / 2, -4)
        self.canv.restoreState()

    def _fit(self, right: float, bottom: float) -> None:
        across, up = (axis.high - axis.low for axis in (self._plot.x, self._plot.y))
        width, height = self.width - right, self.height - bottom
        scale = min(width / across, height / up)
        self._box = ((width - across * scale) / 2, bottom + (height - up * scale) / 2, across * scale, up * scale)

    def _map(self) -> None:
        plot, colours = self._plot, self._plot.colours
        assert colours is not None
        unit = plot.x.label.partition("(")[2][:-1]
        is_plane = bool(unit) and plot.y.label.endswith(f"({unit})")
        if is_plane:
            self._fit(*((0, 0) if self._bare else (26, 10)))
        elif not self._bare:
            self._axes(26)
        stops = DIVERGING if colours.low == -colours.high else SEQUENTIAL
        self.canv.drawImage(_image(_share(plot.values, colours), stops), *self._box)
        if self._bare:
            return
        left, bottom, width, height = self._box
        if is_plane:
            size = " × ".join(f"{axis.high - axis.low:,.0f}" for axis in (plot.x, plot.y))
            self._text(f"{size} {unit}", left + width / 2, bottom - 6)
        foot = bottom + height / 2 - 25
        self.canv.drawImage(_image(np.linspace(0, 1, 32)[:, None], stops), left + width + 3, foot, 4, 50)
        for value, level in ((colours.low, foot + 2), (colours.high, foot + 48)):
            self._text(f"{value:.3g}", left + width + 9, level, 0)

    def _path(self) -> None:
        plot, canvas = self._plot, self.canv
        assert plot.path is not None
        self._fit(0, 0 if self._bare else 10)
        name = f"path{id(plot.path)}-{self.width:.0f}-{self.height:.0f}".replace("-", "x")
        if not canvas.hasForm(name):  # stored once, however many pages show it
            canvas.beginForm(name, 0, 0, self.width, self.height)
            canvas.setLineJoin(1)
            self._line(*self._at(*plot.path), "#b4bac3", 0.25)
            canvas.endForm()
        canvas.doForm(name)
        self._points(RED, float(np.clip(50 / np.sqrt(max(plot.values.size, 1)), 1, 2.4)))

    def _scatter(self) -> None:
        self._axes()
        self._points(CYCLE[0], 3)

    def _points(self, colour: str, size: float) -> None:
        """A line of no length with round ends is a dot."""
        xs, ys = self._at(self._plot.xs, self._plot.values[0])
        self.canv.setLineCap(1)
        xs, ys = (np.column_stack([one, one, one * np.nan]).ravel() for one in (xs, ys))
        self._line(xs, ys, colour, size)

    def _xs(self) -> Floats:
        plot, count = self._plot, self._plot.values.shape[1]
        return (
            plot.x.low + (np.arange(count) + 0.5) / count * (plot.x.high - plot.x.low) if plot.xs is None else plot.xs
        )

    def _curve(self) -> None:
        self._axes()
        for colour, row in zip(CYCLE, self._plot.values, strict=False):
            self._line(*self._at(self._xs(), row), colour, 0.9)

    def _histogram(self) -> None:
        self._axes()
        plot = self._plot
        edges = np.linspace(plot.x.low, plot.x.high, plot.values.shape[1] + 1)
        xs, ys = self._at(np.repeat(edges, 2), np.r_[0, np.repeat(np.nan_to_num(plot.values[0]), 2), 0])
        self.canv.setFillColor(HexColor(CYCLE[0] if plot.mark is None else _GREY))
        self.canv.addLiteral(_polyline(xs, ys, "f"))
        if plot.mark is not None:
            self._line(*self._at(np.full(2, plot.mark), np.array([plot.y.low, plot.y.high])), RED, 1.2)

    def _polar(self) -> None:
        x, y, radius = self.width / 2, self.height / 2, min(self.width / 2 - 18, self.height / 2 - 9)
        for angle, dx, dy in ((0, 1, 0), (90, 0, 1), (180, -1, 0), (270, 0, -1)):
            self._line([x, x + dx * radius], [y, y + dy * radius], _RULE, 0.4)
            self._text(f"{angle}°", x + dx * (radius + 2), y + dy * (radius + 5), (1 - dx) / 2)
        for share in (0.5, 1):
            self.canv.circle(x, y, share * radius)
        for colour, row in zip(CYCLE, self._plot.values, strict=False):
            points = radius * _share(row, self._plot.y) * np.exp(1j * np.radians(self._xs()))
            points = np.r_[points, points[0]]
            self._line(x + points.real, y + points.imag, colour, 1)


def _share(values: Any, axis: Axis) -> Any:
    return np.clip((values - axis.low) / (axis.high - axis.low), 0, 1)


def _ticks(axis: Axis) -> list[float]:
    rough = (axis.high - axis.low) / 4
    power = 10.0 ** floor(log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= 0.999 * rough)
    return [count * step for count in range(ceil(axis.low / step - 1e-9), floor(axis.high / step + 1e-9) + 1)]


def _polyline(xs: Floats, ys: Floats, paint: str = "S") -> str:
    """PDF operators for a line that breaks at NaN. ReportLab's own paths take ten times as long to write."""
    known = ~np.isnan(xs + ys)
    verbs = np.where(np.r_[False, known][:-1], "l", "m")[known]
    points = zip(xs[known].tolist(), ys[known].tolist(), verbs.tolist(), strict=True)
    return " ".join([*(f"{x:.1f} {y:.1f} {verb}" for x, y, verb in points), paint]) if known.any() else ""


def _image(shares: Floats, stops: tuple[str, ...]) -> ImageReader:
    levels = np.array([HexColor(stop).bitmap_rgb() for stop in stops])
    channels = [np.interp(shares[::-1], np.linspace(0, 1, len(stops)), level) for level in levels.T]
    pixels = np.nan_to_num(np.dstack(channels), nan=255).astype(np.uint8)
    return ImageReader(Image.fromarray(pixels.repeat(3, 0).repeat(3, 1)))  # viewers blur bins of one pixel
