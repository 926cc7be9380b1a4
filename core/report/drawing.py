"""Renders the figures of a stored result as pictures."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas
from PIL import Image

from spikeloom.drawing.style import house_style, keep_literal
from spikeloom.errors import CannotCompute, described
from spikeloom.model.result import Result
from spikeloom.registry.analyses import Figure
from spikeloom.registry.plotting import draw
from spikeloom.report.document import Picture

_log = logging.getLogger(__name__)
Key = tuple[object, ...]
_DPI = 150


class Painter:
    """A figure that breaks is left out and listed in ``faults``, so that one plugin cannot spoil the report."""

    def __init__(self, names: Iterable[str]) -> None:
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
        with house_style():
            canvas = Canvas(figsize=figure.size, dpi=dpi, layout="compressed")
            FigureCanvasAgg(canvas)
            draw(figure, result, key, canvas.add_subplot(projection=figure.projection))
            keep_literal(canvas, self.literal)
            yield canvas


def _png(canvas: Canvas) -> bytes:
    raster: Any = canvas.canvas
    raster.draw()
    image = Image.fromarray(np.asarray(raster.buffer_rgba())).convert("RGB")
    # A palette makes the file a third of the size. This method keeps white white.
    png = BytesIO()
    image.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(png, "png")
    return png.getvalue()
