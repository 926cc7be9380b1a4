"""Time and memory of batch against the number of sessions and of jobs, and of a rerun with nothing to do.

python benchmarks/batch.py [--sessions 20 200] [--analyses NAMES] [--duration-s 300]
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from machine import describe_machine, measured

from spikeloom.simulate.axona import write_axona
from spikeloom.simulate.cells import PlaceCell, UntunedCell
from spikeloom.simulate.session import simulate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sessions", type=int, nargs="+", default=[20, 200])
    parser.add_argument("--analyses", help="by default, those of analyse")
    parser.add_argument("--duration-s", type=float, default=300)
    options = parser.parse_args()
    print(describe_machine())
    print("| Sessions | Jobs | Wall time | Per session | Largest process | Rerun |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for seed in range(max(options.sessions)):
            session = simulate({1: [PlaceCell(50, 50), UntunedCell(3)]}, options.duration_s, seed)
            write_axona(session, Path(f"rat{seed}"), f"trial{seed}")
        runs = [(1, 1), (min(options.sessions), 1), *((count, 2) for count in options.sessions)]
        for number, (count, jobs) in enumerate(runs):
            Path("list.csv").write_text("\n".join(["session", *(f"rat{seed}" for seed in range(count))]))
            command = [sys.executable, "-m", "spikeloom", "batch", "list.csv", "-o", f"out{number}", "-j", jobs]
            command += ["--analyses", options.analyses] if options.analyses else []
            (wall_s, _, peak_mb), (rerun_s, _, _) = measured(command), measured(command)
            if number:  # the first only compiles
                print(
                    f"| {count} | {jobs} | {wall_s:.0f} s | {wall_s / count:.2f} s | {peak_mb:.0f} MB | "
                    f"{rerun_s:.2f} s ({rerun_s / wall_s:.1%}) |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
