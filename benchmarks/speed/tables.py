"""Converts an hour of 400 units and 8 million spikes, with tracking, from text, beside the same from .npz."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.machine import SPIKELOOM, measured
from benchmarks.table import Peers, Row

N_UNITS = 400
DURATION_S = 3600
RATE_HZ = 30000
FROM_ARRAYS = ("spike_times=t", "spike_units=unit", "position_times=frames", "x=x", "y=y", "position_unit=cm")


def write_lines(path: Path, first: str, pattern: str, *columns: np.ndarray) -> None:
    with path.open("w") as file:
        file.write(first)
        for start in range(0, len(columns[0]), 2**18):
            rows = zip(*(column[start : start + 2**18].tolist() for column in columns), strict=True)
            file.write("".join(map(pattern.__mod__, rows)))


def write_session(folder: Path, n_spikes: int) -> None:
    """The tables have all 17 digits, as pandas writes them, which is the slowest to parse."""
    rng = np.random.default_rng(0)
    ticks, units = (
        np.sort(rng.choice(DURATION_S * RATE_HZ, n_spikes, replace=False)),
        rng.integers(N_UNITS, size=n_spikes),
    )
    frames_s = np.arange(DURATION_S * 50) / 50
    x_cm, y_cm = 50 + 45 * np.sin(frames_s / 3), 50 + 45 * np.sin(frames_s / 4.7)
    np.savez(folder / "all.npz", t=ticks / RATE_HZ, unit=units, frames=frames_s, x=x_cm, y=y_cm)
    write_lines(folder / "spikes.csv", "unit,time_s\n", "%d,%r\n", units, ticks / RATE_HZ)
    write_lines(folder / "position.csv", "time_s,x_cm,y_cm\n", "%r,%r,%r\n", frames_s, x_cm, y_cm)
    write_lines(folder / "a.res.1", "", "%d\n", ticks)
    write_lines(folder / "a.clu.1", f"{N_UNITS}\n", "%d\n", units + 2)
    write_lines(folder / "a.whl", "", "%.2f\t%.2f\n", x_cm, y_cm)


def converted(source: Path, *options: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    settings = [word for option in options for word in ("--set", option)]
    return measured([*SPIKELOOM, "convert", source, "-o", source.with_name(f"{source.name}.nwb"), *settings])[1:]


def rows(peers: Peers, n_spikes: int = 8_000_000) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        write_session(folder := Path(scratch), n_spikes)
        arrays_s, arrays_mb = converted(folder / "all.npz", *FROM_ARRAYS)
        for kind, source, options in (
            ("CSV", "spikes.csv", [f"position={folder / 'position.csv'}"]),
            (".res, .clu and .whl", "a.res.1", [f"sampling_rate_hz={RATE_HZ}", "position_rate_hz=50"]),
        ):
            task = f"{n_spikes:,} spikes of {N_UNITS} units, with tracking, from {kind}"
            yield Row(
                task, *converted(folder / source, *options), f"the same from .npz ({arrays_mb:,.0f} MB)", arrays_s
            )
