"""A process that does one job after another. A crash in it costs one job, and it never outlives its parent."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from spikeloom import __version__

if TYPE_CHECKING:
    from spikeloom.batch.jobs import Job
    from spikeloom.batch.outcomes import Outcome

# Each job is given its threads, so the libraries must not start a set of their own.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_ATTEMPTS = 2
_own = threading.local()


class Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False
        self._lock = threading.Lock()

    def do(self, job: "Job", only_check: bool) -> "Outcome":
        from spikeloom.batch.outcomes import Outcome

        status = None
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._stopped:
                    break
                process = self._process = self._process or _start()
            assert process.stdin and process.stdout
            try:
                pickle.dump((job, only_check), process.stdin)
                process.stdin.flush()
                outcome: Outcome = pickle.load(process.stdout)
                return outcome
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                status, self._process = _end(process), None
        return Outcome.failed(
            job,
            f"The process that worked on {job.source} died twice (status {status}). It may have run out of memory: "
            "try fewer --jobs, or 'spikeloom analyse' on it alone.",
        )

    def stop(self) -> None:
        """At once. Every write is all or nothing, so this loses only unfinished work."""
        with self._lock:
            self._stopped = True
            if self._process:
                self._process.kill()
                self._process.wait()


def do_on_cluster(job: "Job", only_check: bool, version: str, folder: str) -> "Outcome":
    """For a thread of a Dask worker, which keeps a process of its own."""
    from spikeloom.batch.outcomes import Outcome

    if version != __version__:
        return Outcome.failed(job, f"A worker has spikeloom {__version__}, not {version}. Install the same one there.")
    if not os.path.isdir(folder):
        return Outcome.failed(job, f"A worker cannot see {folder}. All must share the files, under the same paths.")
    _own.worker = getattr(_own, "worker", None) or Worker()
    outcome: Outcome = _own.worker.do(job, only_check)
    return outcome


def _start() -> "subprocess.Popen[bytes]":
    # In a session of its own, Ctrl-C reaches only the parent, which decides what becomes of the work.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD},
        start_new_session=True,
    )


def _end(process: "subprocess.Popen[bytes]") -> int:
    with suppress(subprocess.TimeoutExpired):
        process.wait(1)
    process.kill()
    with suppress(OSError):
        process.communicate()
    return process.wait()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a plugin's print must not get among the answers
    orders: queue.SimpleQueue[tuple[Any, bool]] = queue.SimpleQueue()
    from spikeloom.batch.work import attempt

    def listen() -> None:
        try:
            while True:
                orders.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job, only_check = orders.get()
        pickle.dump(attempt(job, only_check=only_check), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
