"""CPU time of single count models, and of a study the size of Kiehl's. Give "accuracy" to measure recovery instead."""

import statistics
import sys
import time
import warnings

import numpy as np
from machine import describe_machine

import spikeloom
from spikeloom.plugins.connectivity import fit_count_series
from spikeloom.simulate.counts import CountProcess, count_recording

ETA = np.array([0.1, -0.05, 0.0])
CASES = [
    ("glar", 2, 0, {"intercept": 0.2, "beta": [0.35, 0.2]}),
    ("ingarch", 1, 1, {"intercept": 0.1, "beta": [0.35], "alpha": [0.4]}),
    ("ingarch", 2, 2, {"intercept": 0.1, "beta": [0.3, 0.25], "alpha": [-0.3, 0.45]}),
    ("glarma", 1, 0, {"intercept": 0.8, "phi": [0.2]}),
    ("glarma", 1, 1, {"intercept": 0.8, "phi": [0.6], "theta": [-0.4]}),
]
SIZES = {"poisson": np.inf, "negative_binomial": 4.0}


def single_fits(n_series: int) -> None:
    rng = np.random.default_rng(0)
    for model, p, q, planted in CASES:
        for family, size in SIZES.items():
            process, x = CountProcess(**planted, size=size), rng.poisson(2, (n_series, 1200, 3))
            truth = [process.intercept, *process.beta, *process.alpha, *ETA, *process.phi, *process.theta]
            times_s, covered, converged = [], [], []
            for y, covariates in zip(process.draw(x @ ETA, rng), x, strict=True):
                started = time.process_time()
                fit = fit_count_series(y, covariates, model, p, q, family)
                times_s.append(time.process_time() - started)
                covered.append(np.abs(fit.coefficients - truth) < 1.96 * fit.standard_errors)
                converged.append(fit.converged)
            coverage = np.mean(covered, axis=0)
            print(
                f"{model}({p}, {q}) {family}: median {1e3 * statistics.median(times_s):.1f} ms, {sum(converged)} of "
                f"{n_series} converged, 95% intervals cover {coverage.min():.0%} to {coverage.max():.0%}"
            )


def whole_study() -> None:
    rng, cells = np.random.default_rng(0), {}
    for number in range(36):
        sources = rng.choice(number, min(number, 3), replace=False) if number else []
        inputs = {f"u{source}": rng.choice([-0.25, 0.25]) for source in sources}
        process = {**CASES[number % 5][3], "size": rng.choice([3.0, 10.0]), "inputs": inputs}
        cells[f"u{number}"] = CountProcess(**process, region="CA3" if number < 21 else "CA1")
    recording, started = count_recording(cells), time.process_time()
    fits = spikeloom.run(recording, "count-model", test_fraction=6 / 46, jobs=1).tables["fits"]
    print(f"36 units, 46 trials: {len(fits)} models chosen and tested in {time.process_time() - started:.0f} s")


def selection(n_recordings: int) -> None:
    sources = {f"s{number}": CountProcess(0.3, beta=[0.3]) for number in range(20)}
    inputs = {"s3": 0.25, "s7": -0.25, "s11": 0.25}
    for model, p, q, planted in [("glar", 0, 0, {"intercept": 0.5}), *CASES]:
        for wired in (inputs, {}):
            cells = {**sources, "target": CountProcess(**planted, inputs=wired)}
            options = {"targets": "target", "models": model, "families": "poisson", "jobs": 1}
            rows = [
                spikeloom.run(count_recording(cells, seed=seed), "count-model", **options).row(unit="target")
                for seed in range(n_recordings)
            ]
            taken = [set(row["predictors"].split(", ")) - {""} for row in rows]
            print(
                f"{model}({p}, {q}), {len(wired)} inputs, of {n_recordings}: right orders "
                f"{sum((row['p_bins'], row['q_bins']) == (p, q) for row in rows)}, every input "
                f"{sum(found >= set(wired) for found in taken)}, a false one "
                f"{sum(bool(found - set(wired)) for found in taken)}; test MSE over history-only "
                f"{np.mean([row['test_mse'] / row['history_mse'] for row in rows]):.3f}"
            )


def main() -> None:
    print(describe_machine())
    warnings.simplefilter("ignore", spikeloom.SpikeloomWarning)
    if sys.argv[1:] == ["accuracy"]:
        single_fits(400)
        selection(30)
    else:
        single_fits(21)
        whole_study()


if __name__ == "__main__":
    main()
