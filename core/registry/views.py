"""What an analysis declares of its place in a report: small views of its arrays, labels, and types of units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

ViewKind = Literal["map", "curve", "polar", "histogram", "waveform", "path", "shuffles", "scatter"]
# The fewest and the most names that each kind takes.
NAMES_TAKEN: dict[str, tuple[int, int]] = {
    "map": (1, 1),
    "curve": (1, 4),
    "polar": (1, 4),
    "histogram": (1, 1),
    "waveform": (1, 2),
    "path": (3, 3),
    "shuffles": (2, 2),
    "scatter": (2, 2),
}


@dataclass(frozen=True)
class View:
    kind: ViewKind
    names: tuple[str, ...]
    title: str
    label: str
    card: bool
    at: Mapping[str, object]
    limits: tuple[float, float] | None


@dataclass(frozen=True)
class Label:
    text: str
    unit: str | None
    scale: float
    card: bool


@dataclass(frozen=True)
class UnitTypes:
    column: str
    flags: Mapping[str, str]
    explanation: str | None
    tests: Mapping[str, str]


@dataclass
class Display:
    """It is not stored with a result, so a result of any age is shown as the installed plugin declares."""

    views: list[View] = field(default_factory=list)
    labels: dict[str, Label] = field(default_factory=dict)
    types: UnitTypes | None = None

    @property
    def replaces_figures(self) -> bool:
        return bool(self.views or self.types)
