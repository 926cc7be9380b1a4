"""Converts a raw Axona .bin file, which holds noise with an SD of 300 steps on four tetrodes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.machine import SPIKELOOM, measured
from benchmarks.table import Peers, Row
from spikeloom.simulate.axona import bin_file

PACKETS = 16000
SETTINGS = "ADC_fullscale_mv 1500\nrawRate 48000\n" + "".join(f"collectMask_{n} 1\n" for n in range(1, 5))


def convert(folder: Path, size_gb: float) -> Row:
    second = bin_file(np.random.default_rng(0).normal(0, 300, (3 * PACKETS, 64)).astype(np.int16))
    words = np.frombuffer(second, "<u4").reshape(PACKETS, -1).copy()
    (folder / "a.set").write_text(SETTINGS)
    with (folder / "a.bin").open("wb") as file:
        for _ in range(round(size_gb * 1e9 / len(second))):
            words[:, 1] += PACKETS
            file.write(words)
    wall_s, _, peak_mb = measured([*SPIKELOOM, "convert", folder, "-o", folder / "a.nwb"])
    return Row(f"{size_gb} GB of .bin, a quarter of its channels", wall_s, peak_mb, wall=True)


def rows(peers: Peers) -> Iterator[Row]:
    for size_gb in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            yield convert(Path(folder), size_gb)
