"""The look of the figures that spikeloom saves, and their files."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure as Canvas
from matplotlib.text import Text

from spikeloom.drawing.palette import CYCLE
from spikeloom.errors import UsageError

FORMATS = ("pdf", "svg", "png", "eps")
_STYLE = {
    "axes.prop_cycle": f"cycler(color={list(CYCLE)})",
    "figure.constrained_layout.w_pad": 0.12,  # the layout leaves the colour bar of a wide map too little room
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.edgecolor": "#8a93a0",
    "axes.labelcolor": "#333b47",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": "#59626f",
    "ytick.color": "#59626f",
    "legend.frameon": False,
    "agg.path.chunksize": 10000,
    # Text stays text, which a drawing program can edit.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within the block."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def keep_literal(canvas: Canvas, names: Iterable[str]) -> None:
    """Matplotlib would read the text between two dollar signs in a user's names as mathematics."""
    at_risk = [name for name in names if "$" in name]
    for text in canvas.findobj(Text) if at_risk else ():
        if any(name in text.get_text() for name in at_risk):
            text.set_parse_math(False)


def format_of(out: Path) -> str:
    if (kind := out.suffix.lower().lstrip(".")) not in FORMATS:
        raise UsageError(f"{out}: a figure's file name must end in one of .{', .'.join(FORMATS)}.")
    return kind


def file_content(canvas: Canvas, kind: str, dpi: float) -> bytes:
    canvas.savefig(content := BytesIO(), format=kind, dpi=dpi)
    return content.getvalue()
