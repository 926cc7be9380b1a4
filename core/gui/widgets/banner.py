"""A strip above the tabs that says what went wrong or what is needed, with buttons for the remedies."""

from collections.abc import Callable, Mapping

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QPushButton

from spikeloom.gui.widgets.basics import AMBER, BLUE, RED, button, label, reworded_for_forms, row, small_button

Remedies = Mapping[str, Callable[[], object]]
_LONGEST = 700


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.text = label(wrap=True)
        self.text.setIndent(6)
        self.buttons: dict[str, QPushButton] = {}
        self._remedies = row()
        close = small_button("×", self.hide, "Dismiss")
        self.setLayout(row(self.text, self._remedies, close, margin=6, stretch=self.text))
        self.hide()

    def say(self, level: str, message: str, remedies: Remedies | None = None) -> None:
        colour = QColor({"error": RED, "warning": AMBER}.get(level, BLUE))
        tint = f"rgba({colour.red()}, {colour.green()}, {colour.blue()}, 30)"
        self.setStyleSheet(f"#banner {{ background: {tint}; border-left: 4px solid {colour.name()}; }}")
        message = reworded_for_forms(message)
        self.text.setText(message if len(message) <= _LONGEST else f"{message[:_LONGEST]}… The log has the rest.")
        self.offer(remedies or {})

    def offer(self, remedies: Remedies) -> None:
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        self.buttons = {name: self._button(name, action) for name, action in remedies.items()}
        self.show()

    def _button(self, name: str, action: Callable[[], object]) -> QPushButton:
        made = button(name, self.hide)
        made.clicked.connect(lambda: action())
        self._remedies.addWidget(made)
        made.show()
        return made
