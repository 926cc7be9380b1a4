"""CPU time of place-shuffle against a plain NumPy loop. Give a session, such as hc-2's ec013.527, and its options.

python benchmarks/place_shuffle.py path/to/ec013.527 arena_width_cm=180
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from machine import describe_machine
from scipy.ndimage import uniform_filter

import spikeloom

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


def cpu_s() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed_s(work: Callable[[Path], object], original: Path) -> float:
    copy = shutil.copyfile(original, original.with_name("copy.nwb"))
    started = cpu_s()
    work(copy)
    return cpu_s() - started


def main() -> None:
    warnings.simplefilter("ignore", spikeloom.SpikeloomWarning)
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        fresh, mapped = Path(folder, "fresh.nwb"), Path(folder, "mapped.nwb")
        spikeloom.convert(sys.argv[1], fresh, **dict(option.split("=") for option in sys.argv[2:]))
        spikeloom.run(shutil.copyfile(fresh, mapped), "rate-map")
        recording = spikeloom.open(fresh).select()
        print(f"{len(recording.units)} units, {N_SHUFFLES} shuffles, one thread")

        def shuffle(source: Path | spikeloom.Recording) -> None:
            spikeloom.run(source, "place-shuffle", n_shuffles=N_SHUFFLES, jobs=1)

        shuffle(recording)  # imports, and compiles if nothing is cached
        command = [sys.executable, "-m", "spikeloom", "run", "--jobs", "1"]
        cases = {
            "plain NumPy loop, information only, no file": (lambda _: plain_loop(recording), fresh),
            "rate-map and place-shuffle, no file": (lambda _: shuffle(recording), fresh),
            "place-shuffle, reading and writing a file that holds rate-map": (shuffle, mapped),
            "rate-map and place-shuffle, reading and writing the file": (shuffle, fresh),
            "the same as a command, with Python's start and imports": (
                lambda path: subprocess.run([*command, path, "place-shuffle"], check=True, capture_output=True),
                fresh,
            ),
        }
        # Taken in turn, so that other load on the machine weighs on all alike.
        seconds = np.median([[timed_s(*case) for case in cases.values()] for _ in range(3)], axis=0)
        for name, spent_s in zip(cases, seconds, strict=True):
            print(f"{spent_s:6.2f} s {seconds[0] / spent_s:5.1f} ×  {name}")


if __name__ == "__main__":
    main()
