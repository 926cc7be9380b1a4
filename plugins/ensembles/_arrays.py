"""An array type, and labels."""

import numpy as np
from numpy.typing import NDArray

from spikeloom.toolbox import Integers

Singles = NDArray[np.float32]


def by_size(labels: Integers) -> Integers:
    """The same groups, numbered from 0 for the largest. Equal ones go by their first member, and -1 stays."""
    names, firsts, sizes = np.unique(labels[labels >= 0], return_index=True, return_counts=True)
    numbers = np.full(labels.max(initial=0) + 2, -1)
    numbers[names[np.lexsort((firsts, -sizes))]] = np.arange(len(names))
    return numbers[labels]
