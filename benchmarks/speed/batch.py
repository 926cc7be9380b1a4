"""Time and memory of batch against the number of sessions and of jobs, and of a rerun with nothing to do."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.machine import SPIKELOOM, measured
from benchmarks.table import Peers, Row
from spikeloom.simulate.axona import write_axona
from spikeloom.simulate.cells import PlaceCell, UntunedCell
from spikeloom.simulate.session import simulate


def rows(peers: Peers) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for seed in range(200):
            session = simulate({1: [PlaceCell(50, 50), UntunedCell(3)]}, 300, seed)
            write_axona(session, folder / f"rat{seed}", f"trial{seed}")

        def batch(count: int, jobs: int, *analyses: str) -> tuple[float, float]:
            (folder / "list.csv").write_text("\n".join(["session", *(f"rat{seed}" for seed in range(count))]))
            out = folder / f"out-{count}-{jobs}-{len(analyses)}"
            wall_s, _, peak_mb = measured([*SPIKELOOM, "batch", folder / "list.csv", "-o", out, "-j", jobs, *analyses])
            return wall_s, peak_mb

        batch(1, 1)  # compiles
        (alone_s, _), both = batch(20, 1), batch(20, 2)
        yield Row("20 sessions, two jobs", *both, "one job", alone_s, wall=True)
        yield Row("the same again", batch(20, 2)[0], None, "the first run", both[0], wall=True)
        few = ("--analyses", "rate-map,isi")
        for count in (20, 200):
            first = batch(count, 2, *few)
            yield Row(f"{count} sessions, two jobs, only `rate-map` and `isi`", *first, wall=True)
        yield Row("the same again", batch(200, 2, *few)[0], None, "the first run", first[0], wall=True)
