"""Runs jobs in the process pool, or on a Dask cluster."""

import logging
import threading
from collections.abc import Generator
from concurrent.futures import Future, as_completed
from dataclasses import replace
from pathlib import Path
from typing import Any

from spikeloom import __version__
from spikeloom.batch.jobs import Job, Request
from spikeloom.batch.outcomes import Outcome
from spikeloom.errors import SpikeloomError, described
from spikeloom.files.machine import usable_cores
from spikeloom.files.processes import ProcessPool, WorkerDied

_log = logging.getLogger(__name__)
_CONNECT_S = 15
_dask_thread = threading.local()
Finished = Generator[tuple[int, Outcome], None, None]


def run_jobs(jobs: dict[int, Job], cores: int | None, scheduler: str | None, *, only_check: bool = False) -> Finished:
    """Yield each job's key and outcome as it finishes. Closing the generator stops all work."""
    if jobs:
        yield from _on_cluster(jobs, scheduler, only_check) if scheduler else _locally(jobs, cores, only_check)


def _locally(jobs: dict[int, Job], cores: int | None, only_check: bool) -> Finished:
    cores = cores or usable_cores()
    size = min(cores, len(jobs))
    with ProcessPool(size, attempts=2) as pool:
        futures = {pool.submit(_run, _with_threads(job, cores // size), only_check): key for key, job in jobs.items()}
        for future in as_completed(futures):
            yield futures[future], _outcome(future, jobs[futures[future]])


def _run(job: Job, only_check: bool) -> Outcome:
    from spikeloom.batch.work import run_job  # slow to import, and needed only in the workers

    return run_job(job, only_check=only_check)


def _outcome(future: "Future[Outcome]", job: Job) -> Outcome:
    try:
        return future.result()
    except WorkerDied as error:
        return Outcome.failed(
            job,
            f"The process that worked on {job.source} died twice ({error.status}). It may have run out of memory: "
            "try fewer --jobs, or 'spikeloom analyse' on it alone.",
        )


def _run_on_dask_worker(job: Job, only_check: bool, version: str, folder: str) -> Outcome:
    """Run a job in the process that this thread of a Dask worker keeps, so that a crash spares its other threads."""
    if version != __version__:
        return Outcome.failed(job, f"A worker has spikeloom {__version__}, not {version}. Install the same one there.")
    if not Path(folder).is_dir():
        return Outcome.failed(job, f"A worker cannot see {folder}. All must share the files, under the same paths.")
    _dask_thread.pool = getattr(_dask_thread, "pool", None) or ProcessPool(1, attempts=2)
    return _outcome(_dask_thread.pool.submit(_run, job, only_check), job)


def _on_cluster(jobs: dict[int, Job], address: str, only_check: bool) -> Finished:
    try:
        import distributed
    except ImportError as error:
        raise SpikeloomError("--scheduler needs Dask. In spikeloom's folder, run: pip install '.[cluster]'") from error
    dask: Any = distributed
    where = {"scheduler_file": address} if Path(address).is_file() else {"address": address}
    try:
        client = dask.Client(**where, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SpikeloomError(
            f"Cannot reach a Dask scheduler at {address} ({described(error)}). Start one, or leave out --scheduler."
        ) from error
    with client:
        if not client.nthreads():
            _log.info("The scheduler has no workers yet. Waiting for some.")
        # A thread of a Dask worker stands for one core.
        futures = {
            client.submit(
                _run_on_dask_worker,
                _with_threads(job, 1),
                only_check,
                __version__,
                str(job.folder.parent.absolute()),
                pure=False,
            ): key
            for key, job in jobs.items()
        }
        for future in dask.as_completed(list(futures), loop=client.loop):
            key = futures.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                cause = f"The cluster could not do {jobs[key].source} ({described(error)}). Check its workers' logs."
                outcome = Outcome.failed(jobs[key], cause)
            yield key, outcome


def _with_threads(job: Job, threads: int) -> Job:
    requests = [Request(request.number, replace(request.settings, jobs=threads)) for request in job.requests]
    return replace(job, requests=requests)
