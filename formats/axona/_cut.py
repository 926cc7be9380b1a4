"""TINT's .cut and KlustaKwik's .clu files: a cluster label for each spike of a tetrode."""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np
from numpy.typing import NDArray

import spikeloom

_LARGEST_BYTES = 2**28
_PREAMBLE_BYTES = (2**13, 2**18)  # what 30 clusters take, and what any number does
_ANNOUNCEMENT = re.compile(r"^[ \t]*Exact_cut_for:(.*)spikes:[ \t]*(\d{1,18})\b", re.I | re.M | re.A)
REMEDY = "Cut the tetrode again, or move this file away to convert the tetrode unsorted."


@dataclass(frozen=True)
class Cut:
    """``labels`` count as TINT does, with 0 for no cluster. ``trials`` are the stems that the file says it is for."""

    labels: NDArray[np.int64]
    trials: list[str]


def read_cut(path: Path) -> Cut:
    text = _text(path)
    if not (line := _ANNOUNCEMENT.search(text)):
        raise spikeloom.SpikeloomError(
            f"{path} has no line 'Exact_cut_for: NAME spikes: COUNT', so no labels. {REMEDY}"
        )
    labels = _numbers(path, text[line.end() :])
    if len(labels) != int(line[2]):
        raise spikeloom.SpikeloomError(f"{path} announces {line[2]} labels but holds {len(labels)}. {REMEDY}")
    return Cut(labels, _stems(line[1]))


def read_clu(path: Path) -> Cut:
    numbers = _numbers(path, _text(path))
    if not len(numbers):
        raise spikeloom.SpikeloomError(f"{path} is empty. {REMEDY}")
    # The first number counts clusters. KlustaKwik's 1 is unassigned, and so is the 0 that Klusters gives to artefacts.
    return Cut((numbers[1:] - 1).clip(min=0), [])


def trials_named_in(path: Path) -> list[str]:
    """The stems that a cut says it is for, from its beginning alone."""
    for size in _PREAMBLE_BYTES:
        with path.open("rb") as file:
            if line := _ANNOUNCEMENT.search(spikeloom.decode_text(file.read(size))):
                return _stems(line[1])
    return []


def _text(path: Path) -> str:
    if path.stat().st_size > _LARGEST_BYTES:
        raise spikeloom.SpikeloomError(f"{path} is larger than 256 MB, which no cut is. {REMEDY}")
    return spikeloom.decode_text(path.read_bytes())


def _numbers(path: Path, text: str) -> NDArray[np.int64]:
    words = text.strip("\0 \n\t").split()
    if wrong := next((word for word in words if not (word.isascii() and word.isdigit() and len(word) < 10)), None):
        raise spikeloom.SpikeloomError(f"{path} has {wrong[:20]!r} where a cluster number should be. {REMEDY}")
    return np.array(words, dtype=np.int64)


def _stems(listing: str) -> list[str]:
    names = (PureWindowsPath(name.strip()).name for name in listing.split(","))
    return [re.sub(r"\.set$", "", name, flags=re.I) for name in names if name]
