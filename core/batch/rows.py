"""What a list asks for, row by row."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Row:
    """A row of a list. ``where`` names it in messages. ``faults`` are those found before any file is read.

    ``run`` holds units, epoch, sorting and analyses, where the row gives them. ``parameters`` are keyed
    ``analysis.parameter``. ``carried`` are the user's own columns.
    """

    where: str
    source: Path
    format: str | None = None
    run: Mapping[str, Any] = field(default_factory=dict)
    convert: Mapping[str, Any] = field(default_factory=dict)
    metadata: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    lfp_channel: str | None = None
    carried: Mapping[str, Any] = field(default_factory=dict)
    faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class Listing:
    """The rows of a list.

    ``convert_only`` is set by a list that names no analysis work, as NeuroChaT's conversion lists.
    """

    rows: list[Row]
    convert_only: bool = False
