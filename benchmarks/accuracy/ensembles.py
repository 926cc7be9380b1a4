"""Recovery of planted ensembles, false positives, and agreement with the published groups of two Aplysia recordings."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import spikeloom
from benchmarks.machine import describe_machine, real
from spikeloom.simulate.ensembles import adjusted_rand, ensemble_recording, planted_labels

FAST = {"duration_s": 300, "background_hz": 3, "event_hz": 1, "spikes_per_event": 0.8, "spread_s": 0.01}
POPULATIONS = {
    "5 ensembles of 25": {"sizes": [25] * 5},
    "20 ensembles of 5": {"sizes": [5] * 20},
    "40, 20, 10 and 5": {"sizes": [40, 20, 10, 5]},
    "4 of 15 and 20 loners, 10 ms": {"sizes": [15] * 4, "n_loners": 20, **FAST},
    "5 weak ensembles of 25": {"sizes": [25] * 5, "background_hz": 2, "spikes_per_event": 2},
}


def run(recording: spikeloom.Recording, **params: object) -> pd.DataFrame:
    return spikeloom.run(recording, "ensembles", jobs=1, **params).table


def accuracy() -> None:
    for words, population in POPULATIONS.items():
        recordings = [ensemble_recording(**population, seed=seed) for seed in range(10)]
        for method in ("supported", "published"):
            scores = [adjusted_rand(run(one, method=method)["ensemble"], planted_labels(one)) for one in recordings]
            print(f"{words}, {method}: median ARI {np.median(scores):.2f}, lowest {min(scores):.2f}")
    loners = [ensemble_recording([], n_loners=25, seed=seed) for seed in range(300)]
    for words, epoch in [("whole", None), ("in 30 pieces", [(start, start + 1.5) for start in range(0, 89, 3)])]:
        options = {"epoch": epoch, "n_shuffles": 39, "n_repeats": 1}
        found = [run(one, seed=seed, **options) for seed, one in enumerate(loners)]
        count = sum(table["has_structure"][0] for table in found)
        print(f"25 independent bursting units, {words}: structure in {count} of {len(found)} recordings")


def published(path: Path) -> None:
    groups = pd.read_csv(str(path).replace("spks.mat", ".published-groups.csv"), dtype={"neuron": str})
    with tempfile.TemporaryDirectory() as folder:
        stored = spikeloom.open(spikeloom.convert(path, Path(folder) / "a.nwb", spike_times="spks"))
        recording = spikeloom.Recording(units=stored.units, support=stored.support)
    found = [run(recording, seed=seed).set_index("unit")["ensemble"][groups["neuron"]] for seed in range(20)]
    scores = [adjusted_rand(labels, groups["consensus_group"]) for labels in found]
    print(
        f"{path.name}: ARI {scores[0]:.3f} with the default seed, {min(scores):.3f} to {max(scores):.3f} over 20; "
        f"{found[0].max():g} ensembles"
    )


def main() -> None:
    print(describe_machine())
    warnings.simplefilter("ignore", spikeloom.SpikeloomWarning)
    accuracy()
    for path in sorted(real("mat/aplysia").glob("*spks.mat")):
        published(path)


if __name__ == "__main__":
    main()
