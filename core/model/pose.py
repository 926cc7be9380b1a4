"""Named points on the animal, as a pose tracker gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import SpikeloomError
from spikeloom.model.arrays import Floats, assign, checked_times, frozen


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Pose:
    """Named points over time, with the tracker's confidence in each. A point that was not found is NaN.

    Args:
        times_s: Times of the frames, in seconds.
        positions: (frame, point, 2), x and y in ``unit``.
        points: The name of each point, such as "nose".
        confidences: (frame, point), usually from 0 to 1; None if the tracker gives none.
        unit: "pixels" or "cm".
        y_down: Whether y points down, as in a video.

    Example:
        >>> Pose([0, 0.04], [[[5, 5], [3, 5]], [[6, 5], [4, 5]]], ["nose", "neck"])
        Pose(2 frames of nose, neck)
    """

    times_s: Floats
    positions: Floats
    points: tuple[str, ...]
    confidences: Floats | None
    unit: Literal["cm", "pixels"]
    y_down: bool

    def __init__(
        self,
        times_s: ArrayLike,
        positions: ArrayLike,
        points: Sequence[str],
        *,
        confidences: ArrayLike | None = None,
        unit: Literal["cm", "pixels"] = "pixels",
        y_down: bool = False,
    ) -> None:
        times, names = checked_times(times_s, "The times of a pose"), tuple(map(str, points))
        places = frozen(positions, np.float64)
        sureness = None if confidences is None else frozen(confidences, np.float64)
        shape = (len(times), len(names))
        if places.shape != (*shape, 2) or (sureness is not None and sureness.shape != shape):
            raise SpikeloomError(f"A pose needs positions of the shape {(*shape, 2)}, and confidences of {shape}.")
        if len(set(names)) < len(names):
            raise SpikeloomError(f"Each point of a pose needs a name of its own, but they are {', '.join(names)}.")
        assign(self, times_s=times, positions=places, points=names, confidences=sureness, unit=unit, y_down=y_down)

    def __repr__(self) -> str:
        return f"Pose({len(self.times_s)} frames of {', '.join(self.points)})"
