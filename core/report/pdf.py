"""A report as a PDF, laid out without a browser."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import platypus
from reportlab.lib.colors import HexColor, white
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, PageBreak, Paragraph, Spacer

from spikeloom.report.document import Block, Document, Gallery, Picture, Table, UnitPage

_MARGIN = 44
_WIDTH = A4[0] - 2 * _MARGIN - 12  # a frame pads by 6 on each side
_MOST_COLUMNS = 8
_LONGEST_CELL = 300  # characters; a row of a table cannot be taller than a page
_INK, _QUIET, _LINE, _ACCENT = map(HexColor, ("#1c2430", "#5d6775", "#dfe3e9", "#1f5f8b"))
_FONT, _BOLD = "DejaVuSans", "DejaVuSans-Bold"

_BODY = ParagraphStyle("body", fontName=_FONT, fontSize=8.5, leading=12.5, textColor=_INK, spaceAfter=4)
_TITLE = ParagraphStyle("title", _BODY, fontName=_BOLD, fontSize=20, leading=25)
_HEADING = ParagraphStyle(
    "heading", _BODY, fontName=_BOLD, fontSize=11.5, leading=15, spaceBefore=14, textColor=_ACCENT
)
_FAINT = ParagraphStyle("faint", _BODY, textColor=_QUIET)
_SMALL = ParagraphStyle("small", _FAINT, fontSize=7, leading=9.5)
_ITEM = ParagraphStyle("item", _BODY, leftIndent=10, bulletFontName=_FONT, spaceAfter=2)
_NOTICE = ParagraphStyle(
    "notice", _BODY, fontSize=8, leading=11, backColor=HexColor("#fff8e8"), borderPadding=3, spaceAfter=6
)
_LEFT = ParagraphStyle("left", _BODY, fontSize=7.5, leading=9.5, spaceAfter=0)
_RIGHT = ParagraphStyle("right", _LEFT, alignment=TA_RIGHT)
_STRONG = ParagraphStyle("strong", _LEFT, fontName=_BOLD, fontSize=9, leading=12)
_PADDING: list[Any] = [("LEFTPADDING", (0, 0), (-1, -1), 3), ("RIGHTPADDING", (0, 0), (-1, -1), 3)]
_TOP: list[Any] = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("FONTNAME", (0, 0), (-1, -1), _FONT), *_PADDING]


def as_pdf(document: Document) -> bytes:
    for font in (_FONT, _BOLD):  # matplotlib's, because the built-in fonts lack most of Unicode
        pdfmetrics.registerFont(TTFont(font, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{font}.ttf")))

    def footer(canvas: Canvas, _: object) -> None:
        canvas.setFont(_FONT, 7)
        canvas.setFillColor(_QUIET)
        canvas.drawString(_MARGIN + 6, 24, document.footer[:120])
        canvas.drawRightString(A4[0] - _MARGIN - 6, 24, str(canvas.getPageNumber()))

    story = list(_overview(document))
    for page in (page for units in document.unit_sets for page in units.pages):
        story += _unit_page(page, document.title)
    story += _methods(document)
    content = BytesIO()
    margins: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    template = platypus.SimpleDocTemplate(content, pagesize=A4, title=document.title, author="", **margins)
    template.build(story, onFirstPage=footer, onLaterPages=footer)
    return content.getvalue()


class _Bookmark(Flowable):
    def __init__(self, title: str, anchor: str) -> None:
        super().__init__()
        self._title, self._anchor = title, anchor

    def draw(self) -> None:
        self.canv.bookmarkPage(self._anchor)
        self.canv.addOutlineEntry(self._title, self._anchor)


def _text(text: str, style: ParagraphStyle = _BODY, **more: Any) -> Paragraph:
    """Paragraphs read markup, so all text comes through here."""
    return Paragraph(escape(text), style, **more)


def _heading(title: str, subtitle: str = "", room: float = 70) -> list[Flowable]:
    return [platypus.CondPageBreak(room), _text(title, _HEADING), *([_text(subtitle, _SMALL)] if subtitle else [])]


def _overview(document: Document) -> Iterator[Flowable]:
    yield from (_Bookmark("Overview", "overview"), _text(document.title, _TITLE), _text(document.subtitle, _FAINT))
    facts = [[_text(label, _SMALL), _text(value, _STRONG)] for label, value in document.facts]
    yield platypus.Table([facts], _WIDTH / len(facts), style=[*_TOP, ("GRID", (0, 0), (-1, -1), 0.5, _LINE)])
    if document.warnings:
        yield from _heading("Warnings")
        yield from (_text(warning, _NOTICE) for warning in document.warnings)
    for units in document.unit_sets:
        yield from _heading(units.table.title)
        yield from _table(units.table, units.pages)
        for gallery in units.galleries:
            yield from _gallery(gallery)
    for block in document.blocks:
        yield from _block(block)


def _unit_page(page: UnitPage, session: str) -> Iterator[Flowable]:
    yield from (PageBreak(), _Bookmark(page.name, page.anchor), _text(page.name, _TITLE))
    yield _text(f"{session} · {page.subtitle}", _FAINT)
    for block in page.blocks:
        yield from _block(block)
    if not page.blocks:
        yield _text("No result is stored for this unit.")


def _methods(document: Document) -> Iterator[Flowable]:
    yield from (PageBreak(), _Bookmark("Methods", "methods"), _text("Methods", _TITLE))
    for method in document.methods:
        yield from (*_heading(method.title), _text(method.text), _text(method.settings, _SMALL))
    for title, items in (("References", document.references), ("Notes of the conversion", document.notes)):
        yield from _heading(title) if items else ()
        yield from (_text(item, _ITEM, bulletText="•") for item in items)
    if document.sources:
        yield from _heading("Source files", "Name, bytes and SHA-256")
        rows = [
            [_text(name, _LEFT), _text(size, _RIGHT), _text(checksum, _SMALL)]
            for name, size, checksum in document.sources
        ]
        yield platypus.Table(rows, [_WIDTH - 370, 70, 300], style=[*_TOP, ("BOTTOMPADDING", (0, 0), (-1, -1), 0)])


def _block(block: Block) -> Iterator[Flowable]:
    yield from _heading(block.title, block.subtitle, 290 if block.pictures else 70)
    yield from (_text(notice, _NOTICE) for notice in block.notices)
    panels = [
        [_image(picture, _WIDTH / 2 - 8), _text(f"{picture.title}. {picture.caption}", _SMALL)]
        for picture in block.pictures
    ]
    yield from _grid(panels, 2)
    if block.values:
        rows = [
            [
                _text(heading.label, _LEFT),
                _text(cell.text[:_LONGEST_CELL], _RIGHT),
                _text(heading.unit, _LEFT),
                _text(heading.description, _SMALL),
            ]
            for heading, cell in block.values
        ]
        yield platypus.Table(
            rows, [90, 55, 50, _WIDTH - 195], style=[*_TOP, ("LINEABOVE", (0, 0), (-1, -1), 0.5, _LINE)]
        )
    for table in block.tables:
        yield from [_text(table.title, _STRONG)] if table.title else ()
        yield from _table(table)


def _gallery(gallery: Gallery) -> Iterator[Flowable]:
    yield from _heading(gallery.title, gallery.caption, 180)
    yield from _grid([[_link(page, _STRONG), _image(picture, _WIDTH / 4 - 6)] for page, picture in gallery.entries], 4)


def _grid(panels: list[list[Flowable]], across: int) -> Iterator[Flowable]:
    for first in range(0, len(panels), across):
        row = panels[first : first + across]
        yield platypus.Table([row], _WIDTH / across, style=_TOP, hAlign="LEFT")


def _image(picture: Picture, most_width: float) -> Flowable:
    width, height = (side * inch for side in picture.size)
    scale = min(1.0, most_width / width, most_width * 0.84 / height if width < 1.3 * height else 1.0)
    return platypus.Image(BytesIO(picture.png), width * scale, height * scale, hAlign="LEFT")


def _link(page: UnitPage, style: ParagraphStyle) -> Paragraph:
    return Paragraph(f'<a href="#{page.anchor}" color="#1f5f8b">{escape(page.name[:_LONGEST_CELL])}</a>', style)


def _table(table: Table, pages: Sequence[UnitPage] = ()) -> Iterator[Flowable]:
    """A wide table is cut into several, each of which repeats the first column."""
    others = range(1, len(table.headings))
    for first in range(0, max(len(others), 1), _MOST_COLUMNS):
        columns = [0, *others[first : first + _MOST_COLUMNS]]
        headings = [table.headings[column] for column in columns]
        styles = [_LEFT, *[_RIGHT] * (len(columns) - 1)]
        groups = [heading.group for heading in headings]
        starts = [place for place, group in enumerate(groups) if group and groups[place - 1 : place] != [group]]
        rows = [
            [_text(groups[place] if place in starts else "", _SMALL) for place in range(len(columns))],
            [
                Paragraph(f'{escape(heading.label)}<br/><font color="#5d6775">{escape(heading.unit)}</font>', style)
                for heading, style in zip(headings, styles, strict=True)
            ],
        ]
        for number, row in enumerate(table.rows):
            rows.append(
                [_text(row[column].text[:_LONGEST_CELL], style) for column, style in zip(columns, styles, strict=True)]
            )
            if pages:
                rows[-1][0] = _link(pages[number], _LEFT)
        style = [
            *_TOP,
            ("LINEBELOW", (0, 1), (-1, 1), 0.7, _INK),
            ("ROWBACKGROUNDS", (0, 2), (-1, -1), [white, HexColor("#f5f7f9")]),
        ]
        for start in starts:
            span = ((start, 0), (start + groups.count(groups[start]) - 1, 0))
            style += [("SPAN", *span), ("LINEBELOW", *span, 0.7, _ACCENT)]
        width = _WIDTH / max(len(columns), 6)
        yield platypus.Table(rows, width, style=style, repeatRows=2, hAlign="LEFT")
        yield Spacer(0, 8)
    if table.note:
        yield _text(table.note, _SMALL)
