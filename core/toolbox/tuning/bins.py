"""The samples of a series, sorted into bins."""

from copy import copy
from functools import cached_property
from math import prod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.errors import UsageError
from spikeloom.model.arrays import Flags, Floats, Integers
from spikeloom.model.series import Series


class SampleBins:
    """A bin for each sample of a series that counts. Spikes and occupancy both go by it, and so match.

    Use it for bins that edges cannot describe, such as the arms of a maze, and with a ``ShiftRing``.

    Args:
        series: Its samples say when, and for how long, the animal was in each bin.
        labels: For each sample the number of its bin, or -1 if it does not count.
        shape: The shape of the bins, which are numbered row by row.

    Example:
        >>> x = spikeloom.Series([0, 1, 2, 3], [5, 8, 60, 70], "cm", support=spikeloom.Intervals(-0.5, 3.5))
        >>> sides = SampleBins(x, x.values > 50, (2,))
        >>> sides.counts(sides.samples_of([0.1, 2.2, 2.9, 3.1])) / sides.occupancy_s
        array([0.5, 1.5])
    """

    def __init__(self, series: Series, labels: ArrayLike, shape: tuple[int, ...]) -> None:
        numbers = np.asarray(labels)
        if numbers.shape != (len(series),) or numbers.dtype.kind not in "biu":
            raise UsageError(
                f"Expected a whole number for each of {len(series)} samples, not {numbers.shape} of {numbers.dtype}."
            )
        numbers = numbers.astype(np.int64, copy=False)
        if (last := numbers.max(initial=-1)) >= prod(shape):
            raise UsageError(f"Bins of the shape {shape} are numbered from 0 to {prod(shape) - 1}, but one is {last}.")
        self.series = series
        self.labels: Integers = np.where((series.durations_s > 0) & (numbers >= 0), numbers, -1)
        self.shape = shape
        self.size = prod(shape)

    @cached_property
    def counted(self) -> Flags:
        """Whether each sample counts."""
        return self.labels >= 0

    @cached_property
    def occupancy_s(self) -> Floats:
        """The seconds spent in each bin."""
        return self.total(self.series.durations_s)

    def only(self, kept: Flags) -> Self:
        """The same bins, in which only the samples with a flag in ``kept`` count."""
        fewer = copy(self)
        for name in list(vars(fewer)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(fewer, name)
        fewer.labels = np.where(kept, self.labels, -1)
        return fewer

    def without_rare_bins(self, min_occupancy_s: float) -> Self:
        """The same bins, without the samples of those that were visited for under ``min_occupancy_s`` seconds."""
        if not min_occupancy_s:
            return self
        return self.only(long_enough(self.occupancy_s, min_occupancy_s).ravel()[self.labels])

    def total(self, per_sample: Floats) -> Floats:
        """The sum over each bin of ``per_sample``, which has a value for every sample."""
        return self._histogram(self.labels[self.counted], per_sample[self.counted])

    def mean(self, per_sample: Floats) -> Floats:
        """The mean of ``per_sample`` over the time spent in each bin; NaN in one that was never visited."""
        return self.total(per_sample * self.series.durations_s) / positive(self.occupancy_s)

    def samples_of(self, times_s: ArrayLike) -> Integers:
        """The sample nearest to each of ``times_s``, in seconds, without those that do not count."""
        return self.among(self.series.sample_of(times_s))

    def among(self, samples: Integers) -> Integers:
        """Those of the sample numbers ``samples`` that count; -1 stands for no sample."""
        samples = samples[samples >= 0]
        return samples[self.counted[samples]]

    def counts(self, samples: Integers) -> Floats:
        """How many of ``samples``, such as those of a unit's spikes, lie in each bin."""
        return self._histogram(self.labels[self.among(samples)], None)

    def _histogram(self, bins: Integers, weights: Floats | None) -> Floats:
        return np.bincount(bins, weights, self.size).astype(np.float64).reshape(self.shape)


def long_enough(occupancy_s: Floats, min_occupancy_s: float) -> Flags:
    return occupancy_s >= min_occupancy_s - 1e-6  # whatever the rounding


def positive(divisors: Floats) -> Floats:
    """NaN in place of what is not above 0, so that a quotient is NaN there."""
    return np.where(divisors > 0, divisors, np.nan)
