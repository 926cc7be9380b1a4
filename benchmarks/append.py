"""Does appending a result cost more in a large file? Needs about 7 GB of free disk and a few minutes.

The files hold the same units and tracking, and differ in how many channels of incompressible LFP they have.
"""

import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from machine import describe_machine

import spikeloom
from spikeloom.simulate.axona import write_axona
from spikeloom.simulate.session import simulate

REPEATS = 7
DURATION_S = 900


def build(folder: Path, megabytes: int) -> Path:
    raw = folder / f"raw{megabytes}"
    write_axona(simulate(duration_s=DURATION_S), raw, "a")
    rng, rate_hz = np.random.default_rng(0), 5000
    header = f"sample_rate {rate_hz} hz\r\nbytes_per_sample 2\r\ndata_start".encode()
    size = DURATION_S * rate_hz * 2
    for slot in range(2, 2 + max(1, (megabytes - 8) * 10**6 // size)):
        (raw / f"a.eeg{slot}").write_bytes(header + rng.bytes(size) + b"\r\ndata_end\r\n")
    return spikeloom.convert(raw, folder / f"{megabytes}.nwb")


def by_command(path: Path, label: str) -> None:
    command = [sys.executable, "-m", "spikeloom", "run", str(path), "rate-map", "--label", label]
    subprocess.run(command, check=True, capture_output=True)


def in_process(path: Path, label: str) -> None:
    spikeloom.run(path, "rate-map", label=label)


def seconds(append: Callable[[Path, str], None], path: Path, label: str) -> float:
    started = time.perf_counter()
    append(path, label)
    return time.perf_counter() - started


def main() -> None:
    warnings.simplefilter("ignore", spikeloom.SpikeloomWarning)
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        paths = [build(Path(folder), megabytes) for megabytes in (26, 100, 2020)]
        sizes = [path.stat().st_size for path in paths]
        for append in (in_process, by_command):
            rounds = [[seconds(append, path, f"{append.__name__}{n}") for path in paths] for n in range(REPEATS)]
            medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
            for size, median in zip(sizes, medians, strict=True):
                print(
                    f"{append.__name__:11}{size / 1e6:6.0f} MB  {median:.2f} s  {median / medians[0]:.2f} × the first"
                )


if __name__ == "__main__":
    main()
