"""CPU time and memory of the lasso at the size of Fawad (2017), beside R's glmnet on the same matrix."""

import resource
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

import spikeloom
from benchmarks.machine import cpu_time_s
from benchmarks.table import Peers, Row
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


def matrix(recording: spikeloom.Recording) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """The first neuron's predictors, spikes, and the trial of each row."""
    params = ModelParams(slow_terms=False)
    design = Model.of(recording.units[0], recording.units, recording.trials.intervals, params).design
    x = sparse.vstack([sparse.csr_array(chunk.x[:, 1:]) for chunk in design.rows().chunks()], format="csr")
    return x, design.fired, np.repeat(np.arange(N_TRIALS), TRIAL_BINS)


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def glmnet(rscript: str, x: sparse.csc_array, y: np.ndarray, trial: np.ndarray) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {"i": x.indices, "p": x.indptr, "y": y, "trial": trial}.items():
            values.astype(np.int32).tofile(Path(folder, name))
        x.data.tofile(Path(folder, "x"))
        printed = subprocess.check_output([rscript, Path(__file__).with_name("lasso_glmnet.R"), folder], text=True)
    return {name: float(value) for name, value in map(str.split, printed.splitlines())}


def rows(peers: Peers) -> Iterator[Row]:
    recording, options = session(), {"targets": ["n0"], "slow_terms": False, "jobs": 1}
    spikeloom.run(recording, "lasso", epoch=(0, 100), **options)  # compiles the loops
    splits = cpu_time_s(spikeloom.run, recording, "lasso", **options), peak_mb()
    x, y, trial = matrix(recording)
    lasso_path(x[:50_000], y[:50_000], folds=3)
    started = time.process_time()
    fit = lasso_path(x, y, folds=trial % 10)
    path = time.process_time() - started, peak_mb()
    theirs = glmnet(peers.rscript, x.tocsc(), y, trial) if peers.rscript else {}
    peer = f"glmnet (`lambda_1se` {theirs['lambda_1se']:.3g})" if theirs else "glmnet"
    yield Row(f"a path with 10 folds (`lambda_1se` {fit.lambda_1se:.3g})", *path, peer, theirs.get("path_s"))
    yield Row("one neuron, 50 splits", *splits, "glmnet and glm, 50 times one split", 50 * theirs.get("split_s", 0))
