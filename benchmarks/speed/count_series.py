"""CPU time of single count models, and of a study the size of Kiehl's (2022)."""

from collections.abc import Iterator

import numpy as np

import spikeloom
from benchmarks.accuracy.count_series import CASES, ETA, SIZES
from benchmarks.machine import cpu_time_s
from benchmarks.table import Peers, Row
from spikeloom.plugins.connectivity import fit_count_series
from spikeloom.simulate.counts import CountProcess, count_recording


def rows(peers: Peers) -> Iterator[Row]:
    rng, slowest_s = np.random.default_rng(0), {}
    for model, p, q, planted in CASES:
        for family, size in SIZES.items():
            x = rng.poisson(2, (21, 1200, 3))
            series = zip(CountProcess(**planted, size=size).draw(x @ ETA, rng), x, strict=True)
            median_s = np.median([cpu_time_s(fit_count_series, *one, model, p, q, family) for one in series])
            slowest_s[model] = max(slowest_s.get(model, 0), median_s)
    for model, seconds in slowest_s.items():
        yield Row(f"one {model.upper()} fit", seconds)

    cells = {}
    for number in range(36):
        sources = rng.choice(number, min(number, 3), replace=False) if number else []
        inputs = {f"u{source}": rng.choice([-0.25, 0.25]) for source in sources}
        process = {**CASES[number % 5][3], "size": rng.choice([3.0, 10.0]), "inputs": inputs}
        cells[f"u{number}"] = CountProcess(**process, region="CA3" if number < 21 else "CA1")
    cpu_s = cpu_time_s(spikeloom.run, count_recording(cells), "count-model", test_fraction=6 / 46, jobs=1)
    yield Row("36 units, 46 trials of 31 s, every model", cpu_s)
