"""A report as plain data, which the HTML and the PDF both lay out."""

from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class Picture:
    """``size`` is in inches. ``overview`` pictures also appear side by side for all units."""

    title: str
    caption: str
    png: bytes
    size: tuple[float, float]
    overview: bool


class Heading(NamedTuple):
    label: str
    unit: str
    description: str
    group: str = ""


class Cell(NamedTuple):
    """``number`` is what it sorts by. A ``hint`` says why a value is missing."""

    text: str
    number: float | None = None
    missing: bool = False
    hint: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[Heading]
    rows: list[list[Cell]]
    note: str = ""


@dataclass(frozen=True)
class Block:
    """What one result has to show, for one unit or for the session."""

    title: str
    subtitle: str = ""
    notices: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    values: list[tuple[Heading, Cell]] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


@dataclass(frozen=True)
class UnitPage:
    """The ``anchor`` is made up, because a name can hold any character."""

    name: str
    anchor: str
    subtitle: str
    blocks: list[Block]


class Gallery(NamedTuple):
    title: str
    caption: str
    entries: list[tuple[UnitPage, Picture]]


@dataclass(frozen=True)
class UnitSet:
    """The units of one sorting. The table has a row for each page."""

    table: Table
    pages: list[UnitPage]
    galleries: list[Gallery]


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
    warnings: list[str]
    faults: list[str]
    unit_sets: list[UnitSet]
    blocks: list[Block]
    methods: list[Method]
    references: list[str]
    notes: list[str]
    sources: list[tuple[str, str, str]]
    footer: str
