"""A rat that forages in a box or a cylinder, circles along a wall, or runs up and down a track."""

from dataclasses import dataclass
from math import atan2, cos, exp, hypot, pi, remainder, sin, sqrt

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

    @property
    def velocity_cm_s(self) -> Floats:
        """Along x and y, (2, time)."""
        return np.array([np.gradient(series, self.times_s) for series in (self.x_cm, self.y_cm)])

    def at(self, times_s: Floats) -> "Animal":
        x, y, heading = (
            np.interp(times_s, self.times_s, series) for series in (self.x_cm, self.y_cm, self.heading_deg)
        )
        return Animal(times_s, x, y, heading, self.box_cm)


def forage(
    rng: np.random.Generator,
    duration_s: float,
    box_cm: float = 100.0,
    mean_speed_cm_s: float = 18.0,
    *,
    cylinder: bool = False,
) -> Animal:
    """In a square box, or in the cylinder that fits into it."""
    n_frames, step_s = round(duration_s * FRAME_RATE_HZ), 1 / FRAME_RATE_HZ
    speeds = _speeds(rng, n_frames, mean_speed_cm_s)
    turns = _wander(rng, n_frames, 0.3) * 1.8
    x, y, course = box_cm / 2, box_cm / 2, rng.uniform(0, 2 * pi)
    path, half = [], box_cm / 2
    for speed, turn in zip(speeds.tolist(), turns.tolist(), strict=True):
        path.append((x, y, course))
        inward: tuple[float, float]
        if cylinder:
            inward = (half - x, half - y) if hypot(x - half, y - half) > half - _WALL_CM else (0, 0)
        else:
            inward = ((x < _WALL_CM) - (x > box_cm - _WALL_CM), (y < _WALL_CM) - (y > box_cm - _WALL_CM))
        away = remainder(atan2(inward[1], inward[0]) - course, 2 * pi) if any(inward) else 0.0
        course += step_s * (turn if abs(away) <= pi / 2 else _STEERING_RAD_S * (1 if away > 0 else -1))
        x = min(max(x + speed * step_s * cos(course), 0.0), box_cm)
        y = min(max(y + speed * step_s * sin(course), 0.0), box_cm)
        if cylinder and (radius := hypot(x - half, y - half)) > half:
            x, y = half + (x - half) * half / radius, half + (y - half) * half / radius
    xs, ys, courses = np.array(path).T
    heading_deg = np.degrees(courses) + 12 * _wander(rng, n_frames, 1.0)  # the head sways about the course
    return Animal(np.arange(n_frames) / FRAME_RATE_HZ, xs, ys, heading_deg, box_cm)


def circle_the_wall(
    rng: np.random.Generator, duration_s: float, box_cm: float = 100.0, sway_deg: float = 35.0
) -> Animal:
    """Always counter-clockwise, in the outer part of a cylinder, so that place all but gives the heading away."""
    n_frames = round(duration_s * FRAME_RATE_HZ)
    radius_cm = box_cm * (0.35 + 0.15 * np.tanh(_wander(rng, n_frames, 20.0)))
    around = np.cumsum(_speeds(rng, n_frames, 18.0) / radius_cm) / FRAME_RATE_HZ
    x, y = box_cm / 2 + radius_cm * np.array([np.cos(around), np.sin(around)])
    heading_deg = np.degrees(around) + 90 + sway_deg * _wander(rng, n_frames, 1.0)
    return Animal(np.arange(n_frames) / FRAME_RATE_HZ, x, y, heading_deg, box_cm)


def shuttle(rng: np.random.Generator, duration_s: float, length_cm: float = 200.0) -> Animal:
    """Up and down a track along x, from 0 to ``length_cm``, fastest in the middle."""
    n_frames = round(duration_s * FRAME_RATE_HZ)
    phase = np.cumsum(_speeds(rng, n_frames, 30.0)) / FRAME_RATE_HZ * pi / length_cm
    x, y = length_cm * (1 - np.cos(phase)) / 2, 5 + np.tanh(_wander(rng, n_frames, 2.0))
    heading_deg = 90 - 90 * np.tanh(8 * np.sin(phase)) + 12 * _wander(rng, n_frames, 1.0)
    return Animal(np.arange(n_frames) / FRAME_RATE_HZ, x, y, heading_deg, length_cm)


def drift(rng: np.random.Generator, animal: Animal, log_sd: float, time_constant_s: float) -> Floats:
    """For each frame a factor that wanders about a mean of 1, whatever the animal does."""
    return np.exp(log_sd * _wander(rng, len(animal.times_s), time_constant_s) - log_sd**2 / 2)


def _speeds(rng: np.random.Generator, n_frames: int, mean_cm_s: float) -> Floats:
    """The length of a two-dimensional Gaussian process: smooth, never negative, and with the odd pause."""
    return np.asarray(np.hypot(_wander(rng, n_frames, 2.0), _wander(rng, n_frames, 2.0)) * mean_cm_s / sqrt(pi / 2))


def _wander(rng: np.random.Generator, n_frames: int, time_constant_s: float) -> Floats:
    """An Ornstein-Uhlenbeck process of variance 1."""
    from scipy.signal import lfilter

    memory = exp(-1 / FRAME_RATE_HZ / time_constant_s)
    kicks = rng.standard_normal(n_frames)
    kicks[1:] *= sqrt(1 - memory**2)
    return np.asarray(lfilter([1.0], [1.0, -memory], kicks), dtype=np.float64)
