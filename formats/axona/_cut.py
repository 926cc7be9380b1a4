"""TINT's .cut files: a cluster label for each spike of a tetrode."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import spikeloom

_LARGEST_BYTES = 2**28
_REMEDY = "Cut the tetrode again, or move this file away to convert the tetrode unsorted."


def read_cut(path: Path, n_spikes: set[int], tetrode: Path) -> NDArray[np.int64]:
    """The labels, which must number one of ``n_spikes``: the tetrode file's own count, or what it had when whole."""
    if path.stat().st_size > _LARGEST_BYTES:
        raise spikeloom.SpikeloomError(f"{path} is larger than 256 MB, which no cut is. {_REMEDY}")
    text = spikeloom.decode_text(path.read_bytes())
    line = re.search(r"^[ \t]*Exact_cut_for:(.*)spikes:[ \t]*(\d{1,18})\b", text, re.I | re.M | re.A)
    if not line:
        raise spikeloom.SpikeloomError(
            f"{path} has no line 'Exact_cut_for: NAME spikes: COUNT', so no labels. {_REMEDY}"
        )
    words = text[line.end() :].strip("\0 \n\t").split()
    if wrong := next((word for word in words if not (word.isascii() and word.isdigit() and len(word) < 10)), None):
        raise spikeloom.SpikeloomError(f"{path} has {wrong[:20]!r} where a cluster number should be. {_REMEDY}")
    if len(words) != int(line[2]):
        raise spikeloom.SpikeloomError(f"{path} announces {line[2]} labels but holds {len(words)}. {_REMEDY}")
    if len(words) not in n_spikes:
        if "," in line[1]:
            raise spikeloom.SpikeloomError(
                f"{path} is a combined cut of several trials ({line[1].strip()}), which cannot be read. "
                "Split it in TINT, or move it away to convert the tetrode unsorted."
            )
        raise spikeloom.SpikeloomError(
            f"{path} labels {len(words)} spikes, but {tetrode.name} holds {min(n_spikes)}: they do not match. {_REMEDY}"
        )
    return np.array(words, dtype=np.int64)
