"""Shows what a session holds and lacks, and its warnings."""

from PySide6.QtWidgets import QFormLayout, QWidget

from spikeloom.gui.tasks.contents import Overview
from spikeloom.gui.tasks.overview import ESSENTIAL
from spikeloom.gui.widgets.basics import AMBER, GREY, column, label, panel, reworded_for_forms, row


def overview_panel(overview: Overview, *actions: QWidget) -> QWidget:
    facts = QFormLayout(horizontalSpacing=18, fieldGrowthPolicy=QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for name, text, is_missing in overview.facts:
        is_vital = is_missing and name in ESSENTIAL
        facts.addRow(
            label(name, bold=True), label(text, colour=AMBER if is_vital else GREY if is_missing else "", wrap=True)
        )
    layout = column(label(overview.name, bold=True, grow=5, wrap=True), facts, row(*actions, None), margin=12)
    for title, messages, colour in (("Warnings", overview.warnings, AMBER), ("Notes", overview.notes, "")):
        if messages:
            layout.addSpacing(10)
            layout.addWidget(label(title, bold=True, grow=1, colour=colour))
        for message in messages[:100]:
            layout.addWidget(label(f"• {reworded_for_forms(message)}", wrap=True))
    layout.addStretch(1)
    return panel(layout)
