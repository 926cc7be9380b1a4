"""The .nvt files: the position and head angle that the video tracker extracted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neuralynx._clock import SECOND, Span, Ticks, in_order, possible
from spikeloom.formats.neuralynx._header import Header
from spikeloom.formats.neuralynx._options import Options
from spikeloom.formats.neuralynx._records import Records, Source

_RECORD = np.dtype(
    {"names": ["time", "place"], "formats": ["<u8", ("<i4", (3,))], "offsets": [6, 1616], "itemsize": 1828}
)
_LARGEST_PIXEL = 4095


@dataclass(frozen=True)
class Video:
    """``places`` are x, y and the angle of each frame."""

    source: Source
    header: Header
    ticks: Ticks
    places: NDArray[Any]

    def checked(self, span: Span, context: spikeloom.ReadContext) -> "Video":
        kept = in_order(self.ticks, span.holds(self.ticks), slack_us=SECOND // 10)
        if not kept.all():
            context.warn(
                f"{self.source.name}: {np.sum(~kept)} of {len(kept)} frames are left out, because their timestamps "
                "are blank, garbled or out of order."
            )
        return Video(self.source, self.header, self.ticks[kept], self.places[kept])


def read_video(source: Source, header: Header, context: spikeloom.ReadContext) -> Video:
    times, places = Records(source, header, _RECORD, context).fields("time", "place")
    return Video(source, header, possible(times), places)


def tracking_of(
    videos: list[Video], origin_us: int, options: Options, context: spikeloom.ReadContext
) -> spikeloom.RawTracking | None:
    """From the files of one tracker."""
    videos = _of_one_tracker([video for video in videos if len(video.ticks)], options, context)
    if not videos:
        return None
    name, header = videos[0].source.name, videos[0].header
    ticks, places = np.concatenate([v.ticks for v in videos]), np.concatenate([v.places for v in videos])
    if np.ptp(ticks) < 10 or np.diff(np.sort(ticks)).max() < 10:
        context.warn(f"{name} is left out: it holds fewer than two frames at different times.")
        return None
    order = np.argsort(ticks, kind="stable")
    points, angles = places[order, :2].astype(np.float64), places[order, 2].astype(np.float64)
    if (garbled := ((points < 0) | (points > _LARGEST_PIXEL)).any(axis=1)).any():
        context.warn(f"{name}: {garbled.sum()} of {len(points)} frames have impossible positions, and count as lost.")
    lost = garbled | (points == 0).all(axis=1)
    points[lost] = np.nan
    angles[lost | (angles < 0) | (angles > 360)] = np.nan
    resolution = header.numbers("Resolution")
    return spikeloom.RawTracking(
        (ticks[order] - origin_us) / SECOND,
        points,
        unit="pixels",
        y_down=True,
        frame_height=resolution[1] if len(resolution) == 2 and 0 < resolution[1] <= _LARGEST_PIXEL else None,
        heading_deg=_heading_deg(angles, name, options, context),
    )


def _of_one_tracker(videos: list[Video], options: Options, context: spikeloom.ReadContext) -> list[Video]:
    bases = list(dict.fromkeys(video.source.base for video in videos))
    asked = (options.tracker or "").lower().removesuffix(".nvt")
    chosen = next((base for base in bases if not asked or base.lower() == asked), None)
    if asked and chosen is None:
        raise spikeloom.UsageError(f"There is no tracker {options.tracker!r}. Available: {', '.join(bases) or 'none'}.")
    if len(bases) > 1 and not asked:
        context.warn(f"Of the trackers {', '.join(bases)}, only {chosen} is read. Choose with --set tracker=.")
    return [video for video in videos if video.source.base == chosen]


def _heading_deg(
    angles: NDArray[np.float64], name: str, options: Options, context: spikeloom.ReadContext
) -> NDArray[np.float64] | None:
    known = angles[np.isfinite(angles)]
    if options.head_angle == "none" or not len(known):
        return None
    if np.ptp(known) == 0:
        context.note(f"The angle in {name} is always {known[0]:g}, so head direction was not tracked.")
        return None
    # The tracker also writes 0 when it cannot tell the angle, which would pass for a preferred direction.
    if (zeros := int(np.sum(known == 0))) > 10 + 3 * max(len(known) / 360, np.isin(known, (1, 2, 358, 359)).sum() / 4):
        context.note(f"The angle in {name} is exactly 0 in {zeros} tracked frames, where it counts as unknown.")
        angles = np.where(angles == 0, np.nan, angles)
    context.note(f"The angle in {name} is taken to run {options.head_angle} from the top of the image.")
    return np.asarray((90 - angles if options.head_angle == "clockwise" else 90 + angles) % 360)
