"""The sorter and its peers on hybrids. It needs mountainsort5, and the data that SPIKELOOM_TEST_DATA names.

Name some of SETS, and of the sorters: ours, mountainsort, isosplit. Each takes minutes.
A planted unit is well isolated if, in its hybrid, its isolation distance is at least 20 and its L-ratio at most 0.1.
"""

import sys
import time
import warnings
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.accuracy.sorting import components, gaussian_mixture, isosplit, ours
from benchmarks.accuracy.sorting_planting import (
    ISOLATED,
    as_single_cells,
    hybrid,
    is_several_cells,
    isolation,
    real_tetrodes,
    units_between,
)
from benchmarks.machine import describe_machine
from spikeloom import SpikeGroup
from spikeloom.plugins.sorting._timing import dead_time_s, gap_between
from spikeloom.simulate.tetrode import accuracies

_GAPS = ["within_seen", "within_expected", "to_rest_seen", "to_rest_expected"]


def as_cut(tetrodes):
    return {name: group for name, group in tetrodes.items() if group.clusters.any()}


def single_cells(tetrodes):
    return {name: as_single_cells(group, np.random.default_rng(0)) for name, group in as_cut(tetrodes).items()}


def uncut(tetrodes):
    """Those that no lab has cut, sorted by a method that is not among those compared."""
    return {
        name: replace(group, clusters=gaussian_mixture(group))
        for name, group in tetrodes.items()
        if not group.clusters.any()
    }


# For each set: the tetrodes of its donors, the range of their isolation distances there, and the draws on each host.
# The sorter was developed on draws below 300, and never with donors of the last set. Keep it so, or draw these anew.
SETS = {
    "isolated": (as_cut, (ISOLATED, np.inf), range(300, 308)),
    "less isolated": (as_cut, (12, ISOLATED), range(400, 404)),
    "single cells": (single_cells, (12, np.inf), range(500, 506)),
    "other donors": (uncut, (ISOLATED, np.inf), range(600, 604)),
}


def hybrids(hosts, donor_tetrodes, isolation_distances, draws):
    """Each hybrid that has a well-isolated unit, with a table of its planted units."""
    tetrodes = donor_tetrodes(hosts)
    donors = units_between(tetrodes, *isolation_distances)
    for draw, host in product(draws, hosts):
        group, planted = hybrid(hosts[host], host, tetrodes, donors, np.random.default_rng([draw, *host.encode()]))
        if not planted:
            continue
        table = isolation(group).assign(
            host=host,
            donor=[f"{name} c{cluster}" for name, cluster in planted],
            is_several_cells=[is_several_cells(tetrodes[name], cluster) for name, cluster in planted],
        )
        table["is_well_isolated"] = (table["isolation_distance"] >= ISOLATED) & (table["l_ratio"] <= 0.1)
        if table["is_well_isolated"].any():
            yield group, table


def mountainsort(group):
    """Its clustering at its defaults, on waveforms as it cuts them: whitened across wires, and centred on the peak.

    Its second pass, after shifting whole clusters, is left out: on waveforms this short it is no more accurate.
    """
    from mountainsort5.core.isosplit6_subdivision_method import isosplit6_subdivision_method

    waveforms = np.asarray(group.waveforms, float)
    _, n_wires, n_samples = waveforms.shape
    variances, axes = np.linalg.eigh(np.cov(waveforms[:, :, 0], rowvar=False))
    peak = np.square(waveforms).mean(axis=(0, 1)).argmax()
    shifts = waveforms[:, :, peak - 2 : peak + 3].max(axis=1).argmax(axis=1) - 2
    centred = np.take_along_axis(waveforms, (np.arange(n_samples) + shifts[:, None, None]).clip(0, n_samples - 1), 2)
    white = SpikeGroup(group.name, group.times_s, waveforms=(axes / np.sqrt(variances)) @ axes.T @ centred)
    return isosplit6_subdivision_method(components(white, 3 * n_wires), npca_per_subdivision=10)


def scored(group, planted, labels):
    """With each planted unit's accuracy, and the refractory gap within its largest part and from that to the rest.

    If the rest is another cell, which the lab's cut took in, it fills the gap.
    """
    rows, dead_s = [], dead_time_s(group.times_s)
    for cluster in planted.index:
        own = group.clusters == cluster
        largest = labels == np.bincount(labels[own]).argmax()
        part_s, rest_s = group.times_s[own & largest], group.times_s[own & ~largest]
        rows.append([*gap_between(part_s, part_s, dead_s), *gap_between(part_s, rest_s, dead_s)])
    gaps = pd.DataFrame(rows, planted.index, _GAPS)
    return planted.join(gaps).assign(accuracy=accuracies(group.clusters, labels))


def report(title, table):
    isolated = table[table["is_well_isolated"]]
    print(title)
    for kind, some in (("well isolated", isolated), ("and not several cells", isolated.query("not is_several_cells"))):
        scores = some["accuracy"]
        print(
            f"  {kind}: {sum(scores >= 0.8)} of {len(scores)} reach 0.8, mean {scores.mean():.3f}, "
            f"median {scores.median():.3f}, {some['donor'].nunique()} donors; {some[_GAPS].sum().round().to_dict()}"
        )
    missed = isolated.query("accuracy < 0.8")[["host", "donor", "is_several_cells", "accuracy"]]
    print(missed.round(2).to_string(index=False), flush=True)


def report_lead(title, table, other):
    """The paired difference, with a 95% interval. Donors are resampled, as plantings of one are not independent."""
    isolated = table["is_well_isolated"].to_numpy()
    first, second = (scores["accuracy"].to_numpy()[isolated] for scores in (table, other))
    donors = pd.factorize(table["donor"][isolated])[0]
    n_donors = donors.max() + 1
    weights = np.random.default_rng(0).multinomial(n_donors, np.full(n_donors, 1 / n_donors), 10_000)[:, donors]
    for kind, lead in (("accuracy", first - second), ("share at 0.8", 1.0 * (first >= 0.8) - (second >= 0.8))):
        low, high = np.quantile(weights @ lead / weights.sum(axis=1), [0.025, 0.975])
        print(f"{title}, {kind}: {lead.mean():+.3f} ({low:+.3f} to {high:+.3f})", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(describe_machine())
    tetrodes, sorters = real_tetrodes(), (ours, mountainsort, isosplit)
    for title in [title for title in SETS if title in sys.argv] or SETS:
        made, tables = list(hybrids(tetrodes, *SETS[title])), {}
        for sorter in [sorter for sorter in sorters if sorter.__name__ in sys.argv] or sorters:
            started = time.process_time()
            tables[sorter] = table = pd.concat(scored(group, planted, sorter(group)) for group, planted in made)
            report(f"{title}, {len(made)} hybrids, {sorter.__name__}, {time.process_time() - started:.0f} s", table)
            if sorter is not ours and ours in tables:
                report_lead(f"ours less {sorter.__name__}", tables[ours], table)
