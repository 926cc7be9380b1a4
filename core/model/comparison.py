"""How a result differs from another."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.model.result import Result

# Wide enough for another processor's rounding to pass through an iterative fit.
_RELATIVE, _OF_LARGEST = 1e-6, 1e-12
_ROUND_S = 10_000


def differences(stored: Result, fresh: Result) -> list[str]:
    """In words. What only ``fresh`` has does not count, since a version may gain columns."""
    theirs, found = dict(_parts(fresh)), []
    for name, values in _parts(stored):
        if name not in theirs:
            found.append(f"{name} is no longer given")
        elif values.shape != theirs[name].shape:
            found.append(f"{name} has {values.size:,} values, but {theirs[name].size:,} on the rerun")
        elif (unequal := _unequal(values, theirs[name])).any():
            was, now = (side[unequal][:1].tolist()[0] for side in (values, theirs[name]))
            found.append(
                f"{name} differs in {unequal.sum():,} of {values.size:,} values, as in {was!r} against {now!r}"
            )
    return found


def _parts(result: Result) -> Iterator[tuple[str, NDArray[Any]]]:
    for table, columns in result._columns.items():
        for name, column in columns.items():
            if name != "reason":  # its wording may improve
                yield f"{table}/{name}".lstrip("/"), column.values
    for name, array in result.arrays.items():
        yield name, np.concatenate([[], *array.values]) if array.ragged else array.values
        yield from ((f"{name}/{axis}", points) for axis, points in array.axes.items())
    for name, spans in result.intervals.items():
        yield from _times(name, np.c_[spans.starts_s, spans.stops_s])
    for name, series in result.series.items():
        yield name, series.values
        yield from _times(f"{name}/time_s", series.times_s)
        yield from _times(f"{name}/support", np.c_[series.support.starts_s, series.support.stops_s])
        yield f"{name}/unit", np.array([series.unit, *series.columns, "circular" if series.circular else "linear"])
    for name, rows in result.interval_tables.items():
        yield from _times(name, np.c_[rows.starts_s, rows.stops_s])
        yield from ((f"{name}/{heading}", values) for heading, values in rows.columns.items())
    for unit in result.sorting.units if result.sorting else ():
        yield f"the unit {unit.name}", unit.times_s
        yield from ((f"{heading} of the unit {unit.name}", np.array([cell])) for heading, cell in unit.columns.items())
        if unit.mean_waveform_v is not None:
            yield f"the mean waveform of the unit {unit.name}", unit.mean_waveform_v


def _times(name: str, times_s: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """A relative tolerance is half an hour on Unix times, so the times are also compared from a round origin."""
    yield name, times_s
    if times_s.size and (origin_s := times_s.min() // _ROUND_S * _ROUND_S) > 0:
        yield f"{name}, from {origin_s:.0f} s on,", times_s - origin_s


def _unequal(stored: NDArray[Any], fresh: NDArray[Any]) -> NDArray[np.bool_]:
    if stored.dtype.kind not in "biuf" or fresh.dtype.kind not in "biuf":
        return np.asarray(stored.astype(str) != fresh.astype(str))
    stored, fresh = stored.astype(np.float64), fresh.astype(np.float64)
    largest = np.abs(stored[np.isfinite(stored)]).max(initial=0)
    return np.asarray(~np.isclose(stored, fresh, rtol=_RELATIVE, atol=_OF_LARGEST * largest, equal_nan=True))
