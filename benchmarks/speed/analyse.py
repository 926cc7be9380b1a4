"""The CPU time and memory of ``analyse``: real sessions beside release 0.1.0, and a simulated hour at two sizes.

python -m benchmarks.speed.analyse [--release PYTHON] [--only real|simulated] [--minutes 60]

SPIKELOOM_RELEASE_PYTHON can stand for --release. Compiled code is cached first, on the demo.
"""

import argparse
import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import spikeloom
from benchmarks.machine import SPIKELOOM, describe_machine, measured, real
from benchmarks.table import HEADINGS, Peers, Row
from spikeloom.simulate import cells
from spikeloom.simulate.animal import FRAME_RATE_HZ, forage

SESSIONS = ("axona/barry-r1838", "neuralynx/vandermeer-r050")
RELEASE = os.environ.get("SPIKELOOM_RELEASE_PYTHON")
MEAN_RATE_HZ = 8e6 / 400 / 3600


def simulated(n_units: int, duration_s: float) -> spikeloom.Recording:
    """Place, grid, head-direction, border and untuned cells in equal shares, with log-normal rates."""
    rng = np.random.default_rng(0)
    animal = forage(rng, duration_s)
    rates_hz = rng.lognormal(0, 0.7, n_units)
    units = {}
    for number, rate_hz in enumerate(rates_hz * MEAN_RATE_HZ / rates_hz.mean()):
        cell: cells.Cell = [
            cells.PlaceCell(*rng.uniform(10, 90, 2)),
            cells.GridCell(rng.uniform(35, 60), rng.uniform(0, 60)),
            cells.HeadDirectionCell(rng.uniform(0, 360)),
            cells.BorderCell(90 * rng.integers(4)),
            cells.UntunedCell(),
        ][number % 5]
        tuning = cell.rate_hz(animal)
        frames_s = np.repeat(animal.times_s, rng.poisson(tuning / tuning.mean() * rate_hz / FRAME_RATE_HZ))
        units[f"u{number}"] = frames_s + rng.uniform(0, 1 / FRAME_RATE_HZ, len(frames_s))
    positions = np.column_stack([animal.x_cm, animal.y_cm])
    tracking = spikeloom.RawTracking(animal.times_s, positions, unit="cm", heading_deg=animal.heading_deg % 360)
    return spikeloom.Recording(name="simulated", units=units, tracking=tracking)


def analysed(program: Sequence[object], source: Path, folder: Path) -> tuple[float, float, float]:
    """CPU seconds, peak megabytes, and the megabytes of the report."""
    _, cpu_s, peak_mb = measured([*program, "analyse", source, "-o", folder])
    return cpu_s, peak_mb, sum(page.stat().st_size for page in folder.glob("*.html")) / 1e6


def changed_columns(ours: Path, theirs: Path) -> list[str]:
    """The columns of the release's units.csv that ours lacks, or has other values in."""
    new, old = (pd.read_csv(folder / "units.csv") for folder in (ours, theirs))

    def is_same(name: str) -> bool:
        if name not in new or len(new) != len(old):
            return False
        if old[name].dtype.kind == new[name].dtype.kind == "f":
            return np.allclose(new[name], old[name], rtol=1e-6, atol=0, equal_nan=True)
        return new[name].equals(old[name])

    return [name for name in old if not is_same(name)]


def real_rows(release: str | None, folder: Path) -> Iterator[Row]:
    for session in SESSIONS:
        ours, theirs = (folder / side / session for side in ("ours", "theirs"))
        cpu_s, peak_mb, report_mb = analysed(SPIKELOOM, real(session), ours)
        task, their_s = f"{Path(session).name}; report {report_mb:.1f} MB", None
        if release:
            their_s, _, their_mb = analysed((release, "-m", "spikeloom"), real(session), theirs)
            changed = ", ".join(changed_columns(ours, theirs))
            task += f" against {their_mb:.1f} MB; units.csv {f'differs in {changed}' if changed else 'is the same'}"
        yield Row(task, cpu_s, peak_mb, "0.1.0", their_s)


def simulated_rows(minutes: float, folder: Path) -> Iterator[Row]:
    costs_s = []
    for n_units in (40, 400):
        recording = simulated(n_units, 60 * minutes)
        spikeloom.write(recording, source := folder / f"{n_units}.nwb")
        millions = sum(len(unit.times_s) for unit in recording.units) / 1e6
        cpu_s, peak_mb, report_mb = analysed(SPIKELOOM, source, folder / str(n_units))
        task = f"{minutes:g} minutes, {n_units} units, {millions:.1f} million spikes; report {report_mb:.1f} MB"
        costs_s.append(cpu_s)
        yield Row(task + f"; {cpu_s / costs_s[0]:.1f} times the cost of 40" * (n_units > 40), cpu_s, peak_mb)


def rows(
    peers: Peers | None = None, release: str | None = RELEASE, only: str | None = None, minutes: float = 60
) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measured([*SPIKELOOM, "demo", "-o", folder / "demo"])
        if only != "real":
            yield from simulated_rows(minutes, folder)
        if only != "simulated":
            if release:
                measured([release, "-m", "spikeloom", "demo", "-o", folder / "their-demo"])
            yield from real_rows(release, folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", metavar="PYTHON", default=RELEASE, help="an interpreter that has release 0.1.0")
    parser.add_argument("--only", choices=["real", "simulated"])
    parser.add_argument("--minutes", type=float, default=60, help="the length of the simulated session")
    print(describe_machine(), "", HEADINGS, sep="\n", flush=True)
    for row in rows(**vars(parser.parse_args())):
        print(row.line("analyse"), flush=True)
