"""CPU time of place-shuffle against a plain NumPy loop, on the session ec013.527 of CRCNS hc-2."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter

import spikeloom
from benchmarks.machine import SPIKELOOM, cpu_time_s, measured, real
from benchmarks.table import Peers, Row

N_SHUFFLES = 500
BIN_CM = 3.0


def plain_loop(recording: spikeloom.Recording) -> None:
    """Spatial information alone, from arrays that are already in memory."""
    tracking = recording.tracking
    x, y = tracking.x_cm[tracking.tracked], tracking.y_cm[tracking.tracked]
    frame_s = float(np.median(np.diff(tracking.times_s)))
    edges = [np.arange(values.min(), values.max() + BIN_CM, BIN_CM) for values in (x, y)]
    occupancy = np.histogram2d(x, y, edges)[0] * frame_s
    visited, smoothed = occupancy > 0, uniform_filter(occupancy, 5, mode="constant")
    share, rng = occupancy[visited] / occupancy.sum(), np.random.default_rng(0)
    for unit in recording.units:
        frames = np.searchsorted(tracking.times_s[tracking.tracked], unit.times_s)
        for shift in rng.integers(20 / frame_s, len(x) - 20 / frame_s, N_SHUFFLES):
            moved = (frames + shift) % len(x)
            counts = uniform_filter(np.histogram2d(x[moved], y[moved], edges)[0], 5, mode="constant")
            rate = counts[visited] / smoothed[visited]
            relative = rate / (share @ rate)
            firing = relative > 1e-12
            np.sum(share[firing] * relative[firing] * np.log2(relative[firing]))


def rows(peers: Peers) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        fresh, copy = Path(folder, "fresh.nwb"), Path(folder, "copy.nwb")
        spikeloom.convert(real("neuroscope/hc2-ec013.527"), fresh, arena_width_cm=180)
        recording = spikeloom.open(fresh).select()

        def one_round() -> list[float]:
            options = {"n_shuffles": N_SHUFFLES, "jobs": 1}
            command = [*SPIKELOOM, "run", copy, "place-shuffle", f"--set=n_shuffles={N_SHUFFLES}", "--jobs", 1]
            call_s = cpu_time_s(spikeloom.run, shutil.copyfile(fresh, copy), "place-shuffle", **options)
            shutil.copyfile(fresh, copy)
            return [call_s, measured(command)[1], cpu_time_s(plain_loop, recording)]

        one_round()  # imports, and compiles if nothing is cached
        call_s, command_s, plain_s = np.median([one_round() for _ in range(5)], axis=0)
    peer = "a NumPy loop, for information alone, without a file"
    yield Row(f"{len(recording.units)} units, {N_SHUFFLES} shuffles, with the file", call_s, None, peer, plain_s)
    yield Row("the same as a command, with Python's start and imports", command_s)
