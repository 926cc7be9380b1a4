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
from spikeloom.gui.backstage.contents import Plate
from spikeloom.gui.backstage.reading import state_of
from spikeloom.model.result import Result
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.discovery import installed
from spikeloom.report.drawing import Painter

FORMATS = ("pdf", "svg", "png", "eps")
_FILE_DPI = 300


def get_ready() -> None:
    """To be asked for this, a worker has imported all that draws."""
    installed()


def draw(plate: Plate, dpi: float) -> bytes | str:
    """A PNG, or why there is none."""
    try:
        with _canvas(plate, dpi) as figure:
            figure.canvas.draw()
            image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    except (CannotCompute, SpikeloomError) as error:
        return str(error)
    except Exception as error:
        return f"This figure failed ({described(error)})."
    image.save(png := BytesIO(), "png", compress_level=1)
    return png.getvalue()


def save(plate: Plate, out: Path) -> bool:
    """False if the figure has nothing to show."""
    if (kind := out.suffix.lower().lstrip(".")) not in FORMATS:
        raise UsageError(f"{out}: a figure's file name must end in one of .{', .'.join(FORMATS)}.")
    content = BytesIO()
    try:
        with _canvas(plate, _FILE_DPI) as figure:
            figure.savefig(content, format=kind, dpi=_FILE_DPI)
    except CannotCompute:
        return False
    except Exception as error:
        raise SpikeloomError(f"The figure {plate.title!r} of {plate.result} failed ({described(error)}).") from error
    write_file(out, content.getvalue())
    return True


def file_stems(plates: Sequence[Plate]) -> list[str]:
    stems: dict[str, str] = {}
    for plate in plates:
        stem = file_name("_".join([plate.path.stem, *map(str, plate.key), plate.result, plate.title]))
        stem = stem.replace(" ", "-")[:120]
        while stem.casefold() in stems:
            stem += "+"
        stems[stem.casefold()] = stem
    return list(stems.values())


def _canvas(plate: Plate, dpi: float) -> Any:
    result, painter = _loaded(plate.path, plate.result, plate.state)
    figure = installed().analysis(result.provenance.analysis)._figures[plate.number]
    return painter.canvas(figure, result, (plate.key,) if len(plate.key) > 1 else plate.key, dpi)


@lru_cache(maxsize=64)
def _loaded(path: Path, name: str, state: str) -> tuple[Result, Painter]:
    recording = StoredRecording(path)
    result = recording._store.load(name)
    if state_of(result.provenance) != state:
        raise SpikeloomError("This result has been replaced. Choose File, Reload to see the new one.")
    table = result.table
    names = [str(value) for key in ("unit", "source", "target", "channel") if key in table for value in set(table[key])]
    return result, Painter([recording.name, *names])
