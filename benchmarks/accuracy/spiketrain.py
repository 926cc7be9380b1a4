"""Accuracy of the theta fits, and the level of the PSTH's test."""

import numpy as np

import spikeloom
from benchmarks.machine import describe_machine, real
from spikeloom import Recording
from spikeloom.simulate.trains import in_bursts, restless_train, rhythmic_train


def fits(rng: np.random.Generator) -> None:
    planted_hz = rng.uniform(6, 10, 40)
    units = {str(n): in_bursts(rng, rhythmic_train(rng, 900, 4, hz, 0.8), 1.5) for n, hz in enumerate(planted_hz)}
    table = spikeloom.run(Recording(units=units), "theta-index", jobs=1).table
    print(
        f"theta-index, 40 bursty cells: largest error {np.abs(table['theta_frequency_hz'] - planted_hz).max():.2f} Hz"
    )
    print(f"  index {table['theta_index'].mean():.3f} ± {table['theta_index'].std():.3f} SD, planted 0.320")
    print(f"  least oscillation_r2 {table['oscillation_r2'].min():.2f}")

    units = {str(n): rhythmic_train(rng, 900, 10, hz, 0.55, 0.45) for n, hz in enumerate(planted_hz)}
    found = spikeloom.run(Recording(units=units), "theta-skipping", jobs=1).table["skipping_index"]
    planted = 0.45**2 / (1 + (0.55**2 + 0.45**2) / 2)
    print(f"theta-skipping, 40 cells: index {found.mean():.3f} ± {found.std():.3f} SD, planted {planted:.3f}")

    units = {str(n): restless_train(rng, 900) for n in range(100)}
    for analysis, index in (("theta-index", "theta_index"), ("theta-skipping", "skipping_index")):
        table = spikeloom.run(Recording(units=units), analysis, jobs=1).table
        print(f"{analysis}, 100 restless cells without rhythm:")
        print(table[[index, "oscillation_r2"]].quantile([0.5, 0.95]).round(2).to_string())


def level(rng: np.random.Generator) -> None:
    """Real trains get pulses that never happened. Their theta rhythm lies near the pulses' own."""
    hippocampus = (
        spikeloom.open(real("neuroscope/hc2-ec013.527")).units + spikeloom.open(real("neuroscope/hc3-ec013.626")).units
    )
    populations = {
        "restless": {str(n): restless_train(rng, 700) for n in range(200)},
        "4 ms clock": {str(n): np.unique(rng.integers(0, 175_000, 14_000)) * 0.004 for n in range(100)},
        "real": {
            f"{n}.{copy}": unit.times_s + rng.uniform() for n, unit in enumerate(hippocampus) for copy in range(2)
        },
    }
    designs = {
        "every 2 s": np.arange(100, 600, 2.0),
        "at 6.7 Hz": np.arange(100, 400, 0.15),
        "at 8 Hz": np.arange(400, 700, 0.125),
    }
    for kind, units in populations.items():
        for name, events_s in designs.items():
            recording = Recording(units=units, events={"e": events_s})
            p_values = spikeloom.run(recording, "psth", n_shuffles=99, jobs=1).table["p_response"].dropna()
            print(f"psth, {len(p_values)} {kind} trains, events {name}: {np.mean(p_values <= 0.05):.1%} respond at 5%")


if __name__ == "__main__":
    print(describe_machine())
    for part in (fits, level):
        part(np.random.default_rng(0))
