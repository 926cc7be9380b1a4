"""The styles of a PDF report, and the pieces that its pages are made of."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.colors import HexColor, white
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch
from reportlab.platypus import Flowable, Paragraph, Spacer

from spikeloom.drawing.palette import CYCLE
from spikeloom.report.document import Picture, Plot, Table
from spikeloom.report.pdf_plots import FONT, PlotFlowable

MARGIN = 44
WIDTH = A4[0] - 2 * MARGIN - 12  # a frame pads by 6 on each side
_MOST_COLUMNS = 8
LONGEST_CELL = 300  # characters; a row of a table cannot be taller than a page
_INK, QUIET, LINE, _ACCENT = map(HexColor, ("#1c2430", "#5d6775", "#dfe3e9", "#1f5f8b"))
BOLD = f"{FONT}-Bold"

_BODY = ParagraphStyle("body", fontName=FONT, fontSize=8.5, leading=12.5, textColor=_INK, spaceAfter=4)
TITLE = ParagraphStyle("title", _BODY, fontName=BOLD, fontSize=20, leading=25)
_HEADING = ParagraphStyle("heading", _BODY, fontName=BOLD, fontSize=11.5, leading=15, spaceBefore=14, textColor=_ACCENT)
FAINT = ParagraphStyle("faint", _BODY, textColor=QUIET)
SMALL = ParagraphStyle("small", FAINT, fontSize=7, leading=9.5)
ITEM = ParagraphStyle("item", _BODY, leftIndent=10, bulletFontName=FONT, spaceAfter=2)
NOTICE = ParagraphStyle(
    "notice", _BODY, fontSize=8, leading=11, backColor=HexColor("#fff8e8"), borderPadding=3, spaceAfter=6
)
LEFT = ParagraphStyle("left", _BODY, fontSize=7.5, leading=9.5, spaceAfter=0)
RIGHT = ParagraphStyle("right", LEFT, alignment=TA_RIGHT)
STRONG = ParagraphStyle("strong", LEFT, fontName=BOLD, fontSize=9, leading=12)
_PADDING: list[Any] = [("LEFTPADDING", (0, 0), (-1, -1), 3), ("RIGHTPADDING", (0, 0), (-1, -1), 3)]
TOP: list[Any] = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("FONTNAME", (0, 0), (-1, -1), FONT), *_PADDING]


class Bookmark(Flowable):
    def __init__(self, title: str, anchor: str) -> None:
        super().__init__()
        self._title, self._anchor = title, anchor

    def draw(self) -> None:
        self.canv.bookmarkPage(self._anchor)
        self.canv.addOutlineEntry(self._title, self._anchor)


def paragraph(text: str, style: ParagraphStyle = _BODY, **more: Any) -> Paragraph:
    """Paragraphs read markup, so all text comes through here."""
    return Paragraph(escape(text), style, **more)


def headline(title: str, subtitle: str = "", room: float = 70) -> list[Flowable]:
    return [
        platypus.CondPageBreak(room),
        paragraph(title, _HEADING),
        *([paragraph(subtitle, SMALL)] if subtitle else []),
    ]


def grid(panels: list[list[Flowable]], across: int) -> Iterator[Flowable]:
    for first in range(0, len(panels), across):
        row = panels[first : first + across]
        yield platypus.Table([row], WIDTH / across, style=TOP, hAlign="LEFT")


def image(picture: Picture, most_width: float) -> Flowable:
    width, height = (side * inch for side in picture.size)
    scale = min(1.0, most_width / width, most_width * 0.84 / height if width < 1.3 * height else 1.0)
    return platypus.Image(BytesIO(picture.png), width * scale, height * scale, hAlign="LEFT")


def plot_grid(plots: Sequence[Plot], across: int = 3) -> Iterator[Flowable]:
    width = WIDTH / across - 8
    panels: list[list[Flowable]] = []
    for plot in plots:
        keys = [
            f'<font color="{colour}">●</font> {escape(name)}' for colour, name in zip(CYCLE, plot.legend, strict=False)
        ]
        panels.append(
            [
                paragraph(plot.title, STRONG),
                paragraph(plot.note or "\xa0", SMALL),
                PlotFlowable(plot, width, 0.8 * width),
                Paragraph(" ".join(keys), SMALL),
            ]
        )
    yield from grid(panels, across)


def picture_grid(pictures: Sequence[Picture]) -> Iterator[Flowable]:
    panels = [
        [image(picture, WIDTH / 2 - 8), paragraph(f"{picture.title}. {picture.caption}", SMALL)] for picture in pictures
    ]
    yield from grid(panels, 2)


def link(name: str, anchor: str, style: ParagraphStyle) -> Paragraph:
    """The ``anchor`` is made up, because a name can hold any character."""
    return Paragraph(f'<a href="#{anchor}" color="#1f5f8b">{escape(name[:LONGEST_CELL])}</a>', style)


def split_table(table: Table, anchors: Sequence[str] = ()) -> Iterator[Flowable]:
    """A wide table is cut into several, each of which repeats the first column."""
    others = range(1, len(table.headings))
    for first in range(0, max(len(others), 1), _MOST_COLUMNS):
        columns = [0, *others[first : first + _MOST_COLUMNS]]
        headings = [table.headings[column] for column in columns]
        styles = [LEFT, *[RIGHT] * (len(columns) - 1)]
        groups = [heading.group for heading in headings]
        starts = [place for place, group in enumerate(groups) if group and groups[place - 1 : place] != [group]]
        rows = [
            [paragraph(groups[place] if place in starts else "", SMALL) for place in range(len(columns))],
            [
                Paragraph(f'{escape(heading.label)}<br/><font color="#5d6775">{escape(heading.unit)}</font>', style)
                for heading, style in zip(headings, styles, strict=True)
            ],
        ]
        for number, row in enumerate(table.rows):
            rows.append(
                [
                    paragraph(row[column].text[:LONGEST_CELL], style)
                    for column, style in zip(columns, styles, strict=True)
                ]
            )
            if anchors:
                rows[-1][0] = link(row[0].text, anchors[number], LEFT)
        style = [
            *TOP,
            ("LINEBELOW", (0, 1), (-1, 1), 0.7, _INK),
            ("ROWBACKGROUNDS", (0, 2), (-1, -1), [white, HexColor("#f5f7f9")]),
        ]
        for start in starts:
            span = ((start, 0), (start + groups.count(groups[start]) - 1, 0))
            style += [("SPAN", *span), ("LINEBELOW", *span, 0.7, _ACCENT)]
        width = WIDTH / max(len(columns), 6)
        yield platypus.Table(rows, width, style=style, repeatRows=2, hAlign="LEFT")
        yield Spacer(0, 8)
    if table.note:
        yield paragraph(table.note, SMALL)
