"""A raw session before it is converted: what was found, and forms for what is missing."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGroupBox, QLineEdit, QWidget

from spikeloom.errors import SpikeloomError
from spikeloom.files.atomic import write_file
from spikeloom.gui.backstage.contents import Raw
from spikeloom.gui.choices import Texts, assigned, typed
from spikeloom.gui.widgets import dialogs
from spikeloom.gui.widgets.basics import (
    AMBER,
    GREY,
    RED,
    button,
    column,
    combo,
    for_the_window,
    label,
    panel,
    row,
    scrolling,
    split,
)
from spikeloom.gui.widgets.findings import findings_panel
from spikeloom.gui.widgets.forms import Form
from spikeloom.registry.discovery import Registry
from spikeloom.registry.params import Params, validated
from spikeloom.runner.conversion import require_nwb_name
from spikeloom.runner.metadata import Subject, load_metadata
from spikeloom.runner.options import SharedOptions

_SCALE = ("cm_per_pixel", "arena_width_cm")
_SUBJECT = ("subject_id", "species", "sex", "age")
_SCALE_ADVICE = {
    "missing": "The files give no scale, so positions are in pixels. Give one of these two.",
    "doubtful": "The scale in the files may be wrong. Check the size of the path, and give one of these two if it is.",
}


def option_form(model: type[Params], texts: Texts, names: list[str] | None = None) -> Form:
    return Form(model, texts, lambda given: validated(model, typed(given), "the conversion"), names=names)


class ImportPage(QWidget):
    reread_asked = Signal(str)
    convert_asked = Signal()
    open_asked = Signal(object)

    def __init__(self, raw: Raw, registry: Registry, options: Texts, out: Path) -> None:
        super().__init__()
        self.raw = raw
        self.out = QLineEdit(str(out))
        self._metadata = self._earlier_metadata(options)
        found = raw.findings
        subject = {**(found.subject if found else {}), **self._metadata.get("subject", {})}
        self.scale = option_form(SharedOptions, options, list(_SCALE))
        self.subject = Form(Subject, subject, lambda texts: load_metadata({"subject": texts}), names=_SUBJECT)
        self.zone = option_form(SharedOptions, options, ["timezone"])
        self.own = option_form(registry.reader(raw.format).options, options)
        others = [name for name in SharedOptions.model_fields if name not in (*_SCALE, "timezone", "metadata")]
        self.shared = option_form(SharedOptions, options, others)
        formats = combo()
        formats.addItems(list(registry.readers))
        formats.setCurrentText(raw.format)
        formats.textActivated.connect(self.reread_asked)

        scale = _box("Scale", self.scale, _SCALE_ADVICE.get(found.scale if found else "", ""))
        scale.setHidden(bool(found and not found.scale and not self.scale.texts))
        advice = "" if subject else "The files do not name the animal. Analyses run without it, but DANDI needs it."
        more = panel(column(row(label("Format"), formats, stretch=formats), self.own, self.shared))
        toggle = QCheckBox("More options")
        toggle.toggled.connect(more.setVisible)
        toggle.setChecked(found is None or bool(self.own.texts or self.shared.texts))
        more.setHidden(not toggle.isChecked())
        forms = column(
            scale, _box("Subject", self.subject, advice), _box("Time", self.zone), toggle, more, None, margin=8
        )

        self._existing = button("Open the existing file", lambda: self.open_asked.emit(self.target))
        self.convert = button("Convert and open", self.convert_asked.emit)
        self.convert.setDefault(True)
        again = button("Check again", lambda: self.reread_asked.emit(raw.format), "Read the session with these options")
        self.out.textChanged.connect(self._offer_existing)
        actions = column(
            row(label("Save as"), self.out, button("…", self._browse), stretch=self.out),
            row(label("The raw files are not changed.", colour=GREY), None, self._existing, again, self.convert),
        )
        fault = column(
            label(raw.name, bold=True, grow=5), label(for_the_window(raw.fault), colour=RED, wrap=True), None, margin=12
        )
        left = findings_panel(found) if found else panel(fault)
        parts = split("import", {scrolling(left): 1, scrolling(panel(forms)): 1})
        self.setLayout(column(parts, actions, margin=6, stretch=parts))
        self._offer_existing()

    @property
    def target(self) -> Path:
        return dialogs.typed_path(self.out.text())

    @property
    def options(self) -> Texts:
        return {**self.scale.texts, **self.zone.texts, **self.own.texts, **self.shared.texts}

    @property
    def all_options(self) -> Texts:
        return self.options | ({"metadata": json.dumps(self.metadata)} if self.metadata else {})

    @property
    def metadata(self) -> dict[str, Any]:
        """What the files themselves say of the subject is not repeated."""
        known = self.raw.findings.subject if self.raw.findings else {}
        kept = {name: value for name, value in self._metadata.get("subject", {}).items() if name not in _SUBJECT}
        given = {name: text for name, text in self.subject.texts.items() if text != known.get(name)}
        return {name: value for name, value in {**self._metadata, "subject": kept | given}.items() if value}

    def arguments(self) -> list[str]:
        metadata = ["--metadata", str(self._metadata_file)] if self.metadata else []
        where = ["-o", str(self.target), "--format", self.raw.format]
        return ["convert", str(self.raw.path), *where, *assigned(self.options), *metadata]

    def prepare(self) -> None:
        """Writes the metadata file that the command names. It stays, so that the command can be repeated."""
        require_nwb_name(self.target)
        load_metadata(self.metadata)
        if self.metadata:
            write_file(self._metadata_file, yaml.safe_dump(self.metadata, allow_unicode=True).encode())

    @property
    def _metadata_file(self) -> Path:
        return self.target.parent / f"{self.target.stem}.metadata.yaml"

    def _earlier_metadata(self, options: Mapping[str, str]) -> dict[str, Any]:
        """The configuration's, or else what was entered when this file was last made."""
        if given := options.get("metadata", "none") != "none" and options["metadata"]:
            source = json.loads(given) if given.startswith("{") else Path(given)
            return load_metadata(source).model_dump(mode="json", exclude_none=True)
        with suppress(SpikeloomError):
            return load_metadata(self._metadata_file).model_dump(mode="json", exclude_none=True)
        return {}

    def _offer_existing(self) -> None:
        self._existing.setVisible(os.path.isfile(self.target))

    def _browse(self) -> None:
        if path := dialogs.file_to_save(self, "Save the NWB file as", self.target.parent / self.target.stem, ("nwb",)):
            self.out.setText(str(path))


def _box(title: str, form: Form, advice: str = "") -> QGroupBox:
    box = QGroupBox(title)
    box.setLayout(column(*([label(advice, colour=AMBER, wrap=True)] if advice else []), form, margin=8))
    return box
