"""Draws the many pictures of a large report in several processes, since Matplotlib works on one thread."""

import logging
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from spikeloom.files.processes import ProcessPool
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
    """Draw the pictures into the painter. An order is a result, the number of one of its figures, and keys."""
    processes = min(jobs, sum(len(keys) for *_, keys in orders) // _PICTURES_PER_PROCESS)
    tasks = [
        (result, number, keys[first : first + _PICTURES_PER_TASK])
        for result, number, keys in orders
        for first in range(0, len(keys), _PICTURES_PER_TASK)
    ]
    with closing(_drawn_in_workers(tasks, painter.literal, processes)) as answers:
        for result, number, keys in tasks:
            name, drawn = result.provenance.name, dict(next(answers, []))
            figure = figures[name][number]
            for key in keys:  # what failed there is drawn here, and so gets its message
                painter.ready[name, figure, key] = drawn[key] if key in drawn else painter.draw(figure, result, *key)
            advance(len(keys))


def _drawn_in_workers(tasks: list[Order], literal: list[str], processes: int) -> Generator[Drawn, None, None]:
    """Yield the pictures of each task in turn, and none for a task that failed."""
    if processes < 2:
        return
    try:
        pool = ProcessPool(processes)
    except OSError:
        _log.debug("No process could be started for drawing", exc_info=True)
        return
    with pool:
        for future in [pool.submit(_draw, list(plugin_files), literal, task) for task in tasks]:
            if error := future.exception():
                _log.debug("Drawing in a worker failed", exc_info=error)
            yield [] if error else future.result()


def _draw(files: list[Path], literal: list[str], order: Order) -> Drawn:
    warnings.simplefilter("ignore")
    use_plugin_files(files)
    result, number, keys = order
    painter, figure = Painter(literal), installed().analysis(result.provenance.analysis)._figures[number]
    pictures = [(key, painter.draw(figure, result, *key)) for key in keys]
    return [] if painter.faults else pictures
