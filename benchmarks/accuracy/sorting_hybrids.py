"""The sorter and its peers on hybrids. It needs mountainsort5, and the data that SPIKELOOM_TEST_DATA names.

A planted unit is well isolated if, in its hybrid, its isolation distance is at least 20 and its L-ratio at most 0.1.
"""

import time
import warnings

import numpy as np
import pandas as pd

from benchmarks.accuracy.sorting import components, isosplit, ours
from benchmarks.accuracy.sorting_planting import (
    ISOLATED,
    hybrid,
    is_several_cells,
    isolated_units,
    isolation,
    real_tetrodes,
)
from benchmarks.machine import describe_machine
from spikeloom import SpikeGroup
from spikeloom.simulate.tetrode import accuracies

# The sorter was developed on the first set alone. Keep it so, or draw the second anew.
HOSTS = {
    "in view": [
        *("barry t5", "barry t7", "hayman t3", "hussaini t1", "hussaini t3"),
        *("fyhn 25 t8", "fyhn 26 t6", "fyhn-old 7 t2", "redish t6"),
    ],
    "held out": [
        *("barry t8", "hussaini t2", "hussaini t4", "fyhn 27 t8", "fyhn 25 t6"),
        *("fyhn-old 8 t2", "cheetah t1", "cheetah t2"),
    ],
}
DRAWS = {"in view": 5, "held out": 1}  # hybrids for each host


def hybrids(tetrodes, donors, hosts, n_draws):
    """The hybrids, and a table of their planted units."""
    made = [
        hybrid(tetrodes, donors, host, np.random.default_rng([draw, *host.encode()]))
        for draw in range(n_draws)
        for host in hosts
    ]
    several = [is_several_cells(tetrodes[name], cluster) for _, planted in made for name, cluster in planted]
    groups = [group for group, _ in made]
    return groups, pd.concat(map(isolation, groups)).assign(is_several_cells=several)


def mountainsort(group):
    """Its clustering at its defaults, on waveforms as it cuts them: whitened across wires, and centred on the peak."""
    from mountainsort5.core.isosplit6_subdivision_method import isosplit6_subdivision_method

    waveforms = np.asarray(group.waveforms, float)
    _, n_wires, n_samples = waveforms.shape
    variances, axes = np.linalg.eigh(np.cov(waveforms[:, :, 0], rowvar=False))
    peak = np.square(waveforms).mean(axis=(0, 1)).argmax()
    shifts = waveforms[:, :, peak - 2 : peak + 3].max(axis=1).argmax(axis=1) - 2
    centred = np.take_along_axis(waveforms, (np.arange(n_samples) + shifts[:, None, None]).clip(0, n_samples - 1), 2)
    white = SpikeGroup(group.name, group.times_s, waveforms=(axes / np.sqrt(variances)) @ axes.T @ centred)
    return isosplit6_subdivision_method(components(white, 3 * n_wires), npca_per_subdivision=10)


def report(title, planted, scores):
    isolated = ((planted["isolation_distance"] >= ISOLATED) & (planted["l_ratio"] <= 0.1)).to_numpy()
    kinds = {
        "well isolated": isolated,
        "and not several cells": isolated & ~planted["is_several_cells"].to_numpy(),
        "all": np.ones(len(scores), bool),
    }
    parts = (
        f"{kind}: {np.sum(scores[chosen] >= 0.8)} of {chosen.sum()} reach 0.8, mean {scores[chosen].mean():.3f}"
        for kind, chosen in kinds.items()
    )
    print(title, *parts, sep="; ", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(describe_machine())
    tetrodes = real_tetrodes()
    donors = isolated_units(tetrodes)
    for title, hosts in HOSTS.items():
        groups, planted = hybrids(tetrodes, donors, hosts, DRAWS[title])
        for sorter in (ours, mountainsort, isosplit):
            started = time.process_time()
            scores = np.concatenate([accuracies(group.clusters, sorter(group)) for group in groups])
            report(f"{title}, {sorter.__name__}, {time.process_time() - started:.0f} s", planted, scores)
