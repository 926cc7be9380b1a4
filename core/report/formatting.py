"""Names and numbers as people read them."""

from collections.abc import Mapping
from math import isnan
from typing import Any

import pandas as pd

from spikeloom.errors import listed
from spikeloom.model.params import shown
from spikeloom.model.provenance import Provenance

_LONGEST_VALUE = 200
# Longer endings come first.
_UNITS = {
    "_bits_per_spike": "bits/spike",
    "_bits_per_s": "bits/s",
    "_hz_per_cm_s": "Hz/(cm/s)",
    "_hz_per_deg_s": "Hz/(°/s)",
    "_hz_per_cm": "Hz/cm",
    "_per_cm": "1/cm",
    "_deg_cm": "°/cm",
    "_cm_s": "cm/s",
    "_deg_s": "°/s",
    "_cm2": "cm²",
    "_deg": "°",
    "_hz": "Hz",
    "_cm": "cm",
    "_ms": "ms",
    "_v2": "V²",
    "_uv": "µV",
    "_v": "V",
    "_s": "s",
}


def label_and_unit(column: str) -> tuple[str, str]:
    ending = next((ending for ending in _UNITS if column.endswith(ending)), "")
    words = column.removesuffix(ending).replace("_", " ")
    words = words.removeprefix("n ")  # "n spikes" reads as "Spikes", but p stays p
    return words if words[1:2] in ("", " ") else words.capitalize(), _UNITS.get(ending, "")


def is_missing(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and isnan(value))


def formatted(value: Any) -> str:
    if is_missing(value):
        return "NaN"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if value == 0 or 99.95 <= abs(value) < 1e12 else f"{value:#.3g}"
    return str(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def settings_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={_shortened(shown(value))}" for name, value in values.items())


def _shortened(text: str) -> str:
    """A parameter can hold thousands of times. ``spikeloom info --json`` gives it whole."""
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}… ({len(text):,} characters)"


def selection_text(provenance: Provenance) -> str:
    """Empty for a result on the whole recording."""
    parts = [f"units {listed(provenance.units, 8)}"] if provenance.units else []
    if provenance.epoch:
        parts.append(f"epoch {listed(provenance.epoch.split(','), 4)}")
    if provenance.sorting:
        parts.append(f"sorting {provenance.sorting}")
    return "; ".join(parts)
