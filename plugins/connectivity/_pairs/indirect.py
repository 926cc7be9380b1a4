"""What the synapses already found do to the correlogram of two other units.

A chain through a third unit, or a third unit that drives both, leaves a peak that could pass for a synapse.
"""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom.numerics import Flags, Floats
from spikeloom.plugins.connectivity._pairs.arrays import Columns

if TYPE_CHECKING:
    from spikeloom.plugins.connectivity._pairs.detector import Detector


class IndirectPaths:
    """``found`` are the synapses, and ``values`` what was fitted to them, both as (source, target)."""

    def __init__(self, detector: "Detector", found: Flags, values: Columns, n_spikes: Floats) -> None:
        self._detector, self._found, self._values, self._n_spikes = detector, found, values, n_spikes

    def log_factor(self, first: int, second: int) -> Floats:
        """At each lag from the first unit to the second, to second order in the synapses."""
        found = self._found
        change = np.zeros(len(self._detector.lags_s))
        for third in np.flatnonzero(found[first] & found[:, second]).tolist():
            change += np.convolve(self._added(first, third), self._gain(third, second), mode="same")
        for third in np.flatnonzero(found[second] & found[:, first]).tolist():
            change += np.convolve(self._added(second, third), self._gain(third, first), mode="same")[::-1]
        for third in np.flatnonzero(found[:, first] & found[:, second]).tolist():
            before = self._added(third, first)[::-1] * self._n_spikes[third] / self._n_spikes[first]
            change += np.convolve(before, self._gain(third, second), mode="same")
        return np.log1p(np.maximum(change, -0.8))

    def _gain(self, source: int, target: int) -> Floats:
        """The relative change in the target's rate around a spike of the source."""
        template = int(self._values["template"][source, target])
        return np.asarray(self._values["gain"][source, target] * self._detector.shapes[source, template])

    def _added(self, source: int, target: int) -> Floats:
        """The target's extra spikes around a spike of the source."""
        template = int(self._values["template"][source, target])
        shape = self._detector.shapes[source, template] / self._detector.templates.shapes[template].sum()
        return np.asarray(self._values["transmission_probability"][source, target] * shape)
