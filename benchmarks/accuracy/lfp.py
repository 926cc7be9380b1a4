"""Planted phases, slopes and ripples, and how often the tests of the LFP analyses reject a true null."""

import numpy as np
import pandas as pd
from scipy.io import loadmat

import spikeloom
from benchmarks.machine import describe_machine, real
from spikeloom import RawTracking, Recording, Signal
from spikeloom.simulate.animal import shuttle
from spikeloom.simulate.lfp import Theta, pink_noise, ripple_waves
from spikeloom.simulate.trains import in_bursts, poisson_train, restless_train
from spikeloom.toolbox import band_pass, wrapped_deg

DURATION_S = 600


def with_theta(rng: np.random.Generator, theta: Theta, trains: list[np.ndarray], noise: float, **parts) -> Recording:
    wave = theta.wave(250)
    lfp = Signal("lfp", wave + noise * pink_noise(rng, len(wave), 250), 250)
    return Recording(units={str(number): train for number, train in enumerate(trains)}, signals=[lfp], **parts)


def shares(p_values: np.ndarray) -> str:
    return f"{np.mean(p_values <= 0.05):.1%} at 5%, {np.mean(p_values <= 0.01):.1%} at 1%"


def phases(rng: np.random.Generator) -> None:
    theta, planted_deg, kappas = Theta.wandering(rng, DURATION_S), rng.uniform(0, 360, 40), rng.uniform(1, 4, 40)
    trains = [theta.locked_train(rng, 15, *truth) for truth in zip(planted_deg, kappas, strict=True)]
    table = spikeloom.run(with_theta(rng, theta, trains, 0.2), "phase-distribution", jobs=1).table
    print(
        f"40 locked cells: phase within {np.abs(wrapped_deg(table['mean_phase_deg'] - planted_deg)).max():.1f}°,",
        end=" ",
    )
    print(f"kappa within {np.abs(table['kappa'] / kappas - 1).max():.1%}")

    def rhythmic() -> np.ndarray:
        own = Theta.wandering(rng, DURATION_S)
        cycles_s = np.interp(np.arange(0, own.phases_rad[-1], 2 * np.pi), own.phases_rad, own.times_s)
        return in_bursts(rng, cycles_s[rng.random(len(cycles_s)) < 0.25])

    for name, train in {"restless": lambda: restless_train(rng, DURATION_S), "rhythmic": rhythmic}.items():
        recording = with_theta(rng, theta, [train() for _ in range(2000)], 1.0)
        table = spikeloom.run(recording, "phase-distribution", jobs=1).table
        print(
            f"2,000 unlocked {name} cells: p_phase {shares(table['p_phase'])}; p_rayleigh {shares(table['p_rayleigh'])}"
        )


def precession(rng: np.random.Generator) -> None:
    animal, theta = shuttle(rng, DURATION_S), Theta.wandering(rng, DURATION_S)
    times_s = np.arange(0.002, DURATION_S, 0.004)
    x_cm, phases_rad = animal.at(times_s).x_cm, theta.at(times_s)
    field_hz = 8 * np.exp(-0.5 * ((x_cm - 100) / np.where(x_cm < 100, 16, 8)) ** 2)
    past_cm = (x_cm - 100) * np.sign(np.gradient(x_cm))
    tracking = RawTracking(animal.times_s, np.column_stack([animal.x_cm, animal.y_cm]))
    for slope, kappa, count in ((-6, 1.5, 20), (0, 1.5, 500), (0, 0, 500)):
        rate_hz = field_hz * np.exp(kappa * np.cos(phases_rad - np.radians(slope * past_cm))) / np.i0(kappa)
        trains = [in_bursts(rng, poisson_train(rng, rate_hz, 0.004)) for _ in range(count)]
        recording = with_theta(rng, theta, trains, 0.2, tracking=tracking)
        result = spikeloom.run(recording, "phase-precession", jobs=1, config={"rate-map": {"layout": "linear"}})
        fields = result.tables["fields"].dropna(subset="p_precession")
        found = f"{fields['slope_deg_cm'].mean():.2f} ± {fields['slope_deg_cm'].std():.2f} SD"
        print(f"{len(fields)} fields, {slope}°/cm, kappa {kappa}: slope {found}; {shares(fields['p_precession'])}")


def ripples(rng: np.random.Generator, duration_s: int = 3600, rate_hz: int = 1250) -> None:
    noise = pink_noise(rng, duration_s * rate_hz, rate_hz)
    peaks_s = np.arange(2, duration_s, 4) + rng.uniform(-1, 1, duration_s // 4)
    waves = ripple_waves(rng, peaks_s, len(noise), rate_hz)
    for size in (0, 2, 4):
        result = spikeloom.run(Recording(signals=[Signal("lfp", noise + size * waves, rate_hz)]), "ripples")
        if not size:
            print(f"noise alone: {len(result.table)} ripples in an hour")
            continue
        hits = result.intervals["ripples"].index_of(peaks_s)
        errors_ms = 1e3 * np.abs(result.table["time_s"].to_numpy()[hits[hits >= 0]] - peaks_s[hits >= 0])
        timing = f", peaks off by a median of {np.median(errors_ms):.1f} ms"
        print(f"ripples of {size} × the noise's SD: {len(errors_ms)} of {len(peaks_s)} found{timing};", end=" ")
        print(f"{len(result.table) - len(errors_ms)} false in an hour")


def real_ripples(rng: np.random.Generator) -> None:
    for tetrode in ("TT2", "TT8"):
        recording = spikeloom.open(folder := real(f"lfp/molerat-ripples/{tetrode}_ripple_results"))
        peaks_s = pd.read_csv(folder / "ripples.csv")["peak_time"] - recording.metadata.clock_origin_s
        found = spikeloom.run(recording, "ripples").intervals["ripples"]
        print(f"mole-rat, {tetrode}: {found.contains(peaks_s).sum()} of the lab's {len(peaks_s)}, among {len(found)}")
    peaks_s = np.arange(2, 298, 4) + rng.uniform(-0.1, 0.1)
    for name in ("lfpHG", "lfpHFO"):
        wave = loadmat(real("lfp/tort-theta-gamma/LFP_HG_HFO.mat"))[name].ravel()
        sd = np.nanstd(band_pass(Signal("lfp", wave, 1000), "lfp", (120, 250)).values)
        for size in (0, 5, 8):
            lfp = Signal("lfp", wave + size * sd * ripple_waves(rng, peaks_s, len(wave), 1000), 1000)
            found = spikeloom.run(Recording(signals=[lfp]), "ripples").intervals["ripples"]
            print(f"{name}, {len(peaks_s)} planted of {size} SD: {found.contains(peaks_s).sum()} among {len(found)}")


if __name__ == "__main__":
    print(describe_machine())
    for part in (phases, precession, ripples, real_ripples):
        part(np.random.default_rng(0))
