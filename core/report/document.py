"""A report as plain data, which the HTML and the PDF both lay out."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from spikeloom.model.arrays import Floats


@dataclass(frozen=True)
class Picture:
    """A rendered figure. ``size`` is in inches. ``overview`` pictures also appear side by side for all units."""

    title: str
    caption: str
    png: bytes
    size: tuple[float, float]
    overview: bool


class Axis(NamedTuple):
    label: str
    low: float
    high: float
    ticked: bool = True


@dataclass(frozen=True, kw_only=True)
class Plot:
    """A declared view with its numbers, in the units shown. It only remains to be drawn.

    ``values`` has a row per line of a curve, or per row of a map from the bottom up, whose range is ``colours``.
    ``xs`` is None where the values are evenly spaced, in bins that fill ``x``. ``path`` has the rows x and y.
    ``mark`` is an x to point out. ``note`` is the plot's key figure, such as its peak.
    """

    kind: Literal["map", "curve", "polar", "histogram", "path", "scatter"]
    title: str
    card: bool
    x: Axis
    y: Axis
    values: Floats
    xs: Floats | None = None
    colours: Axis | None = None
    path: Floats | None = None
    mark: float | None = None
    legend: tuple[str, ...] = ()
    note: str = ""


class Heading(NamedTuple):
    """``key`` tells a column from others of its label, and is the same in every session of a study."""

    label: str
    unit: str
    description: str
    group: str = ""
    key: str = ""
    summary: bool = True
    card: bool = False


class Cell(NamedTuple):
    """``number`` is what it sorts by."""

    text: str
    number: float | None = None
    missing: bool = False


@dataclass(frozen=True)
class Table:
    """A PDF leaves out a table that ``is_detail``, unless it is written in full."""

    title: str
    headings: list[Heading]
    rows: list[list[Cell]]
    note: str = ""
    is_detail: bool = False


@dataclass(frozen=True)
class Block:
    """What one result has to show for the session."""

    title: str
    subtitle: str = ""
    notices: list[str] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


class Section(NamedTuple):
    """One result on the units' pages. ``columns`` are places among the headings of the set."""

    title: str
    subtitle: str
    columns: list[int]


@dataclass(frozen=True)
class Part:
    """What the result of one section has for one unit. ``reason`` says why values are missing."""

    section: int
    reason: str
    plots: list[Plot]
    pictures: list[Picture]
    objection: str = ""


@dataclass(frozen=True)
class UnitPage:
    """``values`` follow the headings of its set, and ``flags`` its types. ``caveats`` are about the card's numbers."""

    name: str
    values: list[Any]
    parts: list[Part]
    type: str
    flags: list[bool | None]
    explanation: str
    caveats: list[str]

    @property
    def card(self) -> list[Plot]:
        return [plot for part in self.parts for plot in part.plots if plot.card]

    @property
    def tile(self) -> Plot | None:
        """What stands for the unit in a gallery: its first map, or else its first plot."""
        return min(self.card, key=lambda plot: (plot.kind != "map", plot.kind == "path"), default=None)


@dataclass(frozen=True)
class UnitSet:
    """The units of one sorting."""

    title: str
    sorting: str | None
    headings: list[Heading]
    sections: list[Section]
    types: list[str]
    pages: list[UnitPage]


class Method(NamedTuple):
    title: str
    text: str
    settings: str


@dataclass(frozen=True)
class Document:
    """``faults`` are those of the ``warnings`` that mean that something is missing from the report."""

    title: str
    subtitle: str
    facts: list[tuple[str, str]]
    path: Plot | None
    warnings: list[str]
    faults: list[str]
    unit_sets: list[UnitSet]
    blocks: list[Block]
    methods: list[Method]
    references: list[str]
    notes: list[str]
    sources: list[tuple[str, str, str]]
    footer: str
