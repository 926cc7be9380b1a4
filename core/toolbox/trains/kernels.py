"""The compiled loop of correlograms. Importing it imports numba."""

import numpy as np

from spikeloom.model.arrays import Floats, Integers
from spikeloom.toolbox.compiling import compiled


@compiled
def _in_order(times: Floats) -> bool:
    faults = 0
    for index in range(len(times) - 1):
        faults += not times[index] <= times[index + 1]
    return faults == 0 and (len(times) == 0 or bool(np.isfinite(times[0]) and np.isfinite(times[-1])))


@compiled
def add_lags(
    counts: Integers, source: Floats, target: Floats, bounds: Floats, start: float, width: float, later_only: bool
) -> bool:
    """Counts the lags within each row of ``bounds``, a start and a stop. False if a train is not sorted and finite."""
    if not (_in_order(source) and _in_order(target)):
        return False
    n_bins, per_width = len(counts), 1 / width
    for row in range(len(bounds)):
        sources = source[np.searchsorted(source, bounds[row, 0]) : np.searchsorted(source, bounds[row, 1])]
        targets = target[np.searchsorted(target, bounds[row, 0]) : np.searchsorted(target, bounds[row, 1])]
        # Unsigned indices spare the test for a negative one.
        first, last, one = np.uint64(0), np.uint64(len(targets)), np.uint64(1)
        for index, spike in enumerate(sources):
            if later_only:
                first = max(first, np.uint64(index + 1))
            while first < last and targets[first] - spike < start:
                first += one
            other = first
            while other < last:
                place = (targets[other] - spike - start) * per_width
                if not place < n_bins:
                    break
                counts[np.uint64(np.int64(place))] += 1
                other += one
    return True
