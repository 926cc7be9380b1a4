"""All the values of one unit or pair, result by result."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from spikeloom.gui.tasks.sheets import Sheet
from spikeloom.gui.widgets.basics import AMBER, text_colour, tip


class Values(QTreeWidget):
    def __init__(self) -> None:
        super().__init__(columnCount=2)
        self.setHeaderHidden(True)
        self.setIndentation(12)
        self.setRootIsDecorated(False)
        self.setItemsExpandable(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the arrow keys stay with the table
        self.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().setStretchLastSection(False)
        self.header().resizeSection(1, 130)

    def show_rows(self, rows: Iterable[tuple[str, Sheet, int]]) -> None:
        """Show the values of these rows, each given as a title, a table and a row of that."""
        offset = self.verticalScrollBar().value()
        self.clear()
        for title, sheet, line in rows:
            branch = QTreeWidgetItem(self, [title])
            branch.setFirstColumnSpanned(True)
            font = branch.font(0)
            font.setBold(True)
            branch.setFont(0, font)
            if (reason := sheet.find("reason")) and reason.text(line):
                item = QTreeWidgetItem(branch, [reason.text(line)])
                item.setFirstColumnSpanned(True)
                item.setForeground(0, text_colour(AMBER))
                item.setToolTip(0, tip(reason.text(line)))
            for shown in sheet.columns:
                if shown.name not in ("unit", "source", "target", "reason"):
                    item = QTreeWidgetItem(branch, [shown.label, shown.text(line)])
                    item.setToolTip(0, tip(f"{shown.name}: {shown.about}"))
                    item.setToolTip(1, tip(str(shown.at(line))))
        self.expandAll()
        self.doItemsLayout()
        self.verticalScrollBar().setValue(offset)
