"""The .pos file: the tracker's LEDs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.axona._container import Container
from spikeloom.formats.axona._header import Header, Unusable

MISSING = 1023
_DEFAULT_PIXELS_PER_METRE = 300
_LEAP = 10
_RECORD = np.dtype([("counter", ">u4"), ("words", ">u2", (8,))])


@dataclass(frozen=True)
class Pos:
    header: Header
    tracking: spikeloom.RawTracking
    end_s: float  # without the padding


def read_pos(path: Path, settings: Header, context: spikeloom.ReadContext) -> Pos:
    container = Container(path)
    header = container.header
    header.required("bytes_per_coord", 2, 2, absent=2)
    rate_hz = header.required("sample_rate", 1, 1000)
    records = container.records(_RECORD, "num_pos_samples", "frames", context).rows[:]
    words = records["words"]
    if len(words) < 2:
        raise Unusable("it holds fewer than two frames")
    # The frame counter is no clock: it leaps, repeats and runs backwards. Only where it otherwise behaves is it a hint.
    steps = np.diff(records["counter"][: -round(rate_hz) - 1].astype(np.int64))
    if (steps > 0).all() and (leaps := steps[steps > _LEAP]).size and np.median(steps) == 1:
        context.warn(
            f"The frame counter of {path.name} leaps over {np.sum(leaps - 1)} frames in {len(leaps)} places. "
            "If those frames were lost, later positions are timed too early."
        )
    tracking = tracking_of(np.arange(len(words)) / rate_hz, words, header, settings, path.name)
    # dacqUSB fills up to a second at the end with copies of the last frame.
    tail = words[-round(rate_hz) - 1 :]
    copies = int(np.cumprod((tail[:-1] == tail[-1]).all(axis=1)[::-1]).sum())
    return Pos(header, tracking, (len(words) - (copies if copies >= rate_hz / 2 else 0)) / rate_hz)


def tracking_of(
    times_s: NDArray[np.float64], words: NDArray[Any], header: Header, settings: Header, source: str
) -> spikeloom.RawTracking:
    """From the eight words of each frame."""
    n_spots = 4 if "x3" in header.text("pos_format") else 2
    spots = words[:, : 2 * n_spots].reshape(len(words), n_spots, 2).astype(np.float64)
    spots[(spots >= MISSING).any(axis=2) | (spots == 0).all(axis=2)] = np.nan
    seen = np.flatnonzero(np.isfinite(spots[..., 0]).any(axis=0)).tolist() or [0]

    bearings = (settings.number(f"lightBearing_{seen[0] + 1}"), header.number(f"bearing_colour_{seen[0] + 1}"))
    pixels_per_metre = header.number("pixels_per_metre") or 0
    top, bottom = header.number("window_min_y"), header.number("window_max_y")
    doubt = f"{source} gives 300 pixels per metre, the value that dacqUSB starts with."
    return spikeloom.RawTracking(
        times_s,
        spots[:, seen],
        unit="pixels",
        cm_per_pixel=100 / pixels_per_metre if 1 <= pixels_per_metre <= 1e6 else None,
        scale_warning=doubt if pixels_per_metre == _DEFAULT_PIXELS_PER_METRE else "",
        y_down=True,
        frame_height=bottom - top if top is not None and bottom is not None and 0 < bottom - top < 1e4 else None,
        led_bearing_deg=next((bearing for bearing in bearings if bearing is not None), 0.0),
    )
