"""The level and power of the tests of pairs, side by side."""

import time

import numpy as np
from machine import describe_machine
from networks import recording_of

import spikeloom
from spikeloom.simulate.network import Synapse, fluctuation, network_spikes

PAPERS = {"statistic": "likelihood", "jittered": "source", "n_shuffles": 39, "alpha": 1e-9}


def levels(rng: np.random.Generator) -> None:
    print("Share of p ≤ 0.05 (and edges) among 40 unconnected units, 10 minutes")
    kinds = {
        "steady, 2 Hz": (2, {}),
        "steady, 0.8 Hz": (0.8, {}),
        "slow shared rates": (2, {"drives": [(fluctuation(600, 2, rng), 0.6)]}),
        "bursts": (1.2, {"burst_chance": 0.4}),
    }
    for kind, (rate_hz, options) in kinds.items():
        recording = recording_of(network_spikes([rate_hz] * 40, 600, rng, **options), 600)
        for name in ("jglm", "jcc", "coupling-glm"):
            table = spikeloom.run(recording, name).table
            print(
                f"  {kind}, {name}: {np.mean(table['p_value'] <= 0.05):.1%} ({table['significant'].sum()})", flush=True
            )


def statistics(rng: np.random.Generator, synapse: Synapse, n_pairs: int = 80) -> None:
    print(f"Share of p ≤ 0.05, {n_pairs} pairs at 3 Hz for a minute, with and without {synapse}")
    found: dict[str, list[list[float]]] = {"score": [], "paper's": []}
    cpu_s = dict.fromkeys(found, 0.0)
    for _ in range(n_pairs):
        trains = network_spikes([3] * 3, 60, rng, synapses=[synapse])
        for name, options in zip(found, ({"alpha": 1e-9}, PAPERS), strict=True):
            started = time.process_time()
            linked, apart = (
                spikeloom.run(recording_of(pair, 60), "jglm", **options) for pair in (trains[:2], trains[::2])
            )
            cpu_s[name] += time.process_time() - started
            found[name].append([linked.table["p_value"][0], *apart.table["p_value"]])
    for name, p_values in found.items():
        passed = np.array(p_values) <= 0.05
        print(f"  {name}: power {passed[:, 0].mean():.0%}, level {passed[:, 1:].mean():.1%}, {cpu_s[name]:.0f} s")


if __name__ == "__main__":
    import warnings

    warnings.simplefilter("ignore", spikeloom.SpikeloomWarning)
    print(describe_machine())
    levels(np.random.default_rng(0))
    statistics(np.random.default_rng(1), Synapse(0, 1, 2.0))
    statistics(np.random.default_rng(2), Synapse(0, 1, 2.5, delay_s=0.005))
