"""Two LEDs on one head: which is which, and the point between them."""

import numpy as np

from spikeloom.model.arrays import Flags, Floats

# A swap is repaired if it lasts less than about this. Beyond it the tracker's own labels are the better guess.
_LONGEST_SWAP_S = 10.0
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
    """The frames in which the LEDs changed labels: the Viterbi path with the fewest half turns and swapped frames."""
    swapped = np.zeros(len(times_s), bool)
    frames = np.flatnonzero(plausible_pairs(leds))
    axis = leds[frames, 0] - leds[frames, 1]
    axis /= np.linalg.norm(axis, axis=1, keepdims=True)
    agreement = np.sum(axis[1:] * axis[:-1], axis=1) * np.exp(-((np.diff(times_s[frames]) / _MEMORY_S) ** 2))
    if not (agreement < 0).any():
        return swapped
    frame_cost = 2 * float(np.median(np.diff(times_s))) / _LONGEST_SWAP_S
    # With two states, only the difference between their costs matters. The constant makes a doubtful flip stay.
    switch_costs = (agreement + 0.3).tolist()
    excess = frame_cost
    trail = []
    for switch in switch_costs:
        straight_switches, swapped_switches = excess + switch < 0, switch < excess
        trail.append((straight_switches, swapped_switches))
        excess = min(excess, switch) + frame_cost - min(0.0, excess + switch)
    states = [excess < 0]
    for switches in reversed(trail):
        states.append(states[-1] != switches[states[-1]])
    swapped[frames] = states[::-1]
    return swapped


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
