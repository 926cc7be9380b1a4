"""What the benchmarks share: the machine's description, real recordings, and the cost of a command or a call."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import psutil

SPIKELOOM = (sys.executable, "-m", "spikeloom")


class Missing(Exception):
    """A benchmark lacks what it runs on."""


def real(relative: str) -> Path:
    path = Path(os.environ.get("SPIKELOOM_TEST_DATA", ""), relative).absolute()
    if not path.exists():
        raise Missing(f"{relative} is not in the folder that SPIKELOOM_TEST_DATA names")
    return path


def cpu_time_s(work: Callable[..., object], *arguments: object, **keywords: object) -> float:
    started = time.process_time()
    work(*arguments, **keywords)
    return time.process_time() - started


def describe_machine() -> str:
    memory_gb = psutil.virtual_memory().total / 2**30
    system = f"{platform.system()} {platform.machine()}"
    return f"{system}, {os.cpu_count()} cores, {memory_gb:.0f} GB, Python {platform.python_version()}"


# A child's peak memory starts from its parent's, so a small process stands in between.
_STOPWATCH = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)
"""


def measured(command: Sequence[object]) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds, and the peak resident megabytes of its largest process, on Linux."""
    done = subprocess.run([sys.executable, "-c", _STOPWATCH, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    wall_s, cpu_s, peak_mb = map(float, done.stdout.split())
    return wall_s, cpu_s, peak_mb
