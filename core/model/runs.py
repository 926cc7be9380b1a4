"""Runs of consecutive true flags, by sample number."""

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Flags, Integers


def flags_to_runs(flags: ArrayLike) -> tuple[Integers, Integers]:
    """The index of the first flag of each run of true flags, and the index after its last.

    For samples with times, ``Intervals.from_flags`` gives the runs in seconds, and ends them at gaps.

    Args:
        flags: True or false for each sample.

    Example:
        >>> flags_to_runs([False, True, True, False, True])
        (array([1, 4]), array([3, 5]))
    """
    held = np.asarray(flags)
    if held.ndim != 1 or (held.size and held.dtype != bool):
        raise UsageError(f"Expected a list of flags, true or false, but got {held.shape} of {held.dtype}.")
    edges = np.flatnonzero(np.diff(held, prepend=False, append=False))
    return edges[::2], edges[1::2]


def runs_to_flags(firsts: ArrayLike, lasts: ArrayLike, size: int) -> Flags:
    """A flag for each sample, true within the runs. It is the reverse of ``flags_to_runs``.

    Args:
        firsts: The index of each run's first sample, in rising order.
        lasts: The index after each run's last sample. Runs must not overlap.
        size: The number of samples.

    Example:
        >>> runs_to_flags([1, 4], [3, 5], 5)
        array([False,  True,  True, False,  True])
    """
    lengths = np.diff(np.r_[0, np.column_stack([firsts, lasts]).ravel(), size]).astype(np.int64)
    if (lengths < 0).any():
        raise UsageError(f"Runs must be in order, without overlaps, and within the {size} samples.")
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
