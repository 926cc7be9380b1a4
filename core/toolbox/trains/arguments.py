"""Checks of the arguments that the functions on spike trains share."""

from collections.abc import Iterable
from math import inf
from numbers import Real

from spikeloom.errors import UsageError
from spikeloom.model.spikes import Unit

_MOST_VALUES = 250_000_000  # 2 GB


def require_duration(name: str, value: object, *, zero: bool = False) -> None:
    if not isinstance(value, (float, Real)) or not 0 <= float(value) < inf or (value == 0 and not zero):
        raise UsageError(f"{name} must be a number of seconds {'from' if zero else 'above'} 0, not {value!r}.")


def require_room(n_values: float, remedy: str) -> None:
    if not n_values <= _MOST_VALUES:
        raise UsageError(f"This would need an array of {n_values:.3g} values; the limit is {_MOST_VALUES:,}. {remedy}")


def require_unit(name: str, value: object) -> None:
    if not isinstance(value, Unit):
        raise UsageError(
            f"{name} must be a Unit, not {type(value).__name__}. Take one from recording.units, or make one with "
            "spikeloom.Unit(name, times_s)."
        )


def listed_units(units: Unit | Iterable[Unit]) -> list[Unit]:
    given = list(units) if isinstance(units, Iterable) else [units]
    for unit in given:
        require_unit("Each of units", unit)
    return given


def whole_bins(span_s: float, bin_s: float) -> int:
    """How many bins fit into a span of lags."""
    require_duration("bin_s", bin_s)
    require_room(4 * span_s / bin_s, "Raise bin_s.")
    return int(span_s / bin_s + 1e-9)
