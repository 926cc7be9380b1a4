"""A rat foraging in a square box."""

from dataclasses import dataclass
from math import atan2, cos, exp, pi, remainder, sin, sqrt

import numpy as np

from spikeloom.model.arrays import Floats

FRAME_RATE_HZ = 50.0
_WALL_CM = 5.0  # nearer than this, it steers away
_STEERING_RAD_S = 8.0


@dataclass(frozen=True)
class Animal:
    """The true path, with the origin in a corner of the box, y up, and the heading not wrapped."""

    times_s: Floats
    x_cm: Floats
    y_cm: Floats
    heading_deg: Floats
    box_cm: float

    @property
    def duration_s(self) -> float:
        return len(self.times_s) / FRAME_RATE_HZ

    def at(self, times_s: Floats) -> "Animal":
        x, y, heading = (
            np.interp(times_s, self.times_s, series) for series in (self.x_cm, self.y_cm, self.heading_deg)
        )
        return Animal(times_s, x, y, heading, self.box_cm)


def forage(rng: np.random.Generator, duration_s: float, box_cm: float = 100.0, mean_speed_cm_s: float = 18.0) -> Animal:
    n_frames, step_s = round(duration_s * FRAME_RATE_HZ), 1 / FRAME_RATE_HZ
    # The length of a two-dimensional Gaussian process: smooth, never negative, and with the odd pause.
    speeds = np.hypot(_wander(rng, n_frames, 2.0), _wander(rng, n_frames, 2.0)) * mean_speed_cm_s / sqrt(pi / 2)
    turns = _wander(rng, n_frames, 0.3) * 1.8
    x, y, course = box_cm / 2, box_cm / 2, rng.uniform(0, 2 * pi)
    path = []
    for speed, turn in zip(speeds.tolist(), turns.tolist(), strict=True):
        path.append((x, y, course))
        inward = ((x < _WALL_CM) - (x > box_cm - _WALL_CM), (y < _WALL_CM) - (y > box_cm - _WALL_CM))
        away = remainder(atan2(inward[1], inward[0]) - course, 2 * pi) if any(inward) else 0.0
        course += step_s * (turn if abs(away) <= pi / 2 else _STEERING_RAD_S * (1 if away > 0 else -1))
        x = min(max(x + speed * step_s * cos(course), 0.0), box_cm)
        y = min(max(y + speed * step_s * sin(course), 0.0), box_cm)
    xs, ys, courses = np.array(path).T
    heading_deg = np.degrees(courses) + 12 * _wander(rng, n_frames, 1.0)  # the head sways about the course
    return Animal(np.arange(n_frames) / FRAME_RATE_HZ, xs, ys, heading_deg, box_cm)


def _wander(rng: np.random.Generator, n_frames: int, time_constant_s: float) -> Floats:
    """An Ornstein-Uhlenbeck process of variance 1."""
    from scipy.signal import lfilter

    memory = exp(-1 / FRAME_RATE_HZ / time_constant_s)
    kicks = rng.standard_normal(n_frames)
    kicks[1:] *= sqrt(1 - memory**2)
    return np.asarray(lfilter([1.0], [1.0, -memory], kicks), dtype=np.float64)
