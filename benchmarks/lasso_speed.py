"""CPU time and memory of the lasso at the size of Fawad (2017), beside R's glmnet.

python benchmarks/lasso_speed.py path              lasso_path, cross-validated
python benchmarks/lasso_speed.py splits            the whole analysis of one neuron, with 50 splits
python benchmarks/lasso_speed.py glmnet RSCRIPT    the same matrix in R, which needs the package glmnet
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from machine import describe_machine
from scipy import sparse

import spikeloom
from spikeloom.plugins.connectivity import lasso_path
from spikeloom.plugins.connectivity._lasso._model import Model
from spikeloom.plugins.connectivity._lasso._params import ModelParams
from spikeloom.simulate.task import Connection, Neuron, regular_trials, simulate_task

N_TRIALS, TRIAL_BINS = 285, 5000


def session() -> spikeloom.Recording:
    """16 tuned neurons with a median rate near 2 Hz, as in that thesis, one of them fast-spiking."""
    rng = np.random.default_rng(0)
    rates_hz = [2.0, 15.0, *rng.lognormal(np.log(1.8), 0.7, 14)]
    neurons = {
        f"n{index}": Neuron(rate_hz, burstiness=1, tuning={"all": lambda t, phase=index: 0.6 * np.sin(t + phase)})
        for index, rate_hz in enumerate(rates_hz)
    }
    connections = [Connection("n1", "n0", -1.5), Connection("n2", "n0", 1.5)]
    connections += [Connection(f"n{index}", f"n{index % 13 + 1}", 1.2) for index in range(3, 15)]
    return simulate_task(neurons, connections, duration_s=6 * N_TRIALS + 1, trials=regular_trials(N_TRIALS, 5.0))


def matrix() -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """The first neuron's predictors, spikes, and the trial of each row."""
    recording = session()
    params = ModelParams(slow_terms=False)
    design = Model.of(recording.units[0], recording.units, recording.trials.intervals, params).design
    x = sparse.vstack([sparse.csr_array(chunk.x[:, 1:]) for chunk in design.rows().chunks()], format="csr")
    print(
        f"{x.shape[0]:,} rows by 1 + {x.shape[1]}, {x.nnz / np.prod(x.shape):.0%} not zero, {design.fired.sum()} spikes"
    )
    return x, design.fired, np.repeat(np.arange(N_TRIALS), TRIAL_BINS)


def report(what: str, started: float) -> None:
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"{what}: {time.process_time() - started:.1f} s of CPU; the process peaked at {peak_gb:.2f} GB")


def path() -> None:
    x, y, trial = matrix()
    started = time.process_time()
    fit = lasso_path(x, y, folds=trial % 10)
    report(f"Cross-validated path of {len(fit.lambdas)} lambdas", started)
    print(f"lambda_min {fit.lambda_min:.6g}, lambda_1se {fit.lambda_1se:.6g}")


def splits() -> None:
    recording = session()
    for slow_terms in (False, True):
        started = time.process_time()
        table = spikeloom.run(recording, "lasso", targets=["n0"], slow_terms=slow_terms, jobs=1).table
        report(f"One neuron, slow_terms={slow_terms}", started)
        print("Significant:", ", ".join(f"{row.source} {row.sign:+g}" for row in table[table.significant].itertuples()))


def glmnet(rscript: str) -> None:
    x, y, trial = matrix()
    x = x.tocsc()
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {"i": x.indices, "p": x.indptr, "y": y, "trial": trial}.items():
            values.astype(np.int32).tofile(Path(folder, name))
        x.data.tofile(Path(folder, "x"))
        del x
        subprocess.run([rscript, Path(__file__).with_name("lasso_glmnet.R"), folder], check=True)


if __name__ == "__main__":
    print(describe_machine(), flush=True)
    {"path": path, "splits": splits, "glmnet": glmnet}[sys.argv[1]](*sys.argv[2:])
