"""Peak memory and CPU time of the LFP analyses on 2 hours at 1250 Hz, with 16 and with 64 channels.

It needs 2.5 GB in the temporary folder, and a system with wait4.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from machine import describe_machine

RATE_HZ, DURATION_S, BLOCK_S, N_UNITS = 1250, 7200, 60, 100


def write(folder: Path, n_channels: int) -> None:
    import numpy as np

    from spikeloom.simulate.lfp import Theta, pink_noise, ripple_waves
    from spikeloom.simulate.neurosuite import write_group, write_samples, write_xml

    rng, size = np.random.default_rng(0), BLOCK_S * RATE_HZ
    common = 1000 * Theta.of(np.array([8.0]), BLOCK_S).wave(RATE_HZ) + 800 * ripple_waves(rng, [10, 40], size, RATE_HZ)
    block = np.column_stack([common + 300 * pink_noise(rng, size, RATE_HZ) for _ in range(n_channels)]).astype(np.int16)
    write_xml(folder / "a.xml", n_channels, [range(n_channels)])
    write_samples(folder / "a.lfp", [block] * (DURATION_S // BLOCK_S))
    ticks = np.sort(rng.integers(0, DURATION_S * 20_000, 2 * DURATION_S * N_UNITS))
    write_group(folder / "a", 1, ticks, rng.integers(2, 2 + N_UNITS, len(ticks)))


def measured(*arguments: str | Path) -> str:
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    messages = child.stderr.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(messages)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{megabytes:5.0f} MB {usage.ru_utime + usage.ru_stime:6.1f} s"


def main() -> None:
    print(describe_machine())
    for n_channels in (16, 64):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            # In a child, because a process hands its peak memory on to those that it starts.
            measured(__file__, folder, str(n_channels))
            measured("-m", "spikeloom", "convert", folder / "a.xml", "-o", folder / "a.nwb")
            for analysis in ("lfp-spectrum", "phase-distribution", "phase-locking", "ripples", "event-lfp"):
                options = ["--set", "events=ripples"] if analysis == "event-lfp" else []
                cost = measured("-m", "spikeloom", "run", folder / "a.nwb", analysis, "--jobs", "1", *options)
                print(f"{n_channels} channels {cost}  {analysis}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        write(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        main()
