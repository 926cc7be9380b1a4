"""Has plugins draw their figures from a stored result."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas
from matplotlib.text import Text
from PIL import Image

from spikeloom.errors import CannotCompute, described
from spikeloom.model.result import Result
from spikeloom.registry.analyses import Figure
from spikeloom.report.document import Picture

_log = logging.getLogger(__name__)
Key = tuple[object, ...]
_DPI = 150
# In the order of Matplotlib's own, so that "C0" is blue and "C3" is red on a user's axes too.
_COLOURS = [
    "#2563a8",
    "#e08a00",
    "#1b8a5a",
    "#d1202f",
    "#8552a8",
    "#8c564b",
    "#d868b0",
    "#7f8896",
    "#a5a821",
    "#17a2b8",
]
_STYLE = {
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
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
}


class Painter:
    """A figure that breaks is left out and listed in ``faults``, so that one plugin cannot spoil the report."""

    def __init__(self, names: Iterable[str]) -> None:
        # Matplotlib would read the text between two dollar signs as mathematics.
        self.literal = [name for name in names if "$" in name]
        self.faults: dict[tuple[str, str], str] = {}
        self.ready: dict[tuple[str, Figure, Key], Picture | None] = {}

    def draw(self, figure: Figure, result: Result, *key: object) -> Picture | None:
        if (wanted := (result.provenance.name, figure, key)) in self.ready:
            return self.ready[wanted]
        try:
            with self.canvas(figure, result, key, _DPI) as canvas:
                png = _png(canvas)
        except CannotCompute:
            return None
        except Exception as error:
            _log.debug("Drawing %s failed", figure.title, exc_info=True)
            name = result.provenance.name
            self.faults.setdefault(
                (name, figure.title), f"The figure {figure.title!r} of {name} failed ({described(error)})."
            )
            return None
        return Picture(figure.title, figure.caption, png, figure.size, figure.overview)

    @contextmanager
    def canvas(self, figure: Figure, result: Result, key: Key, dpi: float) -> Iterator[Canvas]:
        """The figure, to be rendered or saved within the block, where the style holds."""
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            canvas = Canvas(figsize=figure.size, dpi=dpi, layout="compressed")
            FigureCanvasAgg(canvas)
            figure.draw(result, *key, canvas.add_subplot(projection=figure.projection))
            for text in canvas.findobj(Text) if self.literal else ():
                if any(name in text.get_text() for name in self.literal):
                    text.set_parse_math(False)
            yield canvas


def _png(canvas: Canvas) -> bytes:
    raster: Any = canvas.canvas
    raster.draw()
    image = Image.fromarray(np.asarray(raster.buffer_rgba())).convert("RGB")
    # A palette makes the file a third of the size. This method keeps white white.
    png = BytesIO()
    image.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(png, "png")
    return png.getvalue()
