"""A report as a PDF, laid out without a browser."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import Any

from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, PageBreak, Spacer

from spikeloom.report.compose import cell_of
from spikeloom.report.document import Block, Document, Heading, Part, Table, UnitPage, UnitSet
from spikeloom.report.formatting import formatted
from spikeloom.report.pdf_layout import (
    BOLD,
    FAINT,
    ITEM,
    LEFT,
    LINE,
    LONGEST_CELL,
    MARGIN,
    NOTICE,
    QUIET,
    RIGHT,
    SMALL,
    STRONG,
    TITLE,
    TOP,
    WIDTH,
    Bookmark,
    grid,
    headline,
    image,
    link,
    paragraph,
    picture_grid,
    plot_grid,
    split_table,
)
from spikeloom.report.pdf_plots import FONT, PlotFlowable

_TILES_ACROSS = 5


def as_pdf(document: Document, *, in_full: bool = False) -> bytes:
    """A unit gets its card, and any figures. ``in_full`` adds every number and view of it."""
    spec = find_spec("matplotlib")  # for its fonts, because the built-in ones lack most of Unicode
    assert spec is not None and spec.origin is not None
    for font in (FONT, BOLD):
        pdfmetrics.registerFont(TTFont(font, Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{font}.ttf"))

    def footer(canvas: Canvas, _: object) -> None:
        canvas.setFont(FONT, 7)
        canvas.setFillColor(QUIET)
        canvas.drawString(MARGIN + 6, 24, document.footer[:120])
        canvas.drawRightString(A4[0] - MARGIN - 6, 24, str(canvas.getPageNumber()))

    story = list(_overview(document, in_full))
    for units in document.unit_sets:
        for page in units.pages:
            story += _unit_page(page, units, document.title, in_full)
    story += _methods(document)
    content = BytesIO()
    margins: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
    template = platypus.SimpleDocTemplate(content, pagesize=A4, title=document.title, author="", **margins)
    template.build(story, onFirstPage=footer, onLaterPages=footer)
    return content.getvalue()


def _overview(document: Document, in_full: bool) -> Iterator[Flowable]:
    yield from (Bookmark("Overview", "overview"), paragraph(document.title, TITLE), paragraph(document.subtitle, FAINT))
    yield from _facts(document.facts)
    if document.warnings:
        yield from headline(f"Warnings ({len(document.warnings)})")
        yield from (paragraph(warning, NOTICE) for warning in document.warnings)
    yield from plot_grid([document.path] if document.path else [])
    for units in document.unit_sets:
        yield from headline(units.title, room=170)
        yield from _facts([(name, _count(units, place)) for place, name in enumerate(units.types)])
        yield from _galleries(units)
        shown = [place for place, heading in enumerate(units.headings) if heading.summary]
        rows = [[cell_of(page.name), *(cell_of(page.values[place]) for place in shown)] for page in units.pages]
        headings = [Heading("Unit", "", ""), *(units.headings[place] for place in shown)]
        yield from split_table(Table("", headings, rows), [_anchor(page) for page in units.pages])
    for block in document.blocks:
        tables = [table for table in block.tables if in_full or not table.is_detail]
        if tables or block.plots or block.pictures:
            yield from _block(replace(block, tables=tables))


def _anchor(page: UnitPage) -> str:
    return f"unit-{id(page)}"


def _count(units: UnitSet, place: int) -> str:
    flags = [bool(page.flags[place]) for page in units.pages if page.flags[place] is not None]
    return f"{sum(flags):,} of {len(flags):,}" if flags else "not judged"


def _facts(facts: Sequence[tuple[str, str]]) -> Iterator[Flowable]:
    if cells := [[paragraph(label, SMALL), paragraph(value, STRONG)] for label, value in facts]:
        yield platypus.Table([cells], WIDTH / len(cells), style=[*TOP, ("GRID", (0, 0), (-1, -1), 0.5, LINE)])
        yield Spacer(0, 6)


def _galleries(units: UnitSet) -> Iterator[Flowable]:
    side = WIDTH / _TILES_ACROSS - 6
    galleries: dict[str, list[list[Flowable]]] = {}
    for page in units.pages:
        name = link(page.name, _anchor(page), STRONG)
        if tile := page.tile:
            about = paragraph(" · ".join(filter(None, (page.type, tile.note))), SMALL)
            galleries.setdefault(tile.title, []).append([name, PlotFlowable(tile, side, side, bare=True), about])
        for part in page.parts:
            for picture in (picture for picture in part.pictures if picture.overview):
                title = f"{units.sections[part.section].title}: {picture.title}"
                galleries.setdefault(title, []).append([name, image(picture, side)])
    for title, tiles in galleries.items():
        yield from (platypus.CondPageBreak(150), paragraph(title, FAINT), *grid(tiles, _TILES_ACROSS))


def _unit_page(page: UnitPage, units: UnitSet, session: str, in_full: bool) -> Iterator[Flowable]:
    yield from (PageBreak(), Bookmark(page.name, _anchor(page)), paragraph(page.name, TITLE))
    numbers = list(zip(units.headings, page.values, strict=True))
    own = [
        f"{one.label} {formatted(value)} {one.unit}" for one, value in numbers if not one.group and value is not None
    ]
    yield paragraph(" · ".join([session, *own[:6], *([f"sorting {units.sorting}"] if units.sorting else [])]), FAINT)
    if units.types:
        yield from (paragraph(f"Type: {page.type or 'not judged'}", STRONG), paragraph(page.explanation))
    if page.caveats:
        yield paragraph(f"On this card: {'. '.join(page.caveats)}.", NOTICE)
    yield from plot_grid(page.card)
    yield from _numbers([number for number in numbers if number[0].card])
    if not page.parts:
        yield paragraph("No result is stored for this unit.")
    if in_full:
        for part in page.parts:
            yield from _part_in_full(part, page, units)
    else:
        yield from _summaries(page, units)
        yield from picture_grid([picture for part in page.parts for picture in part.pictures])


def _numbers(numbers: Sequence[tuple[Heading, Any]]) -> Iterator[Flowable]:
    cells: list[list[Flowable]] = [
        [paragraph(heading.label, SMALL), paragraph(f"{formatted(value)} {heading.unit}"[:LONGEST_CELL], STRONG)]
        for heading, value in numbers
    ]
    yield from grid(cells, 5)


def _summaries(page: UnitPage, units: UnitSet) -> Iterator[Flowable]:
    """A line for each analysis, with those of its main numbers that are not on the card."""
    rows = []
    for part in page.parts:
        section = units.sections[part.section]
        numbers = [(units.headings[place], page.values[place]) for place in section.columns]
        texts = [f"{one.label} {formatted(value)} {one.unit}" for one, value in numbers if one.summary and not one.card]
        if line := " · ".join(filter(None, [*texts, part.reason])):
            title = "; ".join(filter(None, (section.title, section.subtitle)))
            rows.append([paragraph(title, SMALL), paragraph(line[: 2 * LONGEST_CELL], SMALL)])
    if rows:
        tight = [(side, (0, 0), (-1, -1), 1) for side in ("TOPPADDING", "BOTTOMPADDING")]
        lines = ("LINEABOVE", (0, 0), (-1, -1), 0.5, LINE)
        yield from (Spacer(0, 6), platypus.Table(rows, [110, WIDTH - 110], style=[*TOP, *tight, lines]))


def _part_in_full(part: Part, page: UnitPage, units: UnitSet) -> Iterator[Flowable]:
    section = units.sections[part.section]
    notices = [text for text in (part.objection, part.reason) if text]
    plots = [] if part.pictures else [plot for plot in part.plots if not plot.card]
    yield from _block(Block(section.title, section.subtitle, notices, plots, part.pictures))
    rows = [
        [
            paragraph(units.headings[place].label, LEFT),
            paragraph(formatted(page.values[place])[:LONGEST_CELL], RIGHT),
            paragraph(units.headings[place].unit, LEFT),
            paragraph(units.headings[place].description, SMALL),
        ]
        for place in section.columns
    ]
    if rows:
        style = [*TOP, ("LINEABOVE", (0, 0), (-1, -1), 0.5, LINE)]
        yield platypus.Table(rows, [90, 55, 50, WIDTH - 195], style=style)


def _methods(document: Document) -> Iterator[Flowable]:
    yield from (PageBreak(), Bookmark("Methods", "methods"), paragraph("Methods", TITLE))
    for method in document.methods:
        yield from (*headline(method.title), paragraph(method.text), paragraph(method.settings, SMALL))
    for title, items in (("References", document.references), ("Notes of the conversion", document.notes)):
        yield from headline(title) if items else ()
        yield from (paragraph(item, ITEM, bulletText="•") for item in items)
    if document.sources:
        yield from headline("Source files", "Name, bytes and SHA-256")
        rows = [
            [paragraph(name, LEFT), paragraph(size, RIGHT), paragraph(checksum, SMALL)]
            for name, size, checksum in document.sources
        ]
        yield platypus.Table(rows, [WIDTH - 370, 70, 300], style=[*TOP, ("BOTTOMPADDING", (0, 0), (-1, -1), 0)])


def _block(block: Block) -> Iterator[Flowable]:
    yield from headline(block.title, block.subtitle, 290 if block.pictures else 210 if block.plots else 70)
    yield from (paragraph(notice, NOTICE) for notice in block.notices)
    yield from (*plot_grid(block.plots), *picture_grid(block.pictures))
    for table in block.tables:
        yield from [paragraph(table.title, STRONG)] if table.title else ()
        yield from split_table(table)
