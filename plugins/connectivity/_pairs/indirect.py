"""What the synapses already found do to the correlogram of two other units.

A chain through a third unit, or a third unit that drives both, leaves a peak that could pass for a synapse.
"""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom.plugins.connectivity._pairs.arrays import Columns
from spikeloom.toolbox import Flags, Floats

if TYPE_CHECKING:
    from spikeloom.plugins.connectivity._pairs.detector import Detector


class IndirectPaths:
    """``found`` are the synapses, and ``values`` what was fitted to them, both as (source, target)."""

    def __init__(self, detector: "Detector", found: Flags, values: Columns, n_spikes: Floats) -> None:
        self._detector, self._values, self._n_spikes = detector, values, n_spikes
        self._sizes = np.where(found, np.abs(values["transmission_probability"]) * n_spikes[:, None], 0)

    def log_factor(self, first: int, second: int) -> Floats:
        """At each lag from the first unit to the second, to second order in the synapses."""
        change = self._onwards(first, second) + self._onwards(second, first)[::-1]
        return np.log1p(np.maximum(change, -0.8))

    def _onwards(self, source: int, target: int) -> Floats:
        """The chains from the source to the target, and the forks that reach the source first."""
        # A path moves fewer spikes than either of its legs. Without this rule, a false edge could explain a true one.
        legs, peaks_s = self._sizes > self._sizes[source, target], self._detector.templates.peak_lags_s
        change = np.zeros(len(self._detector.lags_s))
        for third in np.flatnonzero(legs[source] & legs[:, target]).tolist():
            change += np.convolve(self._added(source, third), self._gain(third, target), mode="same")
        for third in np.flatnonzero(legs[:, source] & legs[:, target]).tolist():
            to_source, to_target = ((peaks_s[self._template(third, unit)], unit) for unit in (source, target))
            if to_source < to_target:
                before = self._added(third, source)[::-1] * self._n_spikes[third] / self._n_spikes[source]
                change += np.convolve(before, self._gain(third, target), mode="same")
        return change

    def _template(self, source: int, target: int) -> int:
        return int(self._values["template"][source, target])

    def _gain(self, source: int, target: int) -> Floats:
        """The relative change in the target's rate around a spike of the source."""
        template = self._template(source, target)
        return np.asarray(self._values["gain"][source, target] * self._detector.shapes[source, template])

    def _added(self, source: int, target: int) -> Floats:
        """The target's extra spikes around a spike of the source."""
        template = self._template(source, target)
        shape = self._detector.shapes[source, template] / self._detector.templates.shapes[template].sum()
        return np.asarray(self._values["transmission_probability"][source, target] * shape)
