"""Explains a waveform as the sum of two templates, each at a lag of its own."""

from typing import NamedTuple

import numpy as np

from spikeloom.plugins.sorting._arrays import Reals, Whole
from spikeloom.plugins.sorting._sorter.alignment import Aligner, shifting
from spikeloom.plugins.sorting._sorter.space import Space
from spikeloom.toolbox import compiled

_MOST_ATOMS = 4000
_STEPS_PER_WIDTH = 16
_HEIGHT_PRECISION = 1 / 0.15**2
_STARTS = 3
_BLOCK = 1000


class Pairs(NamedTuple):
    """``cost`` is the squared residual plus a penalty for odd heights. The others are (spike, 2)."""

    cost: Reals
    templates: Whole
    lags: Reals


class LaggedTemplates:
    """Mean waveforms, (template, wire, sample), as features at every lag at which they show."""

    def __init__(self, waveforms: Reals, aligner: Aligner, space: Space) -> None:
        n_templates, _, n_samples = waveforms.shape
        earliest, latest = aligner.peak - n_samples, n_samples - aligner.peak + aligner.width / 2
        step = max(aligner.width / _STEPS_PER_WIDTH, (latest - earliest) * n_templates / _MOST_ATOMS)
        self.lags = step * np.arange(int(earliest / step), int(latest / step) + 1)
        self._width = aligner.width
        samples = np.arange(n_samples)
        moved = []
        for lag in self.lags:
            # What lies past the ends of a template is not known, and is taken to fade.
            beyond = np.maximum(lag - samples, samples - lag - (n_samples - 1)).clip(min=0)
            fading = np.exp(-2 * beyond / aligner.width).astype(np.float32)
            moved.append(space.features(waveforms @ (shifting(n_samples, -lag) * fading)))
        self.atoms = np.stack(moved, axis=1)
        self._flat = self.atoms.reshape(-1, self.atoms.shape[2])
        self._gram = self._flat @ self._flat.T

    def pairs(self, features: Reals, among: Whole | None = None, *, staggered: bool = False) -> Pairs:
        """The best two templates for each spike. With ``staggered`` they must not coincide, as any cell's would."""
        n_lags = len(self.lags)
        templates = np.arange(len(self.atoms)) if among is None else among
        gap = int(np.ceil(self._width / 3 / (self.lags[1] - self.lags[0]))) if staggered else 0
        cost = np.square(features).sum(axis=1)
        chosen = np.zeros((len(features), 2), np.int64)
        for first in range(0, len(features), _BLOCK):
            rows = slice(first, first + _BLOCK)
            _search(features[rows] @ self._flat.T, self._gram, templates, n_lags, gap, cost[rows], chosen[rows])
        return Pairs(cost, chosen // n_lags, self.lags[chosen % n_lags])


@compiled(fastmath=True)
def _search(products: Reals, gram: Reals, templates: Whole, n_lags: int, gap: int, cost: Reals, chosen: Whole) -> None:
    """From each of a few first guesses, finds the best partner, then the best partner of that, and so on."""
    prior = np.float32(_HEIGHT_PRECISION)
    norms = np.empty(len(gram), np.float32)
    for atom in range(len(gram)):
        norms[atom] = gram[atom, atom] + prior
    alone = np.empty(len(templates), np.float32)
    starts = np.zeros(len(templates), np.int64)
    gains = np.empty(n_lags, np.float32)
    for spike in range(len(products)):
        pulls = products[spike]
        for atom in range(len(gram)):
            pulls[atom] += prior
        for place in range(len(templates)):
            alone[place] = -1
            for atom in range(templates[place] * n_lags, (templates[place] + 1) * n_lags):
                gain = max(pulls[atom], np.float32(0)) ** 2 / norms[atom]
                if gain > alone[place]:
                    alone[place], starts[place] = gain, atom
        best = np.float32(-1e30)
        for _ in range(min(_STARTS, len(templates))):
            guess = np.argmax(alone)
            alone[guess] = -2
            held = starts[guess]
            for _ in range(4):
                top, partner = np.float32(-1e30), held
                pull, norm = pulls[held], norms[held]
                for template in templates:
                    if template == held // n_lags and gap == 0 and len(templates) > 1:
                        continue
                    first = template * n_lags
                    shared, others, sizes = gram[held, first:], pulls[first:], norms[first:]
                    for lag in range(n_lags):
                        left = max(others[lag] - shared[lag] * pull / norm, np.float32(0))
                        gains[lag] = left * left / (sizes[lag] - shared[lag] * shared[lag] / norm)
                    for lag in range(n_lags):
                        if gains[lag] > top and abs(lag - held % n_lags) >= gap:
                            top, partner = gains[lag], first + lag
                if top + pull * pull / norm > best:
                    best = top + pull * pull / norm
                    chosen[spike, 0], chosen[spike, 1] = held, partner
                held = partner
        cost[spike] += 2 * prior - best
