"""CPU time and memory of ensembles and fit-space.

Give "accuracy" to measure recovery and false positives instead, or the toolbox's *spks.mat files to compare with the
groups in the *.published-groups.csv beside each.
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from machine import describe_machine

import spikeloom
from spikeloom.simulate.ensembles import adjusted_rand, ensemble_recording, planted_labels

FAST = {"duration_s": 300, "background_hz": 3, "event_hz": 1, "spikes_per_event": 0.8, "spread_s": 0.01}
POPULATIONS = {
    "5 ensembles of 25": {"sizes": [25] * 5},
    "20 ensembles of 5": {"sizes": [5] * 20},
    "40, 20, 10 and 5": {"sizes": [40, 20, 10, 5]},
    "4 of 15 and 20 loners, 10 ms": {"sizes": [15] * 4, "n_loners": 20, **FAST},
    "5 weak ensembles of 25": {"sizes": [25] * 5, "background_hz": 2, "spikes_per_event": 2},
}


def timed(recording: spikeloom.Recording, name: str, **params: object) -> tuple[spikeloom.Result, float]:
    started = time.process_time()
    return spikeloom.run(recording, name, jobs=1, **params), time.process_time() - started


def speed() -> None:
    timed(ensemble_recording([5, 5]), "fit-space")  # loads the compiled loops
    print(f"{psutil.Process().memory_info().rss / 1e9:.2f} GB are in use before the first recording")
    for sizes, duration_s, method in [
        ([25] * 5, 90, "supported"),
        ([50] * 20, 90, "supported"),
        ([50] * 20, 600, "supported"),
        ([50] * 20, 90, "published"),
    ]:
        recording = ensemble_recording(sizes, duration_s=duration_s)
        result, cpu_s = timed(recording, "ensembles", method=method)
        tracemalloc.start()
        timed(recording, "ensembles", method=method, n_shuffles=20, n_repeats=5)
        peak_gb, _ = tracemalloc.get_traced_memory()[1] / 1e9, tracemalloc.stop()
        agreement = adjusted_rand(result.table["ensemble"], planted_labels(recording))
        print(
            f"{sum(sizes)} units, {duration_s} s, {method}: {cpu_s:.1f} s, {peak_gb:.2f} GB more, ARI {agreement:.2f}"
        )
    print(
        f"fit-space of 125 single units: {timed(ensemble_recording([25] * 5), 'fit-space', grouping='units')[1]:.1f} s"
    )


def accuracy() -> None:
    for words, population in POPULATIONS.items():
        recordings = [ensemble_recording(**population, seed=seed) for seed in range(10)]
        for method in ("supported", "published"):
            scores = [
                adjusted_rand(timed(one, "ensembles", method=method)[0].table["ensemble"], planted_labels(one))
                for one in recordings
            ]
            print(f"{words}, {method}: median ARI {np.median(scores):.2f}, lowest {min(scores):.2f}")
    loners = [ensemble_recording([], n_loners=25, seed=seed) for seed in range(300)]
    for words, epoch in [("whole", None), ("in 30 pieces", [(start, start + 1.5) for start in range(0, 89, 3)])]:
        options = {"epoch": epoch, "n_shuffles": 39, "n_repeats": 1}
        found = [timed(one, "ensembles", seed=seed, **options)[0] for seed, one in enumerate(loners)]
        count = sum(result.table["has_structure"][0] for result in found)
        print(f"25 independent bursting units, {words}: structure in {count} of {len(found)} recordings")


def published(path: Path) -> None:
    groups = pd.read_csv(str(path).replace("spks.mat", ".published-groups.csv"), dtype={"neuron": str})
    with tempfile.TemporaryDirectory() as folder:
        stored = spikeloom.open(spikeloom.convert(path, Path(folder) / "a.nwb", spike_times="spks"))
        recording = spikeloom.Recording(units=stored.units, support=stored.support)
    runs = [timed(recording, "ensembles", seed=seed) for seed in range(20)]
    found = [result.table.set_index("unit")["ensemble"][groups["neuron"]] for result, _ in runs]
    scores = [adjusted_rand(labels, groups["consensus_group"]) for labels in found]
    print(
        f"{path.name}: ARI {scores[0]:.3f} with the default seed, {min(scores):.3f} to {max(scores):.3f} over 20; "
        f"{found[0].max():g} ensembles; median {np.median([cpu_s for _, cpu_s in runs]):.1f} s"
    )


def main() -> None:
    print(describe_machine())
    warnings.simplefilter("ignore", spikeloom.SpikeloomWarning)
    for argument in sys.argv[1:] or ["speed"]:
        if argument in ("speed", "accuracy"):
            {"speed": speed, "accuracy": accuracy}[argument]()
        else:
            published(Path(argument))


if __name__ == "__main__":
    main()
