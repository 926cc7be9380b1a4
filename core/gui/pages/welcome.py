"""What the window shows while nothing is open."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QWidget

from spikeloom.gui.widgets.basics import GREY, button, column, label, panel, row


class WelcomePage(QWidget):
    open_asked = Signal(object)

    def __init__(self, actions: Mapping[str, Callable[[], object]], recent: Sequence[Path]) -> None:
        super().__init__()
        files = QListWidget()
        files.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        files.setMaximumHeight(220)
        files.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        files.addItems([str(path) for path in recent])
        files.itemClicked.connect(lambda item: self.open_asked.emit(recent[files.row(item)]))
        middle = column(
            None,
            label("Drop a session here", bold=True, grow=9),
            label(
                "Its folder or any one of its files, an NWB file, or a study's list or folder.", colour=GREY, wrap=True
            ),
            row(*(button(text, action) for text, action in actions.items()), None),
            *([label(), label("Recent", bold=True), files] if recent else []),
            None,
        )
        middle.setSpacing(12)
        block = panel(middle)
        block.setMinimumWidth(480)
        self.setLayout(row(None, block, None))
