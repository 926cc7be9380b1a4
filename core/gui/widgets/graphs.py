"""Any table of pairs as a matrix or a network, in which a click chooses a pair."""

# ruff: noqa: N802 (Qt's names)

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QToolTip, QWidget

from spikeloom.gui.tasks.sheets import Column, Sheet
from spikeloom.gui.widgets.basics import BLUE, GREY, RED, tip

_UNSIGNED, _MARK, _ABSENT = "#333b47", "#f2a900", "#dfe3e8"
_MOST_EDGES = 400
_REACH = 9  # pixels from an edge within which a click means it
Indices = NDArray[np.intp]


def _none() -> Indices:
    return np.arange(0)


@dataclass(frozen=True)
class Pairs:
    """The pairs to draw, one for each row of the table.

    A row of the sheet each. ``edges`` are the rows to draw in the network, and ``colours`` are 0xAARRGGBB.
    """

    units: list[str] = field(default_factory=list)
    sources: Indices = field(default_factory=_none)
    targets: Indices = field(default_factory=_none)
    colours: Indices = field(default_factory=_none)
    edges: Indices = field(default_factory=_none)
    legend: str = ""

    @classmethod
    def of(cls, sheet: Sheet, shown: Indices, by: Column | None) -> Self:
        """Build the pairs of a table.

        Coloured ``by`` a column, or else by significance and sign. Rows that are not ``shown`` stay white.
        """
        codes, units = pd.factorize(np.r_[sheet["source"].values, sheet["target"].values])
        significant, sign = sheet.find("significant"), sheet.find("sign")
        edges = shown[significant.numbers[shown] == 1] if significant and significant.kind != "text" else shown
        if by is None:
            signs = sign.numbers if sign and sign.kind != "text" else np.zeros(len(sheet))
            colours = np.where(signs > 0, _argb(RED), np.where(signs < 0, _argb(BLUE), _argb(_UNSIGNED)))
            coloured, legend = edges, "Red is positive and blue negative." if signs[edges].any() else ""
            tested = sheet.find("p_value")
            is_absent = np.isnan(tested.numbers) if tested and tested.kind == "number" else np.zeros(len(sheet), bool)
        else:
            (colours, legend), coloured, is_absent = _scale(by.numbers), shown, np.isnan(by.numbers)
        painted = np.full(len(sheet), _argb("white"))
        painted[coloured] = colours[coloured]
        painted[is_absent] = _argb(_ABSENT)
        sources, targets = np.split(codes, 2)
        return cls(list(map(str, units)), sources, targets, painted, edges, legend)


def _argb(colour: str) -> int:
    return QColor(colour).rgba()


def _scale(values: NDArray[np.float64]) -> tuple[Indices, str]:
    finite = np.abs(values[np.isfinite(values)])
    full = (float(np.percentile(finite, 98)) or float(finite.max()) if len(finite) else 0.0) or 1.0
    strength = np.nan_to_num(np.clip(np.abs(values) / full, 0, 1))
    ends = np.where((values < 0)[:, None], list(bytes.fromhex(BLUE[1:])), list(bytes.fromhex(RED[1:])))
    red, green, blue = np.rint(255 + strength[:, None] * (ends - 255)).astype(np.int64).T
    legend = f"White is 0, full red {full:.3g} or more" + (
        f", full blue {-full:.3g} or less." if (values < 0).any() else "."
    )
    return 0xFF000000 | red << 16 | green << 8 | blue, legend


class Graph(QWidget):
    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__(mouseTracking=True)
        self.setMinimumSize(200, 200)
        self.pairs = Pairs()
        self._current: int | None = None

    def show_pairs(self, pairs: Pairs, current: int | None) -> None:
        self.pairs, self._current = pairs, current
        self.update()

    def row_at(self, point: QPointF) -> int | None:
        raise NotImplementedError

    def _draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor("white"))
            painter.setPen(QColor(_UNSIGNED))
            if self.pairs.units:
                self._draw(painter)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.pairs.units and (line := self.row_at(event.position())) is not None:
            self.chosen.emit(line)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pairs = self.pairs
        line = self.row_at(event.position()) if pairs.units else None
        names = "" if line is None else f"{pairs.units[pairs.sources[line]]} → {pairs.units[pairs.targets[line]]}"
        self.setCursor(Qt.CursorShape.PointingHandCursor if names else Qt.CursorShape.ArrowCursor)
        QToolTip.showText(event.globalPosition().toPoint(), tip(names), self)

    @property
    def _name_width(self) -> int:
        return min(max(map(self.fontMetrics().horizontalAdvance, self.pairs.units)), 80) + 6

    def _name(self, painter: QPainter, unit: int, at: QPointF, angle_deg: float, *, ends_there: bool) -> None:
        width, metrics = self._name_width, self.fontMetrics()
        name = metrics.elidedText(self.pairs.units[unit], Qt.TextElideMode.ElideMiddle, width - 4)
        painter.save()
        painter.translate(at)
        painter.rotate(angle_deg)
        painter.drawText(
            QPointF(-metrics.horizontalAdvance(name) - 3 if ends_there else 3, metrics.ascent() * 0.4), name
        )
        painter.restore()


class Matrix(Graph):
    @property
    def _square(self) -> QRectF:
        margin = self._name_width + self.fontMetrics().height() + 4
        side = max(min(self.width(), self.height()) - margin - 6, 20)
        return QRectF(margin + (self.width() - margin - 6 - side) / 2, 6, side, side)

    def point_of(self, line: int) -> QPointF:
        pitch = self._square.width() / len(self.pairs.units)
        return self._square.topLeft() + QPointF(self.pairs.targets[line] + 0.5, self.pairs.sources[line] + 0.5) * pitch

    def row_at(self, point: QPointF) -> int | None:
        """With cells too small to hit, a coloured one nearby is what was meant."""
        pairs, pitch = self.pairs, self._square.width() / len(self.pairs.units)
        place = (point - self._square.topLeft()) / pitch
        away = np.maximum(np.abs(pairs.targets + 0.5 - place.x()), np.abs(pairs.sources + 0.5 - place.y()))
        for rows, reach in ((pairs.edges, max(0.5, 4 / pitch)), (np.arange(len(away)), 0.5)):
            if len(rows) and away[rows].min() <= reach:
                return int(rows[away[rows].argmin()])
        return None

    def _draw(self, painter: QPainter) -> None:
        pairs, square, size = self.pairs, self._square, len(self.pairs.units)
        cells = np.full((size, size), _argb(_ABSENT), np.uint32)
        cells[pairs.sources, pairs.targets] = pairs.colours
        painter.drawImage(square, QImage(cells.data, size, size, QImage.Format.Format_ARGB32))
        pitch, line = square.width() / size, self.fontMetrics().height()
        for unit in range(0, size, int(np.ceil(line / pitch))):
            along = (unit + 0.5) * pitch
            self._name(painter, unit, square.topLeft() + QPointF(0, along), 0, ends_there=True)
            self._name(painter, unit, square.bottomLeft() + QPointF(along, 0), -90, ends_there=True)
        painter.setPen(QColor(GREY))
        painter.drawRect(square)
        centred = Qt.AlignmentFlag.AlignCenter
        painter.drawText(
            QRectF(square.left(), square.bottom() + self._name_width, square.width(), line), centred, "Target"
        )
        if self._current is not None:
            half = max(pitch / 2, 4)
            painter.setPen(QPen(QColor(_MARK), 2))
            painter.drawRect(QRectF(self.point_of(self._current), QSizeF(0, 0)).adjusted(-half, -half, half, half))
        painter.setPen(QColor(GREY))
        painter.rotate(-90)
        painter.drawText(
            QRectF(-square.bottom(), square.left() - self._name_width - line, square.height(), line), centred, "Source"
        )


class Network(Graph):
    """Units on a circle. Of many, only those with an edge are shown."""

    def point_of(self, line: int) -> QPointF:
        return _point(self._curves()[list(self._edges).index(line), 10])

    def row_at(self, point: QPointF) -> int | None:
        away = np.abs(self._curves(60) - complex(point.x(), point.y())).min(axis=1, initial=np.inf)
        return int(self._edges[away.argmin()]) if len(away) and away.min() <= _REACH else None

    @property
    def _edges(self) -> Indices:
        return self.pairs.edges[:_MOST_EDGES]

    @property
    def _nodes(self) -> Indices:
        joined = np.unique(np.r_[self.pairs.sources[self._edges], self.pairs.targets[self._edges]])
        return joined if len(self.pairs.units) > 40 else np.arange(len(self.pairs.units))

    def _placed(self, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
        radius = max(min(self.width(), self.height()) / 2 - self._name_width - 12, 30)
        return complex(self.width() / 2, self.height() / 2) + radius * points

    def _directions(self, units: Indices) -> NDArray[np.complex128]:
        return np.asarray(-1j * np.exp(2j * np.pi * np.searchsorted(self._nodes, units) / max(len(self._nodes), 1)))

    def _curves(self, n_points: int = 21) -> NDArray[np.complex128]:
        start, end = (
            self._directions(units[self._edges])[:, None] for units in (self.pairs.sources, self.pairs.targets)
        )
        along = np.linspace(0, 1, n_points)
        bend = 0.3 * (start + end) + 0.12j * (end - start)  # to one side, so that a pair's two directions stay apart
        curves = (1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end
        return self._placed(np.where(start == end, start * (0.93 + 0.07 * np.exp(2j * np.pi * along)), curves))

    def _draw(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for line, curve in zip(self._edges, self._curves(), strict=True):
            colour, points = QColor.fromRgba(int(self.pairs.colours[line])), QPolygonF(list(map(_point, curve)))
            if line == self._current:
                painter.setPen(QPen(QColor(_MARK), 6))
                painter.drawPolyline(points)
            painter.setPen(QPen(colour, 1.2))
            painter.drawPolyline(points)
            back = (curve[-2] - curve[-1]) / abs(curve[-2] - curve[-1])
            painter.setBrush(colour)
            painter.drawPolygon(QPolygonF([_point(curve[-1] + back * corner) for corner in (4, 12 + 2.5j, 12 - 2.5j)]))
        painter.setPen(QColor(_UNSIGNED))
        painter.setBrush(QColor("white"))
        nodes = self._nodes
        directions = self._directions(nodes)
        spacing = 2 * np.pi * abs(np.diff(self._placed(np.array([0j, 1])))[0]) / max(len(nodes), 1)
        for number, (unit, direction, place) in enumerate(
            zip(nodes, directions, self._placed(directions), strict=True)
        ):
            painter.drawEllipse(_point(place), 3.5, 3.5)
            if number % np.ceil(0.8 * self.fontMetrics().height() / spacing) == 0:
                is_left = bool(direction.real < -1e-9)
                angle_deg = float(np.angle(-direction if is_left else direction, deg=True))
                self._name(painter, unit, _point(place + 4 * direction), angle_deg, ends_there=is_left)
        n_edges = len(self.pairs.edges)
        if not 0 < n_edges <= _MOST_EDGES:
            painter.setPen(QColor(GREY))
            note = f"The table's first {_MOST_EDGES} of {n_edges:,} edges" if n_edges else "No edges"
            painter.drawText(self.rect().adjusted(4, 2, 0, 0), Qt.AlignmentFlag.AlignTop, note)


def _point(place: complex) -> QPointF:
    return QPointF(place.real, place.imag)
