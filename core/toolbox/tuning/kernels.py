"""The compiled loops. Importing this module imports numba."""

import numpy as np
from numpy.typing import NDArray

from spikeloom.model.arrays import Floats, Integers
from spikeloom.toolbox.compiling import compiled


@compiled
def count_shifted(labels: NDArray[np.uint32], slots: NDArray[np.uint32], offsets: Integers, counts: Floats) -> None:
    """Fills each row of ``counts`` with the bins of the spikes' slots, moved by that row's offset.

    ``labels`` goes round twice, so no index needs wrapping. ``slots`` has a row per offset, or one for all.
    """
    for row in range(len(offsets)):
        moved, own, spikes = labels[offsets[row] :], counts[row], slots[row % len(slots)]
        for label in range(len(own)):
            own[label] = 0.0
        for spike in range(len(spikes)):
            own[moved[spikes[spike]]] += 1.0
