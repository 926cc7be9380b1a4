"""Levels of the spatial p-values on untuned cells, and the types given to planted ones. All cells burst and drift.

python -m benchmarks.accuracy.cell_types levels|shifts|types [SEED [SESSIONS]] [analyses=NAME,...] [PARAMETER=VALUE ...]
"""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import spikeloom
from benchmarks.machine import describe_machine
from spikeloom.simulate import cells as planted
from spikeloom.simulate.animal import Animal, circle_the_wall, forage, shuttle

Rng = np.random.Generator
DURATION_S = 600.0
TESTS = "place-shuffle,hd-shuffle,speed,angular-velocity,border,grid"


def untuned(rng: Rng) -> planted.Cell:
    return planted.UntunedCell(float(np.exp(rng.uniform(np.log(0.3), np.log(15)))))


def place(rng: Rng) -> planted.Cell:
    return planted.PlaceCell(*rng.uniform(5, 95, 2), sd_cm=rng.uniform(7, 14), peak_hz=rng.uniform(6, 20))


def place_at_wall(rng: Rng) -> planted.Cell:
    bearing = rng.uniform(0, 2 * np.pi)
    return planted.PlaceCell(50 + 42 * np.cos(bearing), 50 + 42 * np.sin(bearing), sd_cm=rng.uniform(7, 14))


def place_on_track(rng: Rng) -> planted.Cell:
    return planted.PlaceCell(rng.uniform(20, 180), 5, sd_cm=rng.uniform(7, 20))


def several_fields(rng: Rng) -> planted.Cell:
    centres, count = [], rng.integers(3, 8)
    while len(centres) < count:
        centre = rng.uniform(0, 100, 2)
        centres += [centre] * all(np.hypot(*(centre - other)) > 25 for other in centres)
    return planted.SumOfCells(tuple(planted.PlaceCell(*at, 7, rng.uniform(8, 16), 0.03) for at in centres))


def grid(rng: Rng) -> planted.Cell:
    return planted.GridCell(rng.uniform(30, 60), rng.uniform(0, 60), *rng.uniform(0, 100, 2), rng.uniform(8, 20))


def border(rng: Rng) -> planted.Cell:
    return planted.BorderCell(90 * rng.integers(4), rng.uniform(5, 10), rng.uniform(6, 20))


def head_direction(rng: Rng) -> planted.Cell:
    return planted.HeadDirectionCell(rng.uniform(0, 360), rng.uniform(1.5, 8), rng.uniform(6, 30))


def speed(rng: Rng) -> planted.Cell:
    return planted.SpeedCell(rng.uniform(0.2, 0.6), rng.uniform(1, 5))


SCENES: dict[str, tuple[Callable[[Rng, float], Animal], Sequence[Callable[[Rng], planted.Cell]]]] = {
    "box": (forage, [untuned] * 3 + [place, several_fields, several_fields, grid, border, head_direction, speed]),
    "cylinder": (lambda rng, duration_s: forage(rng, duration_s, cylinder=True), [place_at_wall, head_direction]),
    "circling": (circle_the_wall, [place_at_wall, head_direction]),
    "track": (shuttle, [place_on_track, speed]),
}


def session(rng: Rng, animal: Animal, cells: Sequence[planted.Cell]) -> spikeloom.Recording:
    trains = []
    for cell in cells:
        most_drift = 1.0 if isinstance(cell, planted.UntunedCell) else 0.4
        unruly = {"spikes_per_burst": rng.uniform(1, 3), "drift_log_sd": most_drift * rng.uniform(0.3, 1)}
        trains.append(planted.spike_times(cell, animal, rng, drift_s=rng.uniform(30, 300), **unruly))
    return recorded(animal, trains)


def recorded(animal: Animal, trains: Sequence[np.ndarray]) -> spikeloom.Recording:
    positions = np.column_stack([animal.x_cm, animal.y_cm])
    tracking = spikeloom.RawTracking(animal.times_s, positions, heading_deg=animal.heading_deg % 360)
    return spikeloom.Recording(units={str(number): train for number, train in enumerate(trains)}, tracking=tracking)


def levels(seed: int, n_sessions: int, options: dict[str, Any]) -> pd.DataFrame:
    tables, names = [], options.pop("analyses", TESTS).split(",")
    for number in range(n_sessions):
        rng = np.random.default_rng([seed, number])
        recording = session(rng, forage(rng, DURATION_S), [untuned(rng) for _ in range(50)])
        results = [spikeloom.run(recording, name, seed=number, jobs=1, **options) for name in names]
        tables.append(pd.concat([result.table.filter(regex="^p_") for result in results], axis=1))
    return shares_significant(pd.concat(tables))


def shares_significant(p_values: pd.DataFrame) -> pd.DataFrame:
    shares = {f"% at {alpha}": 100 * (p_values <= alpha).sum() / p_values.count() for alpha in (0.05, 0.01)}
    return pd.DataFrame({"cells": p_values.count(), **shares})


def shifts(seed: int, n_sessions: int, options: dict[str, Any]) -> pd.DataFrame:
    """The level of p_information with each least shift, on the same cells, whose rates drift strongly."""
    p_values: dict[int, list[float]] = {2: [], 20: []}
    for number in range(n_sessions):
        rng = np.random.default_rng([seed, number])
        animal, unruly = forage(rng, DURATION_S), {"spikes_per_burst": 2, "drift_log_sd": 0.8, "drift_s": 150}
        trains = [planted.spike_times(planted.UntunedCell(8), animal, rng, **unruly) for _ in range(50)]
        recording = recorded(animal, trains)
        for least_s, found in p_values.items():
            result = spikeloom.run(recording, "place-shuffle", seed=number, jobs=1, min_shift_s=least_s, **options)
            found += list(result.table["p_information"])
    return shares_significant(pd.DataFrame(p_values))


def types(seed: int, n_sessions: int, options: dict[str, Any]) -> pd.DataFrame:
    tables = []
    for number in range(n_sessions):
        for index, (scene, (walk, kinds)) in enumerate(SCENES.items()):
            rng, each = np.random.default_rng([seed, number, index]), [*kinds] * 5
            recording = session(rng, walk(rng, DURATION_S), [kind(rng) for kind in each])
            table = spikeloom.run(recording, "cell-types", seed=number, jobs=1, **options).table
            tables.append(table.assign(scene=scene, planted=[kind.__name__ for kind in each]))
    table = pd.concat(tables)
    flags = table[["is_place", "is_grid", "is_border", "is_head_direction", "is_speed"]].astype(float)
    groups = flags.assign(any=flags.max(axis=1)).groupby([table["scene"], table["planted"]], sort=False)
    return (100 * groups.mean()).assign(cells=groups.size())


def main() -> None:
    warnings.simplefilter("ignore", spikeloom.SpikeloomWarning)
    options = dict(word.split("=") for word in sys.argv[2:] if "=" in word)
    numbers = [int(word) for word in sys.argv[2:] if "=" not in word]
    seed, n_sessions = [*numbers, *(1, 20)[len(numbers) :]]
    print(describe_machine())
    print(
        {"levels": levels, "shifts": shifts, "types": types}[sys.argv[1]](seed, n_sessions, options)
        .round(1)
        .to_string()
    )
    print(f"{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()
