"""Does appending a result cost more in a large file? Needs about 7 GB of free disk and a few minutes.

The files hold the same units and tracking, and differ in how many channels of incompressible LFP they have.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import spikeloom
from benchmarks.machine import SPIKELOOM, measured
from benchmarks.table import Peers, Row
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


def seconds(path: Path, label: str) -> float:
    return measured([*SPIKELOOM, "run", path, "rate-map", "--label", label])[0]


def rows(peers: Peers) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [build(Path(folder), megabytes) for megabytes in (26, 2020)]
        sizes = [f"{path.stat().st_size / 1e6:,.0f} MB" for path in paths]
        small_s, large_s = np.median([[seconds(path, str(n)) for path in paths] for n in range(REPEATS)], axis=0)
    yield Row(f"`run rate-map` on a file of {sizes[1]}", large_s, None, f"one of {sizes[0]}", small_s, wall=True)
