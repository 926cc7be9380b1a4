"""Shows what a session holds and lacks, and its warnings."""

from PySide6.QtWidgets import QFormLayout, QWidget

from spikeloom.gui.backstage.contents import Findings
from spikeloom.gui.backstage.findings import VITAL
from spikeloom.gui.widgets.basics import AMBER, GREY, column, for_the_window, label, panel, row


def findings_panel(findings: Findings, *actions: QWidget) -> QWidget:
    facts = QFormLayout(horizontalSpacing=18, fieldGrowthPolicy=QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for name, text, is_missing in findings.facts:
        is_vital = is_missing and name in VITAL
        facts.addRow(
            label(name, bold=True), label(text, colour=AMBER if is_vital else GREY if is_missing else "", wrap=True)
        )
    layout = column(label(findings.name, bold=True, grow=5, wrap=True), facts, row(*actions, None), margin=12)
    for title, messages, colour in (("Warnings", findings.warnings, AMBER), ("Notes", findings.notes, "")):
        if messages:
            layout.addSpacing(10)
            layout.addWidget(label(title, bold=True, grow=1, colour=colour))
        for message in messages[:100]:
            layout.addWidget(label(f"• {for_the_window(message)}", wrap=True))
    layout.addStretch(1)
    return panel(layout)
