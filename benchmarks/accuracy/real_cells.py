"""Cell types on real recordings, made harder by construction. SPIKELOOM_TEST_DATA names the data.

python -m benchmarks.accuracy.real_cells grids|foreign|bursty [SEED]
"""

import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import spikeloom
from benchmarks.machine import real
from spikeloom import Recording

MOSER = {"spike_times": "cellTS", "position_times": "post", "x": "posx", "y": "posy", "position_unit": "cm"}
SOURCES = {
    "m851": ("axona/hayman-m851", {}),
    "sargolini": ("mat/sargolini-10073", MOSER),
    "barry": ("axona/barry-r1838", {}),
    "hc2": ("neuroscope/hc2-ec013.527", {"arena_width_cm": 180}),
    "hc3": ("neuroscope/hc3-ec013.626", {"arena_width_cm": 250}),
    "r050": ("neuralynx/vandermeer-r050", {"cm_per_pixel": 0.38}),
}
KRUPIC = {"r2375": ["r2375_070416a_tet1_cell1_GC"], "r2405": ["r2405_191216c_cell1662", "r2405_191216c_cell1962"]}
ENTORHINAL, HIPPOCAMPAL = ("m851", "sargolini", *KRUPIC), ("barry", "hc2")
HOSTS = ("m851", "sargolini", "barry", "r2405", "hc3")
LONGEST_S, MOST_TRAINS = 1200.0, 15


@cache
def session(name: str) -> Recording:
    """Only its units and tracking."""
    if name in KRUPIC:
        from scipy.io import loadmat

        files = {cell: loadmat(real(f"mat/krupic-sample/{cell}.mat"), squeeze_me=True) for cell in KRUPIC[name]}
        first = next(iter(files.values()))
        times_s = np.arange(len(first["xy"])) / first["pos_sample_rate"]
        tracking = spikeloom.RawTracking(times_s, first["xy"] * 100 / first["pixels_per_m"])
        trains = {cell: file["spikes_times"] / file["spk_sample_rate"] for cell, file in files.items()}
        return Recording(name=name, units=trains, tracking=tracking)
    with tempfile.TemporaryDirectory() as folder:
        source, options = SOURCES[name]
        whole = spikeloom.open(spikeloom.convert(real(source), Path(folder) / "a.nwb", **options)).select()
        trains = {unit.name: unit.times_s for unit in whole.units}
        return Recording(name=name, units=trains, tracking=whole.tracking, support=whole.support)


def with_trains(recording: Recording, trains: dict[str, np.ndarray]) -> Recording:
    return Recording(name=recording.name, units=trains, tracking=recording.tracking, support=recording.support)


def harder(recording: Recording, rng: np.random.Generator) -> Iterator[tuple[str, Recording]]:
    start_s, stop_s = recording.support.starts_s[0], recording.support.stops_s[-1]
    trains = {unit.name: unit.times_s for unit in recording.units}
    yield "whole", recording
    thinned = {name: times_s[rng.random(len(times_s)) < 1 / 3] for name, times_s in trains.items()}
    yield "a third of the spikes", with_trains(recording, thinned)
    noisy = {name: np.sort(np.r_[times, rng.uniform(start_s, stop_s, len(times))]) for name, times in trains.items()}
    yield "as much background", with_trains(recording, noisy)
    yield "first half", recording.select(epoch=(start_s, (start_s + stop_s) / 2))
    yield "second half", recording.select(epoch=((start_s + stop_s) / 2, stop_s))


def with_gridness(recording: Recording, least: float, units: list[str] | None = None) -> list[str]:
    table = spikeloom.run(recording, "grid", units=units, n_shuffles=1).table
    return list(table["unit"][table["gridness"] >= least])


def typed_grid(recording: Recording, units: list[str], how: str) -> int:
    if not units:
        return 0
    table = spikeloom.run(recording, "cell-types", units=units, n_shuffles=199).table
    for row in table[table["is_grid"].eq(True) != (recording.name in ENTORHINAL)].itertuples():
        print(recording.name, row.unit, f"({how})", row.explanation, flush=True)
    return int(table["is_grid"].eq(True).sum())


def grids(rng: np.random.Generator) -> pd.DataFrame:
    """Entorhinal cells with a gridness over 0.7 in their whole session, and hippocampal cells with stable maps."""
    rows = []
    for name in ENTORHINAL:
        units = with_gridness(session(name), 0.7)
        for how, variant in harder(session(name), rng):
            rows.append(("grid cells", how, typed_grid(variant, units, how), len(units)))
    for name in HIPPOCAMPAL:
        for how, variant in harder(session(name), rng):
            units = list(spikeloom.run(variant, "stability").table.query("stability >= 0.3")["unit"])
            # The others cannot be typed grid, whatever their shuffles say.
            candidates = with_gridness(variant, 0.4, units)
            rows.append(("hippocampal", how, typed_grid(variant, candidates, how), len(units)))
    return pd.DataFrame(rows, columns=["cells", "variant", "typed grid", "of"]).groupby(["cells", "variant"]).sum()


def on_path(host: Recording, donor: Recording, rng: np.random.Generator) -> Recording:
    """The donor's trains, from a random stretch, on a random stretch of the host's path. Neither wraps around."""
    spans = [(one.tracking.support.starts_s[0], one.tracking.support.stops_s[-1]) for one in (host, donor)]
    length_s = min(LONGEST_S, *(0.9 * (stop_s - start_s) for start_s, stop_s in spans))
    here_s, there_s = (rng.uniform(start_s, stop_s - length_s) for start_s, stop_s in spans)
    part = host.select(epoch=(here_s, here_s + length_s))
    units = [donor.units[index] for index in rng.permutation(len(donor.units))[:MOST_TRAINS]]
    moved = {unit.name: unit.times_s + here_s - there_s for unit in units}
    return with_trains(part, {name: times_s[part.support.contains(times_s)] for name, times_s in moved.items()})


def bursty_train(rng: np.random.Generator, start_s: float, stop_s: float) -> np.ndarray:
    """Unlike spikeloom.simulate: gamma intervals, a rate that jumps between levels and fades, and geometric bursts."""
    times_s = np.arange(start_s, stop_s, 0.1)
    state = np.cumsum(rng.random(len(times_s)) < 0.1 / rng.uniform(10, 200))
    log_rate = rng.normal(0, 0.7, state[-1] + 1)[state] + np.linspace(0, rng.normal(0, 1), len(times_s))
    expected = np.cumsum(np.exp(log_rate - log_rate.mean()) * 0.1 * np.exp(rng.uniform(np.log(0.2), np.log(5))))
    shape = rng.uniform(0.3, 1.5)
    arrivals = np.cumsum(rng.gamma(shape, 1 / shape, int(2 * expected[-1]) + 100))
    bursts_s = np.interp(arrivals[arrivals < expected[-1]], expected, times_s)
    sizes = rng.geometric(rng.uniform(0.25, 0.8), len(bursts_s))
    within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.unique(np.repeat(bursts_s, sizes) + 0.005 * within)


def null_levels(recordings: Iterable[Recording]) -> pd.DataFrame:
    """Units that share a path and a brain are not independent, so the standard error is over recordings."""
    tables = [
        spikeloom.run(recording, "cell-types", n_shuffles=199, seed=number).table.assign(number=number)
        for number, recording in enumerate(recordings)
    ]
    table = pd.concat(tables, ignore_index=True).dropna(subset="p_information")
    p_values = table[["p_information", "p_speed_slope", "p_vector_length", "p_border", "p_six_fold"]]
    hits = [(p_values <= alpha).where(p_values.notna()).add_suffix(f" <= {alpha}") for alpha in (0.05, 0.01)]
    flags = pd.concat(hits, axis=1).assign(typed=table["cell_type"] != "none").astype(float)
    print(table.loc[flags["typed"] > 0, ["number", "unit", "explanation"]].to_csv(index=False))
    errors = ((flags - flags.mean()).groupby(table["number"]).sum() ** 2).sum() ** 0.5 / flags.count()
    return pd.DataFrame({"trains": flags.count(), "%": 100 * flags.mean(), "standard error": 100 * errors})


def foreign(rng: np.random.Generator) -> pd.DataFrame:
    pairs = [(host, donor) for host in HOSTS for donor in SOURCES if donor != host] * 2
    return null_levels(on_path(session(host), session(donor), rng) for host, donor in pairs)


def bursty(rng: np.random.Generator) -> pd.DataFrame:
    def planted(host: Recording) -> Recording:
        start_s, stop_s = host.support.starts_s[0], host.support.stops_s[-1]
        return with_trains(host, {str(number): bursty_train(rng, start_s, stop_s) for number in range(20)})

    return null_levels(planted(session(host)) for host in HOSTS)


def main() -> None:
    warnings.simplefilter("ignore", spikeloom.SpikeloomWarning)
    measure = {"grids": grids, "foreign": foreign, "bursty": bursty}[sys.argv[1]]
    print(measure(np.random.default_rng(int(sys.argv[2]) if sys.argv[2:] else 1)).round(1).to_string())


if __name__ == "__main__":
    main()
