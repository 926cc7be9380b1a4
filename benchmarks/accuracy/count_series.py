"""Whether count models give back their planted coefficients, orders and inputs."""

import warnings

import numpy as np

import spikeloom
from benchmarks.machine import describe_machine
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
            covered, converged = [], []
            for y, covariates in zip(process.draw(x @ ETA, rng), x, strict=True):
                fit = fit_count_series(y, covariates, model, p, q, family)
                covered.append(np.abs(fit.coefficients - truth) < 1.96 * fit.standard_errors)
                converged.append(fit.converged)
            coverage = np.mean(covered, axis=0)
            print(
                f"{model}({p}, {q}) {family}: {sum(converged)} of "
                f"{n_series} converged, 95% intervals cover {coverage.min():.0%} to {coverage.max():.0%}"
            )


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
    single_fits(400)
    selection(30)


if __name__ == "__main__":
    main()
