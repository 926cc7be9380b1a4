"""Spikes as real tetrodes give them: disturbed by cells that have no template, and beside clouds of many cells."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import spikeloom
from spikeloom import Recording, SpikeGroup
from spikeloom.simulate.tetrode import accuracies

pytestmark = pytest.mark.slow


def spikes(heights, peaks=8.0):
    """(spike, wire, sample), where a height is the length of the trace in SDs of the noise."""
    shapes = np.exp(-((np.arange(32) - np.reshape(peaks, (-1, 1, 1))) ** 2) / 8)
    return np.asarray(heights)[:, :, None] * shapes / np.sqrt(np.sqrt(4 * np.pi))


def labels_of(waveforms, rng):
    group = SpikeGroup("t1", np.arange(len(waveforms)) / 5, waveforms=waveforms + rng.normal(size=waveforms.shape))
    return spikeloom.run(Recording(groups=[group]), "sort", jobs=1).sorting.clusters["t1"]


def test_spikes_that_distant_cells_overlap_stay_with_their_unit():
    rng = np.random.default_rng(0)
    waveforms = spikes(np.tile([20, 12, 6, 6], (1500, 1)))
    hit = rng.permutation(1500)[:120]
    waveforms[hit] += spikes(rng.uniform(0, 1, (120, 4)) * [2, 2, 8, 8], rng.uniform(11, 16, 120))
    assert accuracies(np.ones(1500, int), labels_of(waveforms, rng)).min() > 0.96


def test_a_rare_cell_that_resembles_a_busy_one_is_no_fringe_of_it():
    rng = np.random.default_rng(0)
    truth = rng.choice([1, 2], 1500, p=[0.95, 0.05])
    waveforms = spikes(np.array([[0, 0, 0, 0], [20, 12, 6, 6], [20, 12, 10, 2]])[truth])
    assert accuracies(truth, labels_of(waveforms, rng)).min() > 0.95


def test_a_noisy_spike_is_not_taken_for_two_other_cells_overlapping():
    rng = np.random.default_rng(0)
    truth = rng.integers(1, 4, 1800)
    waveforms = spikes(np.array([[0, 0, 0, 0], [10, 10, 0, 0], [10, 0, 4, 0], [0, 10, 4, 0]])[truth])
    hit = np.flatnonzero(truth == 1)[::20]
    waveforms[hit] += spikes(np.tile([0, 0, 8, 0], (len(hit), 1)))
    waveforms[hit] += rng.normal(0, 1.3, waveforms[hit].shape)
    labels = labels_of(waveforms, rng)
    assert np.mean(labels[hit] == np.bincount(labels[truth == 1]).argmax()) > 0.8


def test_a_tight_cell_takes_little_of_a_diffuse_cloud_beside_it():
    rng = np.random.default_rng(0)
    truth = rng.choice([0, 1], 4000, p=[0.8, 0.2])
    heights = np.where(truth[:, None], [14, 8, 8, 14], 9 + rng.normal(0, 2, (4000, 4)))
    assert accuracies(truth, labels_of(spikes(heights), rng)).min() > 0.94


@pytest.mark.parametrize(("n_spikes", "extra_noise"), [(60, 4), (120, 4), (500, 2)])
def test_a_cell_that_is_noisier_than_the_others_is_not_divided(n_spikes, extra_noise):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        truth = rng.permutation(np.repeat([1, 2, 3], [n_spikes, 1500, 1500]))
        waveforms = spikes(np.array([[0, 0, 0, 0], [30, 16, 8, 8], [5, 14, 5, 5], [5, 5, 5, 14]])[truth])
        waveforms[truth == 1] += gaussian_filter1d(rng.normal(0, extra_noise, (n_spikes, 4, 32)), 1.5, mode="wrap")
        assert accuracies(truth, labels_of(waveforms, rng)).min() > 0.9


def test_two_quiet_cells_three_sds_apart_are_mostly_told_apart():
    told_apart = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        truth = rng.permutation(np.repeat([1, 2, 3], [200, 200, 1500]))
        waveforms = spikes(np.array([[0, 0, 0, 0], [16, 10, 8.1, 3.9], [16, 10, 6, 6], [5, 5, 5, 14]])[truth])
        told_apart += accuracies(truth, labels_of(waveforms, rng)).min() > 0.7
    assert told_apart >= 5
