"""The sorter's accuracy. Name the parts to run: peers, conditions, continuous. Each takes minutes.

peers needs isosplit6 and scikit-learn, and continuous needs SpikeInterface. Times are CPU seconds on one thread.
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import spikeloom
from benchmarks.accuracy.sorting_tetrodes import other_tetrode
from benchmarks.machine import describe_machine
from spikeloom import Recording, Signal
from spikeloom.simulate.tetrode import Conditions, Tissue, accuracies

FIRST_SEED = 1000  # the sorter was developed on other seeds than those used here
CONDITIONS = {
    "twice the noise, 2.5 times the jitter": {"noise_v": 16e-6, "jitter_s": 25e-6},
    "one shape for all cells": {"variety": 0},
    "heights drift by up to 40%": {"drift": 0.4},
    "8 bits, tall spikes clipped": {"full_scale_v": 150e-6},
    "bursts shrink by up to 60%": {"shrinkage": 0.6},
    "10% synchrony, 20 Hz of background": {"synchrony": 0.1, "background_hz": 20},
    "white noise of 20 µV": {"noise_band_hz": (10, 30000), "noise_v": 20e-6},
    "32 samples at 32 kHz": {"rate_hz": 32000, "n_samples": 32, "samples_before": 7},
    "8 wires at 20 kHz, pointing down": {"n_wires": 8, "rate_hz": 20000, "n_samples": 32, "polarity": -1},
    "2 wires, 3-6 cells": {"n_wires": 2, "n_cells": (3, 6)},
    "1 wire, 2-3 cells": {"n_wires": 1, "n_cells": (2, 3)},
}


def ours(group):
    unsorted = Recording(groups=[replace(group, clusters=None)])
    return spikeloom.run(unsorted, "sort", jobs=1).sorting.clusters[group.name]


def components(group, count):
    flat = np.asarray(group.waveforms, float).reshape(len(group.times_s), -1)
    flat -= flat.mean(axis=0)
    return np.ascontiguousarray(flat @ np.linalg.eigh(flat.T @ flat)[1][:, ::-1][:, :count] / flat.std())


def isosplit(group):
    from isosplit6 import isosplit6

    return isosplit6(components(group, 10))


def gaussian_mixture(group):
    """Fitted to 8,000 spikes, with the count of components chosen by BIC."""
    from sklearn.mixture import GaussianMixture

    points = components(group, 10)
    some = points[np.random.default_rng(0).permutation(len(points))[:8000]]
    fits = [GaussianMixture(count, random_state=0).fit(some) for count in range(6, 22, 3)]
    return min(fits, key=lambda fit: fit.bic(some)).predict(points) + 1


def supervised(group):
    """Linear discriminants that were shown the truth, scored on spikes that they were not shown."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.model_selection import cross_val_predict

    return cross_val_predict(LinearDiscriminantAnalysis(), components(group, 16), group.clusters)


def report(title, sorter, groups):
    scores, extra, started = [], 0, time.process_time()
    for group in groups:
        labels = sorter(group)
        scores.append(accuracies(group.clusters, labels))
        extra += np.count_nonzero(np.unique(labels)) - np.sum(scores[-1] > 0.5)
    cells, each_s = np.concatenate(scores), (time.process_time() - started) / len(groups)
    print(
        f"{title:52} accuracy {cells.mean():.3f}, worst tetrode {min(map(np.mean, scores)):.3f}, {len(cells)} cells, "
        f"{np.sum(cells <= 0.5)} lost, {extra} other clusters, {each_s:.1f} s each",
        flush=True,
    )


def peers():
    seeds = range(FIRST_SEED, FIRST_SEED + 8)
    families = {
        "spikeloom's tetrode": [Tissue(seed=seed).snippets() for seed in seeds],
        "the second tetrode": [other_tetrode(seed) for seed in seeds],
    }
    for family, groups in families.items():
        print(f"{family}: {np.mean([len(group.times_s) for group in groups]):,.0f} spikes on average")
        for sorter in (ours, isosplit, gaussian_mixture, supervised):
            report(sorter.__name__, sorter, groups)


def conditions():
    for place, (title, change) in enumerate(CONDITIONS.items()):
        seeds = FIRST_SEED + 100 + 3 * place + np.arange(3)
        report(title, ours, [Tissue(Conditions(duration_s=300, **change), seed).snippets() for seed in seeds])


def continuous():
    """On SpikeInterface's simulator, and scored by its comparison."""
    from spikeinterface.comparison import compare_sorter_to_ground_truth
    from spikeinterface.core import NumpySorting, generate_ground_truth_recording

    for seed in range(FIRST_SEED + 10, FIRST_SEED + 14):
        traces, truth = generate_ground_truth_recording([60.0], 25000.0, num_channels=4, num_units=6, seed=seed)
        signal = Signal("raw", traces.get_traces(), 25000.0, kind="wideband")
        units = spikeloom.run(Recording(signals=[signal]), "sort", jobs=1).sorting.units
        found = NumpySorting.from_unit_dict(
            {unit.name: np.rint(unit.times_s * 25000).astype(int) for unit in units}, 25e3
        )
        scores = compare_sorter_to_ground_truth(truth, found).get_performance()["accuracy"].to_numpy(float)
        peaks_sd = np.abs(traces.templates).max(axis=(1, 2)) / 5.0  # its noise is 5 µV
        print(
            f"{len(units)} units; peak in SDs and accuracy:",
            *(f"{a:.0f}: {b:.2f}," for a, b in zip(peaks_sd, scores, strict=True)),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(describe_machine())
    ours(Tissue(Conditions(duration_s=20)).snippets())  # compiles
    for part in (peers, conditions, continuous):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
