"""The test of any statistic of a unit against its own train, shifted in time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from spikeloom.errors import CannotCompute, UsageError, unknown
from spikeloom.model.arrays import Floats, frozen
from spikeloom.model.intervals import Intervals
from spikeloom.model.spikes import ALWAYS, Unit
from spikeloom.toolbox.shifts import MIN_SHIFT_S, GaplessClock, draw_shifts_s, require_shuffles
from spikeloom.toolbox.significance import monte_carlo_p


@dataclass(frozen=True, eq=False, repr=False)
class ShiftTest:
    """What ``shift_test`` returns.

    Attributes:
        observed: The statistic of the real train.
        null: That of each shifted train; NaN where it could not be computed.
        p_value: (b + 1) / (m + 1), where b of the m shifted trains that have a value are at least as extreme. It is
            NaN if the real train has no value, or no shifted one has.
    """

    observed: float
    null: Floats
    p_value: float

    def __repr__(self) -> str:
        return f"ShiftTest(observed={self.observed:.4g}, p_value={self.p_value:.3g}, {len(self.null)} shifts)"


def shift_test(
    unit: Unit,
    statistic: Callable[[Unit], float],
    *,
    n: int,
    rng: np.random.Generator | int,
    tail: Literal["upper", "lower"] = "upper",
    min_shift_s: float = MIN_SHIFT_S,
) -> ShiftTest:
    """Tests whether a statistic of a unit is more extreme than that of its own train, shifted in time.

    The whole train moves around the unit's support, as if the gaps were closed and the ends joined. That keeps its
    spike count, bursts and drift, and breaks its tie to everything else.

    Args:
        unit: The unit. One that belongs to no recording and was given no ``support`` is taken to have been observed
            from its first spike until one mean interval after its last. Give it a support if it had gaps.
        statistic: Takes a unit, which differs from ``unit`` only in its sorted spike times, and returns a number. A
            shifted train for which it returns NaN or raises ``CannotCompute`` is left out of both counts of the
            p-value, so it is never evidence for the real one.
        n: How many shifted trains to try. The p-value cannot fall below 1 / (n + 1).
        rng: The source of randomness, or a seed. In an analysis, give ``context.rng(unit)``.
        tail: Whether large values are extreme ("upper") or small ones ("lower").
        min_shift_s: The least shift in seconds, either way round. The usual 20 s calls too many drifting units tuned.

    Returns:
        ``.observed``, ``.null`` and ``.p_value``.

    Raises:
        CannotCompute: If the support is too short for such shifts, or ``statistic`` raises it for the real train.

    Example:
        >>> cues_s = np.sort(rng.uniform(0, 600, 40))
        >>> unit = spikeloom.Unit("a", cues_s + 0.05, support=spikeloom.Intervals(0, 601))
        >>> after_cues = spikeloom.Intervals(cues_s, cues_s + 0.1)
        >>> shift_test(unit, lambda unit: after_cues.contains(unit.times_s).sum(), n=99, rng=rng)
        ShiftTest(observed=40, p_value=0.01, 99 shifts)
    """
    if not isinstance(unit, Unit):
        raise UsageError(f"Expected a Unit, not {type(unit).__name__}. Make one with spikeloom.Unit(name, times_s).")
    if not callable(statistic):
        raise UsageError(f"statistic must be a function that takes a unit, not {type(statistic).__name__}.")
    if tail not in ("upper", "lower"):
        raise unknown("tail", tail, ("upper", "lower"))
    require_shuffles(n)
    if not (observed_spikes := unit.support.contains(unit.times_s)).all():
        unit = replace(unit, times_s=unit.times_s[observed_spikes])
    clock = GaplessClock(_bounded_support(unit))
    shifts_s = draw_shifts_s(np.random.default_rng(rng), clock.duration_s, n, min_shift_s)
    observed, elapsed_s = _number(statistic(unit)), clock.elapsed_s(unit.times_s)
    null = np.full(n, np.nan)
    for index, shift_s in enumerate(shifts_s.tolist()):
        try:
            null[index] = _number(statistic(replace(unit, times_s=clock.rotated_s(elapsed_s, shift_s))))
        except CannotCompute:
            continue
    return ShiftTest(observed, frozen(null), monte_carlo_p(observed, null, tail))


def _bounded_support(unit: Unit) -> Intervals:
    """The support, with the train's own ends in place of those that are only the placeholder's."""
    support, times_s = unit.support, unit.times_s
    open_start, open_stop = ALWAYS.starts_s[0] in support.starts_s, ALWAYS.stops_s[0] in support.stops_s
    if not (open_start or open_stop):
        return support
    if len(times_s) < 2:
        raise CannotCompute("A unit without a support needs two spikes to say when it was observed")
    stop_s = times_s[-1] + (times_s[-1] - times_s[0]) / (len(times_s) - 1)
    own = Intervals(times_s[0] if open_start else ALWAYS.starts_s, stop_s if open_stop else ALWAYS.stops_s)
    return support.intersect(own)


def _number(value: object) -> float:
    number = np.asarray(value)
    if number.size != 1 or number.dtype.kind not in "biuf":
        shown = f"{type(value).__name__} of the shape {number.shape}" if number.ndim else repr(value)
        raise UsageError(f"statistic must return one real number, not {shown}.")
    return float(number.item())
