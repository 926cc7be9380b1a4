"""CPU time and peak memory of converting a raw Axona .bin file. The arguments are sizes in GB (default: 0.5 and 1).

The file holds noise with an SD of 300 steps on four tetrodes. Also times finding one trial among 500.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from machine import describe_machine

from spikeloom.registry.discovery import installed
from spikeloom.simulate.axona import bin_file, write_axona
from spikeloom.simulate.session import simulate

PACKETS = 16000
SETTINGS = "ADC_fullscale_mv 1500\nrawRate 48000\n" + "".join(f"collectMask_{n} 1\n" for n in range(1, 5))


def convert(folder: Path, size_gb: float) -> None:
    second = bin_file(np.random.default_rng(0).normal(0, 300, (3 * PACKETS, 64)).astype(np.int16))
    words = np.frombuffer(second, "<u4").reshape(PACKETS, -1).copy()
    (folder / "a.set").write_text(SETTINGS)
    with (folder / "a.bin").open("wb") as file:
        for _ in range(round(size_gb * 1e9 / len(second))):
            words[:, 1] += PACKETS
            file.write(words)
    command = [sys.executable, "-m", "spikeloom", "convert", str(folder), "-o", str(folder / "a.nwb")]
    _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit("The conversion failed.")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"{size_gb:5g} GB: {usage.ru_utime:.1f} s user + {usage.ru_stime:.1f} s system, peak {peak_mb:.0f} MB")


def find(folder: Path) -> None:
    write_axona(simulate(duration_s=2), folder, "r000", also=["egf", "stm", "inp", "clu"])
    for path in list(folder.iterdir()):
        for number in range(1, 500):
            os.link(path, folder / path.name.replace("000", f"{number:03}"))
    reader = installed().reader("axona")
    for what, path in (("all trials", folder), ("one trial", folder / "r250.pos")):
        started = time.process_time()
        reader.confidence(path)
        found = reader.sessions(path)
        print(
            f"Finding {what} ({len(found)}) in {len(os.listdir(folder))} files: {time.process_time() - started:.3f} s"
        )


def main() -> None:
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        find(Path(folder))
    for size_gb in map(float, sys.argv[1:] or [0.5, 1]):
        with tempfile.TemporaryDirectory() as folder:
            convert(Path(folder), size_gb)


if __name__ == "__main__":
    main()
