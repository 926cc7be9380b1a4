"""How a result differs from another."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloom.model.result import Result

# Wide enough for another processor's rounding to pass through an iterative fit.
_RELATIVE, _OF_LARGEST = 1e-6, 1e-12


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
        yield name, np.c_[spans.starts_s, spans.stops_s]
    for unit in result.sorting.units if result.sorting else ():
        yield f"the unit {unit.name}", unit.times_s


def _unequal(stored: NDArray[Any], fresh: NDArray[Any]) -> NDArray[np.bool_]:
    if stored.dtype.kind not in "biuf" or fresh.dtype.kind not in "biuf":
        return np.asarray(stored.astype(str) != fresh.astype(str))
    stored, fresh = stored.astype(np.float64), fresh.astype(np.float64)
    largest = np.abs(stored[np.isfinite(stored)]).max(initial=0)
    return np.asarray(~np.isclose(stored, fresh, rtol=_RELATIVE, atol=_OF_LARGEST * largest, equal_nan=True))
