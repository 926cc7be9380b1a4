"""Spreads jobs over this computer's cores, or over a Dask cluster. Outcomes come as they finish."""

import logging
import queue
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from pathlib import Path
from typing import Any

from spikeloom import __version__
from spikeloom.batch.jobs import Job, Request
from spikeloom.batch.outcomes import Outcome
from spikeloom.batch.worker import Worker, do_on_cluster
from spikeloom.errors import SpikeloomError, described
from spikeloom.files.machine import usable_cores

_log = logging.getLogger(__name__)
_CONNECT_S = 15
Finished = Generator[tuple[int, Outcome], None, None]


def spread(jobs: dict[int, Job], cores: int | None, scheduler: str | None, *, only_check: bool = False) -> Finished:
    """Closing the generator stops all work."""
    if jobs:
        yield from _on_cluster(jobs, scheduler, only_check) if scheduler else _here(jobs, cores, only_check)


def _here(jobs: dict[int, Job], cores: int | None, only_check: bool) -> Finished:
    cores = cores or usable_cores()
    workers = [Worker() for _ in range(min(cores, len(jobs)))]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def do(key: int) -> tuple[int, Outcome]:
        worker = idle.get()
        try:
            return key, worker.do(_with_threads(jobs[key], cores // len(workers)), only_check)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(len(workers))
    try:
        yield from (future.result() for future in as_completed([pool.submit(do, key) for key in jobs]))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()
        pool.shutdown()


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
                do_on_cluster,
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
