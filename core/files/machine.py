"""How much of the machine an analysis may take."""

import os
from contextlib import AbstractContextManager, suppress
from importlib import import_module
from pathlib import Path


def usable_bytes() -> int:
    """Half of the memory of the machine, or of the container if that has less."""
    import psutil

    total = int(psutil.virtual_memory().total)
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total // 2


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread, as analyses divide the cores themselves.

    BLAS's own threads would only wait on each other, and round sums differently from machine to machine.
    """
    from threadpoolctl import threadpool_limits

    import_module("scipy.linalg")  # it brings a second BLAS, which can be limited only once it is loaded
    limit: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limit
