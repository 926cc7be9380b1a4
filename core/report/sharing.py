"""Draws the many pictures of a large report in several processes, since Matplotlib works on one thread."""

import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

from spikeloom.model.result import Result
from spikeloom.registry.analyses import Figure
from spikeloom.registry.discovery import installed, plugin_files, use_plugin_files
from spikeloom.report.document import Picture
from spikeloom.report.drawing import Key, Painter

_log = logging.getLogger(__name__)
_PICTURES_PER_PROCESS = 60  # fewer would not repay its start
_PICTURES_PER_TASK = 10
Order = tuple[Result, int, list[Key]]
Drawn = list[tuple[Key, Picture | None]]


def draw_all(
    painter: Painter,
    orders: Sequence[Order],
    figures: Mapping[str, list[Figure]],
    jobs: int,
    advance: Callable[[int], None],
) -> None:
    """Makes the pictures ready in the painter. An order is a result, the number of one of its figures, and keys."""
    processes = min(jobs, sum(len(keys) for *_, keys in orders) // _PICTURES_PER_PROCESS)
    tasks = [
        (result, number, keys[first : first + _PICTURES_PER_TASK])
        for result, number, keys in orders
        for first in range(0, len(keys), _PICTURES_PER_TASK)
    ]
    with closing(_drawn_apart(tasks, painter.literal, processes)) as answers:
        for result, number, keys in tasks:
            name, drawn = result.provenance.name, dict(next(answers, []))
            figure = figures[name][number]
            for key in keys:  # what failed there is drawn here, and so gets its message
                painter.ready[name, figure, key] = drawn[key] if key in drawn else painter.draw(figure, result, *key)
            advance(len(keys))


def _drawn_apart(tasks: list[Order], literal: list[str], processes: int) -> Generator[Drawn, None, None]:
    if processes < 2:
        return
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start, (list(plugin_files),))
    try:
        yield from pool.map(partial(_draw, literal), tasks)
    except Exception:
        _log.debug("Drawing in several processes failed", exc_info=True)
    finally:
        pool.shutdown(cancel_futures=True)


def _start(files: list[Path]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent

    def leave_with_parent() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    warnings.simplefilter("ignore")
    use_plugin_files(files)


def _draw(literal: list[str], order: Order) -> Drawn:
    result, number, keys = order
    painter, figure = Painter(literal), installed().analysis(result.provenance.analysis)._figures[number]
    pictures = [(key, painter.draw(figure, result, *key)) for key in keys]
    return [] if painter.faults else pictures
