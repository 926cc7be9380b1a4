"""Two LEDs on one head: which is which, and the point between them."""

import numpy as np

from spikeloom.model.arrays import Flags, Floats

# Costs are in half turns of the head. In a resting animal, a swap of more than some 7 s is left as the tracker has it.
_DISTRUST_PER_S = 0.3
_RELUCTANCE = 0.3  # of any change of labels, so that a doubtful one is not made
# How long the head's direction says something about its direction later on.
_MEMORY_S = 0.25


def plausible_pairs(leds: Floats) -> Flags:
    """The frames in which both LEDs were seen, neither merged into one spot nor too far apart to be on one head."""
    separation = np.linalg.norm(leds[:, 0] - leds[:, 1], axis=1)
    if not (separation > 0).any():
        return np.zeros(len(leds), bool)
    usual = float(np.median(separation[separation > 0]))
    return np.asarray((separation > usual / 5) & (separation < usual * 3))


def find_swaps(times_s: Floats, leds: Floats) -> Flags:
    """The frames in which the LEDs changed labels.

    It is the Viterbi path that weighs three things: a head makes no sudden half turns, the tracker is mostly right, and
    a running animal holds its LEDs at a steady angle to its course.
    """
    swapped = np.zeros(len(times_s), bool)
    frames = np.flatnonzero(plausible_pairs(leds))
    if len(frames) < 2:
        return swapped
    times, (first, second) = times_s[frames], (leds[frames] @ [1, 1j]).T  # points as complex numbers
    axis = (first - second) / abs(first - second)
    agreement = np.real(axis[1:] * axis[:-1].conj()) * np.exp(-((np.diff(times) / _MEMORY_S) ** 2))
    centre = (first + second) / 2
    stride = np.interp(times + _MEMORY_S, times, centre) - np.interp(times - _MEMORY_S, times, centre)
    # Moving by the LEDs' own separation in that time counts as running.
    bearing = axis * stride.conj() / np.maximum(abs(stride), np.median(abs(first - second)))
    usual = np.sum(bearing) / max(np.sum(abs(bearing)), 1.0)
    swap_costs = (_DISTRUST_PER_S + np.real(bearing * usual.conj())) * np.median(np.diff(times_s))
    swapped[frames] = _cheapest_states(swap_costs.tolist(), (agreement + _RELUCTANCE).tolist())
    return swapped


def _cheapest_states(swap_costs: list[float], switch_costs: list[float]) -> list[bool]:
    excess = swap_costs[0]  # with two states, only the difference between their costs matters
    trail = []
    for swap, switch in zip(swap_costs[1:], switch_costs, strict=True):
        trail.append((excess + switch < 0, switch < excess))  # whether each state is best reached by a switch
        excess = min(excess, switch) + swap - min(0.0, excess + switch)
    states = [excess < 0]
    for switches in reversed(trail):
        states.append(states[-1] != switches[states[-1]])
    return states[::-1]


def midpoints(times_s: Floats, leds: Floats) -> Floats:
    """The point between the LEDs. Where one is lost, the other stands in, offset so that the path does not jump."""
    first, second = leds[:, 0], leds[:, 1]
    paired = plausible_pairs(leds)
    half = np.zeros_like(first)
    if paired.any():
        known_s = times_s[paired]
        for axis in range(2):
            half[:, axis] = np.interp(times_s, known_s, (first - second)[paired, axis] / 2)
        following = np.searchsorted(known_s, times_s).clip(max=len(known_s) - 1)
        age_s = np.minimum(abs(known_s[following] - times_s), abs(known_s[(following - 1).clip(min=0)] - times_s))
        half *= np.exp(-((age_s / (4 * _MEMORY_S)) ** 2))[:, None]
    return np.where(np.isfinite(first), first - half, second + half)
