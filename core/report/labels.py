"""The labels and units under which a result's columns and arrays are shown."""

import re
from typing import Any

from spikeloom.model.result import Result
from spikeloom.model.tracking import UNSCALED
from spikeloom.registry.discovery import Registry
from spikeloom.registry.views import Display, Label
from spikeloom.report.document import Heading
from spikeloom.report.formatting import is_missing, label_and_unit

_SMALLER_UNITS = {"V": ("µV", 1e6), "V²": ("µV²", 1e12)}
_LONGEST_IN_MS = 2.0


def display_of(result: Result, registry: Registry) -> Display:
    """What the installed plugin declares for the result; nothing if the plugin is absent."""
    declared = registry.analyses.get(result.provenance.analysis)
    is_own = declared is not None and registry.plugin_of(declared).name == result.provenance.plugin
    return declared._display if declared and is_own else Display()


class Labels:
    def __init__(self, result: Result, display: Display) -> None:
        self._declared = display.labels
        self._descriptions = result.descriptions
        self._is_unscaled = UNSCALED in result.provenance.warnings

    def heading(self, column: str, table: str = "") -> Heading:
        label = self._label(column)
        about = self._descriptions.get(table, {}).get(column, "")
        return Heading(label.text, label.unit or "", f"{column}: {about}", card=label.card)

    def values(self, column: str, stored: list[Any]) -> list[Any]:
        """The values in the unit of the column's heading, with None for those that are missing."""
        scale = self._label(column).scale
        return [
            None if is_missing(one) else one if scale == 1 or isinstance(one, str | bool) else float(one * scale)
            for one in stored
        ]

    def unit(self, stored: str) -> tuple[str, float]:
        """The unit to show, and the factor that leads to it."""
        unit, scale = _SMALLER_UNITS.get(stored, (stored, 1.0))
        return re.sub(r"\bcm(?![a-z])", "pixels", unit) if self._is_unscaled else unit, scale

    def axis(self, name: str, reach: float) -> tuple[str, str, float]:
        """The label, unit and factor of an axis whose coordinates are at most ``reach`` from zero."""
        text, unit = label_and_unit(name)
        return (text, "ms", 1e3) if unit == "s" and reach <= _LONGEST_IN_MS else (text, *self.unit(unit))

    def _label(self, column: str) -> Label:
        text, stored = label_and_unit(column)
        label = self._declared.get(column, Label(text, None, 1, False))
        return label if label.unit is not None else Label(label.text, *self.unit(stored), label.card)


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text
