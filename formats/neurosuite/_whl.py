"""The .whl file: x and y of each LED, a row per frame."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neurosuite._numbers import Unusable, blocks, parse, without_title
from spikeloom.formats.neurosuite._timing import Length
from spikeloom.formats.neurosuite._xml import Parameters

USUAL_RATE_HZ = 20000 / 512
_LARGEST_COORDINATE = 1e6


def read_whl(path: Path, context: spikeloom.ReadContext) -> NDArray[np.float64]:
    """(frame, LED, 2), with NaN where an LED is lost."""
    parts: list[NDArray[np.float64]] = []
    for text, offset, _, first_line in blocks(path):
        if offset == 0 and (body := without_title(text)) != text:
            context.note(f"The lines of text at the top of {path.name} are skipped.")
            text = body
        whole, _, unfinished = text.rpartition("\n")
        if len(rows := parse(whole, first_line, parts[0].shape[1] if parts else None, finite=False)):
            parts.append(rows)
        try:
            parts += [parse(unfinished, first_line, parts[0].shape[1], finite=False)] if parts else []
        except Unusable:
            context.warn(f"{path.name} ends within a line, as if cut short. That 1 frame is left out.")
    if (n_frames := sum(map(len, parts))) < 2:
        raise Unusable("holds fewer than two frames")
    if parts[0].shape[1] not in (2, 4, 6, 8):
        raise Unusable(f"has {parts[0].shape[1]} columns, not an x and a y for each of up to four LEDs")
    leds = np.concatenate(parts).reshape(n_frames, -1, 2)
    if absurd := int((leds > _LARGEST_COORDINATE).any(axis=(1, 2)).sum()):
        context.warn(f"{path.name} has coordinates above a million in {absurd} frames, which count as lost.")
    leds[~((leds >= 0) & (leds <= _LARGEST_COORDINATE)).all(axis=2)] = np.nan
    return leds


def frame_rate_hz(
    path: Path, n_frames: int, parameters: Parameters, length: Length | None, context: spikeloom.ReadContext
) -> float:
    """The file has no times. Of the rates that it may have, the one that gives it the length of the session."""
    given = parameters.options.position_rate_hz
    stated = [given] if given else parameters.rates_hz(path.suffix[1:].lower(), "video/samplingRate")[::-1]
    candidates = stated if given else [*stated, USUAL_RATE_HZ]
    fitting = length.choose(n_frames, candidates) if length else None
    rate_hz = fitting or candidates[0]
    lasts = f"At {rate_hz:g} Hz, the {n_frames} frames of {path.name} last {n_frames / rate_hz:g} s"
    if length and not fitting:
        context.warn(
            f"{lasts}, but the {length.source} {length.end_s:g} s. Either a file is incomplete, or the rate is wrong "
            "and every position mistimed. For equal lengths, give "
            f"--set position_rate_hz={n_frames / length.end_s:.6g}."
        )
    elif not length and not stated:
        context.warn(f"{lasts}. That rate is a convention, and no file bears it out. Give --set position_rate_hz=.")
    else:
        context.note(f"{lasts}.")
    return rate_hz
