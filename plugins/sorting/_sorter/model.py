"""Learns the templates from a sample of the spikes, and labels any spike with one of them."""

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals, Whole, thinned
from spikeloom.plugins.sorting._sorter import mixture, splitting
from spikeloom.plugins.sorting._sorter.alignment import Aligner, shifting
from spikeloom.plugins.sorting._sorter.overlaps import LaggedTemplates
from spikeloom.plugins.sorting._sorter.space import Space
from spikeloom.plugins.sorting._sorter.spikes import Spikes, trends_at
from spikeloom.toolbox import Flags

UNEXPLAINED = -1
_ROUNDS = 2
_SLIP = 0.03  # of the width of a spike
_MOST_IN_BANK = 40
# What a second spike must save in squared residual: about twice the log of the ways in which one could be placed.
_OVERLAP_COST = 20.0
_LEFT_BY_OVERLAP = 0.2  # as a share of the squared residual beyond the usual
# The share of a cluster's spikes that must be expected to be its own. More is asked of one whose template does not
# fit them better, by _OWN_SHAPE in squared residual, than those of larger clusters do.
_PURITY, _PURITY_OF_LOOKALIKES, _OWN_SHAPE = 0.75, 0.88, 3.0


class Model:
    """``clusters`` are the rows of the sample that each of ``templates`` has. Overlapping spikes are in none."""

    def __init__(self, waveforms: Reals, times_s: Reals, rng: np.random.Generator) -> None:
        everyone = np.arange(len(waveforms))
        self._span_s = (float(times_s[0]), float(times_s[-1]))
        self.aligner = Aligner(waveforms[thinned(everyone, 5000)])
        self.aligned, self._shifts = self.aligner.aligned(waveforms)
        self.space = Space(self.aligned, rng)
        self._trends = trends_at(times_s, self._span_s)
        self.spikes = self._spikes(self.space.features(self.aligned))
        self.clusters: list[Whole] = [everyone]
        for remaining in reversed(range(_ROUNDS)):
            self.clusters = [leaf for rows in self.clusters for leaf in splitting.split(self.spikes, rows)]
            self._refine(1)
            self._prune()
            self.clusters = splitting.joined(self.spikes, self.clusters, fitted=True)
            self._refine(2)
            if remaining:
                self.spikes = self._spikes(self.space.whiten(self.spikes.features, self._residuals()))
        self._prune()
        self._refine(1)
        self.bank = self._bank()
        self._usual_shifts = np.array([np.median(self._shifts[rows]) for rows in self.clusters])
        self._usual = self._usual_distances()

    def label(self, waveforms: Reals, times_s: Reals) -> Whole:
        """The template of each spike, or UNEXPLAINED."""
        aligned, shifts = self.aligner.aligned(waveforms)
        features = self.space.features(aligned)
        labels, squared = self._nearest(features, trends_at(times_s, self._span_s))
        doubtful = np.flatnonzero(squared > self._usual[labels] + _OVERLAP_COST)
        pairs = self.bank.pairs(features[doubtful])
        overlapped = pairs.cost + _OVERLAP_COST < squared[doubtful]
        # Of two overlapping spikes, the waveform belongs to the one that lies where a trigger would put it.
        offsets = np.abs(pairs.lags + shifts[doubtful, None] - self._usual_shifts[pairs.templates])
        triggers = pairs.templates[np.arange(len(doubtful)), offsets.argmin(axis=1)]
        overlapped &= offsets.min(axis=1) < self.aligner.width
        # Two templates fit any odd waveform better than one. They overrule it only if they leave little unexplained.
        usual = self._usual[labels[doubtful]]
        explained = overlapped & (pairs.cost - usual < _LEFT_BY_OVERLAP * (squared[doubtful] - usual))
        labels[doubtful[explained]] = triggers[explained]
        squared[doubtful[overlapped]] = pairs.cost[overlapped]
        lengths = np.square(features).sum(axis=1)
        labels[(squared > 3 * self._usual[labels] + _OVERLAP_COST) & (squared > lengths / 2)] = UNEXPLAINED
        return labels

    def next_best(self, index: int) -> int:
        """Which of the larger clusters would get the most of this one's spikes."""
        rows, larger = thinned(self.clusters[index], 500), self.templates[:index]
        squared = mixture.squared_distances(larger, self.spikes.features[rows], self._trends[rows])
        return int(np.bincount(mixture.log_odds(larger, squared).argmax(axis=0)).argmax())

    def mean_waveform(self, rows: Whole) -> Reals:
        return np.asarray(self.aligned[thinned(rows, 1000)].mean(axis=0))

    def misfits(self, rows: Whole, template: mixture.Template) -> Reals:
        """Squared residuals about a template, after allowing for drift, height and alignment."""
        deviations = template.deviations(self.spikes.features[rows], self._trends[rows])
        free = np.linalg.qr(np.column_stack([template.mean, template.mean @ self.spikes.slip]))[0]
        return np.asarray(np.square(deviations).sum(axis=1) - np.square(deviations @ free).sum(axis=1))

    def _spikes(self, features: Reals) -> Spikes:
        rows, n_samples = thinned(np.arange(len(features)), 3000), self.aligned.shape[2]
        slopes = self.space.features(self.aligned[rows] @ (shifting(n_samples, 0.5) - shifting(n_samples, -0.5)))
        slope = np.linalg.lstsq(features[rows], slopes)[0]
        return Spikes(features, self._trends, _SLIP * self.aligner.width * slope)

    def _residuals(self) -> Reals:
        samples = [thinned(rows, 1500) for rows in self.clusters]
        return np.concatenate(
            [
                template.deviations(self.spikes.features[rows], self._trends[rows])
                for template, rows in zip(self.templates, samples, strict=True)
            ]
        )

    def _refine(self, rounds: int) -> None:
        templates, clusters = mixture.refined(self.spikes, self.clusters, rounds, splitting.SMALLEST)
        order = np.argsort([-len(rows) for rows in clusters], kind="stable")
        self.templates, self.clusters = [templates[index] for index in order], [clusters[index] for index in order]

    def _bank(self) -> LaggedTemplates:
        means = [self.mean_waveform(rows) for rows in self.clusters[:_MOST_IN_BANK]]
        return LaggedTemplates(np.array(means), self.aligner, self.space)

    def _nearest(self, features: Reals, trends: Reals) -> tuple[Whole, Reals]:
        squared = mixture.squared_distances(self.templates, features, trends)
        labels = mixture.log_odds(self.templates, squared).argmax(axis=0)
        return labels, squared[labels, np.arange(len(labels))]

    def _usual_distances(self) -> Reals:
        samples = [thinned(rows, 500) for rows in self.clusters]
        return np.array(
            [
                np.median(mixture.squared_distances([template], self.spikes.features[rows], self._trends[rows]))
                for template, rows in zip(self.templates, samples, strict=True)
            ]
        )

    def _dissolve_spurious(self, bank: LaggedTemplates) -> Flags:
        """Takes away the templates that are two others overlapping, or a fringe of another. Says which are left."""
        members = thinned(np.sort(np.concatenate(self.clusters)), 30_000)
        # Alignment flattens a cloud onto a curved sheet, so narrow axes would make any two parts of it look pure.
        widened = [template.widened() for template in self.templates]
        squared = mixture.squared_distances(widened, self.spikes.features[members], self._trends[members])
        odds = mixture.log_odds(widened, squared)
        chances = np.exp((odds - odds.max(axis=0)).clip(min=-60).astype(np.float64))
        kept, missed = np.ones(len(self.clusters), bool), np.full(len(self.clusters), np.inf)
        for index in range(1, len(kept)):
            larger = np.flatnonzero(kept[: min(index, _MOST_IN_BANK)])
            rows = thinned(self.clusters[index], 40)
            cost = bank.pairs(self.spikes.features[rows], larger, staggered=True).cost
            saved = np.median(np.min([self.misfits(rows, self.templates[other]) for other in larger], axis=0) - cost)
            missed[index] = np.median(cost - self.misfits(rows, self.templates[index]))
            kept[index] = saved < _OVERLAP_COST / 2 or missed[index] > max(_OVERLAP_COST / 2, 0.15 * saved)
        # The smallest go first, as each that goes makes its neighbours purer.
        for index in np.flatnonzero(kept)[:0:-1]:
            shares = chances[index] / (kept @ chances)
            purity = np.square(shares).sum() / shares.sum()
            kept[index] = purity > (_PURITY if missed[index] > _OWN_SHAPE else _PURITY_OF_LOOKALIKES)
        self.templates = [template for template, keep in zip(self.templates, kept, strict=True) if keep]
        self.clusters = [rows for rows, keep in zip(self.clusters, kept, strict=True) if keep]
        return kept

    def _prune(self) -> None:
        """Dissolves spurious clusters, and sets aside the spikes that overlap another."""
        bank, rows = self._bank(), np.sort(np.concatenate(self.clusters))
        parts = np.flatnonzero(self._dissolve_spurious(bank)[:_MOST_IN_BANK])
        features = self.spikes.features[rows]
        labels, squared = self._nearest(features, self._trends[rows])
        doubtful = np.flatnonzero(squared > self._usual_distances()[labels] + 1.5 * _OVERLAP_COST)
        cost = bank.pairs(features[doubtful], parts, staggered=True).cost
        labels[doubtful[cost + _OVERLAP_COST < 0.7 * squared[doubtful]]] = UNEXPLAINED
        self.clusters = [rows[labels == label] for label in np.unique(labels[labels != UNEXPLAINED])]
