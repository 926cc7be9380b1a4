"""Decides, for pairs of units, how much a synapse in each direction adds to the model of their correlogram."""

from collections.abc import Callable

import numpy as np

from spikeloom import Unit
from spikeloom.plugins.connectivity._pairs.arrays import Columns
from spikeloom.plugins.connectivity._pairs.baseline import Baseline
from spikeloom.plugins.connectivity._pairs.correlogram_model import BACKWARD, FORWARD, Correlograms, Fit
from spikeloom.plugins.connectivity._pairs.counting import lag_counts
from spikeloom.plugins.connectivity._pairs.pairs import Block, Pairs
from spikeloom.plugins.connectivity._pairs.templates import Templates
from spikeloom.toolbox import Flags, Floats, Integers

_BATCH = 16
_PROMISING = 9.0  # a pair whose best chi-squared is lower to first order is not fitted further
_SECOND_SYNAPSE = 12.0  # what a synapse must gain before it may help to explain the other side
_MOST_MISFIT = 12.0
_PATH_ERROR = 0.15  # the share of a predicted peak by which its shape may be wrong
_SIDES = (FORWARD, BACKWARD)
OffsetOfPair = Callable[[int, int], Floats]


class Detector:
    """Values come as arrays (pair, side). Lags run from the first unit of a pair to the second."""

    def __init__(self, pairs: Pairs, reach: int, min_latency_s: float, max_latency_s: float) -> None:
        self._pairs, self._reach, self._lags = pairs, reach, np.arange(-reach, reach + 1)
        self.lags_s = np.round(self._lags * pairs.bin_s, 12)
        self.templates = Templates(self.lags_s, min_latency_s, max_latency_s)
        self._baseline = Baseline(self.lags_s)
        self._index = {unit.name: index for index, unit in enumerate(pairs.units)}
        trains = (pairs.timeline(index, index).bins(unit) for index, unit in enumerate(pairs.units))
        self._autocorrelograms = np.array(
            [lag_counts(bins, bins, -reach, reach) / max(len(bins), 1) for bins in trains]
        )
        self._excess_autocorrelograms = self._autocorrelograms - self._autocorrelograms[:, -reach // 4 :].mean(
            axis=1, keepdims=True
        )
        self._autocorrelograms[:, reach], self._excess_autocorrelograms[:, reach] = 0, 1
        self.shapes = self.templates.convolved(self._excess_autocorrelograms)

    def learn(self, sample: Flags) -> None:
        """Learns from these pairs how supple the network's baselines are."""
        (sources, targets), columns = self._pairs.details(self._observe, sample)
        if columns and (rows := np.flatnonzero(columns["counts"].any(axis=1))).size:
            data = self._correlograms(
                {name: part[rows] for name, part in columns.items()}, sources[rows], targets[rows]
            )
            Fit(self._baseline, data, self.templates.handicaps).teach()

    def test(self, block: Block, offset_of: OffsetOfPair | None = None) -> Columns:
        """With ``offset_of``, the log of what other synapses do to each correlogram, all pairs are fitted in full."""
        observed, targets = self._observe(block), self._indices(block.targets)
        sources = np.full_like(targets, self._index[block.source.name])
        if offset_of:
            observed["offset"] += list(map(offset_of, sources, targets))
        parts = []
        for rows in np.array_split(np.arange(len(targets)), -(-len(targets) // _BATCH)):
            data = self._correlograms(
                {name: part[rows] for name, part in observed.items()}, sources[rows], targets[rows]
            )
            parts.append(self._judge(data, np.column_stack([sources, targets])[rows], offset_of is not None))
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        n_spikes = [(len(block.timeline.bins(block.source)), len(block.timeline.bins(unit))) for unit in block.targets]
        found["transmission_probability"] = found.pop("added") / np.maximum(n_spikes, 1)
        found["p_value"] = self.templates.p_value(found["statistic"])
        found["p_value"][self.templates.is_decoy[found["template"].astype(int)]] = 1
        for part in found.values():
            part[~observed["counts"].any(axis=1)] = np.nan
        if offset_of:
            return found | {"counts": np.where(observed["exposure"] > 0, observed["counts"], np.nan)}
        return {name: part for name, part in found.items() if part.ndim == 2}

    def _indices(self, units: list[Unit]) -> Integers:
        return np.array([self._index[unit.name] for unit in units])

    def _observe(self, block: Block) -> Columns:
        from scipy.ndimage import convolve1d

        timeline, source = block.timeline, block.timeline.bins(block.source)
        exposure = timeline.overlaps(self._lags) * (np.abs(self._lags) > block.blind)
        counts = np.array(
            [lag_counts(source, timeline.bins(unit), -self._reach, self._reach) for unit in block.targets]
        )
        offset = np.zeros_like(counts)
        if block.blind > 0:
            # Each spike of a burst hides its own stretch of the other unit, which would pass for inhibition.
            autocorrelograms = (
                self._autocorrelograms[self._index[block.source.name]]
                + self._autocorrelograms[self._indices(block.targets)]
            )
            offset -= convolve1d(autocorrelograms, np.r_[0.5, np.ones(2 * block.blind - 1), 0.5]) / 2
        exposure = np.tile(exposure / max(exposure.max(), 1), (len(counts), 1))
        return {"counts": counts * (exposure > 0), "exposure": exposure, "offset": offset}

    def _correlograms(self, observed: Columns, sources: Integers, targets: Integers) -> Correlograms:
        shapes = np.stack([self.shapes[sources], self.shapes[targets][..., ::-1]], axis=1)
        exposure = observed["exposure"] * np.exp(observed["offset"])
        return Correlograms(
            observed["counts"], exposure, observed["offset"], shapes, self._pairs.same_tetrode[sources, targets]
        )

    def _judge(self, data: Correlograms, units: Integers, in_full: bool) -> Columns:
        rough = Fit(self._baseline, data, self.templates.handicaps)
        templates, gains, statistics = np.stack([rough.search(side) for side in _SIDES], axis=2)
        found = self._describe(
            data, templates.astype(np.int64), np.maximum(gains, -1), np.stack([rough.expected] * 2, axis=1)
        )
        found["statistic"] = statistics
        if (rows := np.flatnonzero((statistics.max(axis=1) > _PROMISING) | in_full)).size:
            for name, part in self._compare(data[rows], units[rows]).items():
                found[name][rows] = part
        return found

    def _compare(self, data: Correlograms, units: Integers) -> Columns:
        start = Fit(self._baseline, data, self.templates.handicaps, smooth=True)
        alone = [start.refined([side]) for side in _SIDES]
        both = start.refined(_SIDES)
        cost_none, cost_both = start.refined([]).cost()[:, None], both.cost()[:, None]
        cost_alone = np.column_stack([fit.cost() for fit in alone])
        bursts = [
            self.templates.dispersion(alone[side].shapes[:, side], *self._excess_autocorrelograms[units.T])
            for side in _SIDES
        ]
        best = cost_alone.min(axis=1, keepdims=True)
        # A strong synapse never fits its template exactly. That is a reason to doubt only the other side.
        misfit = np.where(
            cost_alone == best, both.overdispersion(_MOST_MISFIT)[:, None], both.overdispersion()[:, None]
        )
        dispersion = np.maximum(np.column_stack(bursts), misfit) + _PATH_ERROR**2 * _offset_deviance(data, both)
        # The better side is tested against no synapse. The other, or both if both are needed, against the other alone.
        hurdle = _SECOND_SYNAPSE * dispersion
        single = (cost_alone == best) & (cost_both + hurdle > best)
        gained = np.where(
            single, cost_none - cost_alone, np.minimum(cost_alone[:, ::-1], cost_none - hurdle) - cost_both
        )

        def of_winner(read: Callable[[Fit, int], Floats | Integers]) -> Floats:
            parts = [np.where(single[:, side], read(alone[side], side).T, read(both, side).T).T for side in _SIDES]
            return np.stack(parts, axis=1)

        return self._describe(
            data,
            of_winner(lambda fit, side: fit.templates[:, side]).astype(np.int64),
            of_winner(lambda fit, side: fit.gains[:, side]),
            of_winner(lambda fit, side: fit.expected / fit.factors[:, side]),
        ) | {"statistic": np.maximum(gained, 0) / dispersion}

    def _describe(self, data: Correlograms, templates: Integers, gains: Floats, without: Floats) -> Columns:
        """``without`` is (pair, side, lag): the expected counts without that side's synapse."""
        convolved = np.take_along_axis(data.shapes, templates[..., None, None], axis=2)[:, :, 0]
        plain = self.templates.shapes[templates]
        plain[:, BACKWARD] = plain[:, BACKWARD, ::-1]
        seen = np.where(data.exposure[:, None] > 0, without, np.nan)
        return {
            "template": templates.astype(np.float64),
            "gain": gains,
            "added": gains * np.sum(without * plain, axis=2),
            "baseline": seen,
            "fitted": seen * np.maximum(1 + gains[..., None] * convolved, 0),
        }


def _offset_deviance(data: Correlograms, fit: Fit) -> Floats:
    """What each pair's predicted peaks would add if they were taken for synapses, as a column."""
    ratio, level = np.exp(data.offset), np.median(fit.expected, axis=1, keepdims=True) * (data.exposure > 0)
    return np.asarray(2 * np.sum(level * (ratio * data.offset - ratio + 1), axis=1, keepdims=True))
