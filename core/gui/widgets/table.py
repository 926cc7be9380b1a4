"""A table that sorts and filters by any column."""

# ruff: noqa: N802 (Qt's names)

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCheckBox, QHeaderView, QTableView, QWidget

from spikeloom.gui.tasks.sheets import Column, Sheet
from spikeloom.gui.widgets.basics import GREY, button, column, label, row, text_colour, tip
from spikeloom.gui.widgets.filters import Filters
from spikeloom.report.formatting import counted, is_missing, label_and_unit

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_WIDEST = 260


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.sheet = Sheet()
        self.keys: list[Column] = []
        self.columns: list[Column] = []
        self.rows: NDArray[np.intp] = np.arange(0)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.columns)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        shown, line = self.columns[index.column()], self.rows[index.row()]
        if role == _Role.DisplayRole:
            return shown.text(line)
        if role == _Role.TextAlignmentRole and shown.kind != "text":
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == _Role.ForegroundRole and is_missing(shown.at(line)):
            return text_colour(GREY)
        if role == _Role.ToolTipRole:
            reason = self.sheet.find("reason", shown.group)
            return tip(reason.text(line) if reason and is_missing(shown.at(line)) else str(shown.at(line)))
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return self.name_of(section) if role == _Role.DisplayRole and section < len(self.rows) else None
        if section >= len(self.columns):
            return None
        shown = self.columns[section]
        if role == _Role.DisplayRole:
            words, unit = label_and_unit(shown.name)
            group = [_shortened(shown.group, max(len(words), 12))] if any(one.group for one in self.columns) else []
            return "\n".join([*group, words, f"({unit})" if unit else ""])
        return tip(shown.group, f"{shown.name}: {shown.about}".rstrip(": ")) if role == _Role.ToolTipRole else None

    def name_of(self, place: int) -> str:
        return " → ".join(_shortened(key.text(self.rows[place]), 28) for key in self.keys) or str(self.rows[place] + 1)


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2) :]}"


class _View(QTableView):
    stepped = Signal(int)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self.stepped.emit(1 if event.key() == Qt.Key.Key_Right else -1)
        else:
            super().keyPressEvent(event)


class Table(QWidget):
    """A view of a table.

    Its rows are named after the ``keys``. Rows are numbered as in the sheet, not as they are shown.
    """

    current_changed = Signal()
    activated = Signal(int)

    def __init__(self, noun: str, keys: Sequence[str] = ()) -> None:
        super().__init__()
        self._noun, self._keys = noun, keys
        self._model = _Model()
        self._direction = 1
        self._sorted_by: tuple[str, str, bool] | None = None
        self.view = _View(wordWrap=False)
        self.view.setAlternatingRowColors(True)
        self.view.setTabKeyNavigation(False)
        self.view.setModel(self._model)
        self.view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.view.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header = self.view.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.setHighlightSections(False)
        header.sectionPressed.disconnect()  # it would select the whole column
        header.sortIndicatorChanged.connect(self._sort)
        self.view.selectionModel().currentRowChanged.connect(self._move)
        self.view.doubleClicked.connect(lambda index: self.activated.emit(int(self.rows[index.row()])))
        self.view.stepped.connect(self.step)
        self.filters = Filters()
        self.filters.changed.connect(lambda: self.show_sheet(self.sheet))
        self.everything = QCheckBox("All columns")
        self.everything.toggled.connect(lambda: self.show_sheet(self.sheet))
        self._count = label(colour=GREY)
        add = button("Add filter", self.filters.add, "Show only the rows that meet a condition")
        self.setLayout(column(row(add, self.everything, None, self._count), self.filters, self.view, stretch=self.view))

    @property
    def sheet(self) -> Sheet:
        return self._model.sheet

    @property
    def rows(self) -> NDArray[np.intp]:
        return self._model.rows

    @property
    def columns(self) -> list[Column]:
        return self._model.columns

    @property
    def current(self) -> int | None:
        index = self.view.currentIndex()
        return int(self.rows[index.row()]) if index.isValid() else None

    @property
    def selected(self) -> list[int]:
        return sorted(int(self.rows[index.row()]) for index in self.view.selectionModel().selectedRows())

    def key_of(self, line: int) -> tuple[str, ...]:
        return tuple(key.text(line) for key in self._model.keys)

    def nearby(self, reach: int) -> list[int]:
        """The rows that the arrow keys lead to, the likeliest first."""
        here = self.view.currentIndex().row()
        places = [here + self._direction * ahead for ahead in (1, -1, *range(2, reach + 1))]
        return [int(self.rows[place]) for place in places if 0 <= place < len(self.rows)]

    def step(self, by: int) -> None:
        self._go(min(max(self.view.currentIndex().row() + by, 0), len(self.rows) - 1))

    def choose(self, key: tuple[str, ...]) -> bool:
        """Makes the row of that name the current one, unless it is filtered out."""
        matches = np.full(len(self.rows), bool(key))
        for own, wanted in zip(self._model.keys, key, strict=False):
            matches &= own.values[self.rows] == wanted
        if matches.any():
            self._go(int(matches.argmax()))
        return bool(matches.any())

    def clear_current_row(self) -> None:
        """Clear the current row. In another session, the same name means another unit."""
        with QSignalBlocker(self):
            self.view.selectionModel().clear()

    def show_sheet(self, sheet: Sheet) -> None:
        """Show a table, and keep the order, the filters and the current row as far as it allows."""
        model, key = self._model, () if self.current is None else self.key_of(self.current)
        offset, before = self.view.horizontalScrollBar().value(), model.columns
        self.filters.offer(sheet)
        conditions = self.filters.conditions
        by = sheet.find(*self._sorted_by[:2]) if self._sorted_by else None
        descending = bool(self._sorted_by and self._sorted_by[2])
        model.beginResetModel()
        model.sheet, model.keys = sheet, [found for name in self._keys if (found := sheet.find(name))]
        tested = [by, *(condition.column for condition in conditions)]
        model.columns = [
            one
            for one in sheet.columns
            if one not in model.keys and (one.is_summary or one in tested or self.everything.isChecked())
        ]
        model.rows = sheet.rows(conditions, by, descending)
        model.endResetModel()
        with QSignalBlocker(header := self.view.horizontalHeader()):
            order = Qt.SortOrder.DescendingOrder if descending else Qt.SortOrder.AscendingOrder
            header.setSortIndicator(model.columns.index(by) if by in model.columns else -1, order)
        if model.columns != before:
            self._fit_columns()
        self.everything.setVisible(not all(one.is_summary for one in sheet.columns))
        share = f"{len(self.rows):,} of " if len(self.rows) < len(sheet) else ""
        self._count.setText(share + counted(len(sheet), self._noun))
        if not self.choose(key):
            self._go(0)
        self.view.horizontalScrollBar().setValue(offset)
        if self.current is None:
            self.current_changed.emit()

    def _move(self, now: QModelIndex, before: QModelIndex) -> None:
        self._direction = -1 if now.row() == before.row() - 1 else 1
        self.current_changed.emit()

    def _go(self, place: int) -> None:
        """Go to a row, without jumping back to the first column."""
        offset = self.view.horizontalScrollBar().value()
        self.view.setCurrentIndex(self._model.index(place, max(self.view.columnAt(0), 0)))
        self.view.horizontalScrollBar().setValue(offset)

    def _fit_columns(self) -> None:
        """Set the columns' widths from a few rows: asking Qt would go through Python for every cell."""
        metrics, header = self.fontMetrics(), self.view.horizontalHeader()
        for number, shown in enumerate(self.columns):
            texts = str(self._model.headerData(number, Qt.Orientation.Horizontal)).split("\n")
            texts += (
                [shown.text(line) for line in range(min(len(self.sheet), 24))] if shown.kind == "text" else ["0.000000"]
            )
            header.resizeSection(number, min(max(map(metrics.horizontalAdvance, texts)) + 22, _WIDEST))

    def _sort(self, section: int, order: Qt.SortOrder) -> None:
        by = self.columns[section] if 0 <= section < len(self.columns) else None
        self._sorted_by = (by.name, by.group, order == Qt.SortOrder.DescendingOrder) if by else None
        self.show_sheet(self.sheet)
        self.view.scrollToTop()
