"""Draws figures for the screen and for files."""

from collections.abc import Sequence
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from spikeloom.errors import CannotCompute, SpikeloomError, UsageError, described
from spikeloom.files.atomic import write_file
from spikeloom.files.text import file_name
from spikeloom.gui.tasks.contents import FigureRef
from spikeloom.gui.tasks.reading import state_of
from spikeloom.model.result import Result
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.discovery import installed
from spikeloom.report.drawing import Painter

FORMATS = ("pdf", "svg", "png", "eps")
_FILE_DPI = 300


def preload() -> None:
    """Load the plugins. Importing this module has loaded the libraries that draw."""
    installed()


def draw(figure_ref: FigureRef, dpi: float) -> bytes | str:
    """Return a figure as a PNG, or the reason why there is none."""
    try:
        with _canvas(figure_ref, dpi) as figure:
            figure.canvas.draw()
            image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    except (CannotCompute, SpikeloomError) as error:
        return str(error)
    except Exception as error:
        return f"This figure failed ({described(error)})."
    image.save(png := BytesIO(), "png", compress_level=1)
    return png.getvalue()


def save(figure_ref: FigureRef, out: Path) -> bool:
    """Save a figure to a file. Return False if it has nothing to show."""
    if (kind := out.suffix.lower().lstrip(".")) not in FORMATS:
        raise UsageError(f"{out}: a figure's file name must end in one of .{', .'.join(FORMATS)}.")
    content = BytesIO()
    try:
        with _canvas(figure_ref, _FILE_DPI) as figure:
            figure.savefig(content, format=kind, dpi=_FILE_DPI)
    except CannotCompute:
        return False
    except Exception as error:
        raise SpikeloomError(
            f"The figure {figure_ref.title!r} of {figure_ref.result} failed ({described(error)})."
        ) from error
    write_file(out, content.getvalue())
    return True


def file_stems(figure_refs: Sequence[FigureRef]) -> list[str]:
    stems: dict[str, str] = {}
    for figure_ref in figure_refs:
        stem = file_name(
            "_".join([figure_ref.path.stem, *map(str, figure_ref.key), figure_ref.result, figure_ref.title])
        )
        stem = stem.replace(" ", "-")[:120]
        while stem.casefold() in stems:
            stem += "+"
        stems[stem.casefold()] = stem
    return list(stems.values())


def _canvas(figure_ref: FigureRef, dpi: float) -> Any:
    result, painter = _loaded(figure_ref.path, figure_ref.result, figure_ref.state)
    figure = installed().analysis(result.provenance.analysis)._figures[figure_ref.number]
    return painter.canvas(figure, result, (figure_ref.key,) if len(figure_ref.key) > 1 else figure_ref.key, dpi)


@lru_cache(maxsize=64)
def _loaded(path: Path, name: str, state: str) -> tuple[Result, Painter]:
    recording = StoredRecording(path)
    result = recording._store.load(name)
    if state_of(result.provenance) != state:
        raise SpikeloomError("This result has been replaced. Choose File, Reload to see the new one.")
    table = result.table
    names = [str(value) for key in ("unit", "source", "target", "channel") if key in table for value in set(table[key])]
    return result, Painter([recording.name, *names])
