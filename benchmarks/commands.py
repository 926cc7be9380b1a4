"""Wall time of whole commands, start-up included. Give a session as the argument to time analyse on it too."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from machine import describe_machine


def median_s(arguments: list[str], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            subprocess.run([sys.executable, "-m", "spikeloom", *arguments], cwd=folder, check=True, capture_output=True)
            times.append(time.perf_counter() - started)
    return statistics.median(times)


def main() -> None:
    print(describe_machine())
    commands = [(["--help"], 21), (["plugins", "list"], 7), (["demo"], 3)]
    commands += [(["analyse", str(Path(source).resolve()), "-o", "out"], 3) for source in sys.argv[1:]]
    for arguments, repeats in commands:
        print(f"{median_s(arguments, repeats):6.2f} s  spikeloom {' '.join(arguments)}  (median of {repeats})")


if __name__ == "__main__":
    main()
