"""Renders figures ahead of time and caches them."""

from collections import OrderedDict, deque
from collections.abc import Iterable

from PySide6.QtCore import QObject, Signal

from spikeloom.gui.tasks.contents import FigureRef
from spikeloom.gui.tasks.pictures import draw
from spikeloom.gui.workers import Task, Workers

_MOST_BYTES = 200 * 2**20


class FigureCache(QObject):
    drawn = Signal()

    def __init__(self, workers: Workers) -> None:
        super().__init__()
        self._workers = workers
        self._pictures: OrderedDict[FigureRef, tuple[float, bytes | str]] = OrderedDict()
        self._n_bytes = 0
        self._requested: deque[tuple[FigureRef, float]] = deque()
        self._in_progress: set[tuple[FigureRef, float]] = set()
        workers.idle_task = self._next

    def picture(self, figure_ref: FigureRef) -> bytes | str | None:
        """Return a figure's PNG, the reason why there is none, or None if it is not drawn yet.

        The PNG may be of another size until the requested one is ready.
        """
        if figure_ref not in self._pictures:
            return None
        self._pictures.move_to_end(figure_ref)
        return self._pictures[figure_ref][1]

    def request(self, figure_refs: Iterable[tuple[FigureRef, float]]) -> None:
        """Replace the queue with these figures and their dots per inch, the most urgent first."""
        self._requested = deque(figure_refs)
        self._workers.dispatch()

    def clear_errors(self) -> None:
        for figure_ref in [
            figure_ref for figure_ref, (_, picture) in self._pictures.items() if isinstance(picture, str)
        ]:
            self._n_bytes -= len(self._pictures.pop(figure_ref)[1])

    def _next(self) -> Task | None:
        while self._requested:
            figure_ref, dpi = request = self._requested.popleft()
            had_dpi, picture = self._pictures.get(figure_ref, (0, b""))
            if had_dpi != dpi and not isinstance(picture, str) and request not in self._in_progress:
                return self._task(figure_ref, dpi)
        return None

    def _task(self, figure_ref: FigureRef, dpi: float) -> Task:
        def keep(picture: bytes | str) -> None:
            self._in_progress.discard((figure_ref, dpi))
            self._n_bytes += len(picture) - len(self._pictures.pop(figure_ref, (0, b""))[1])
            self._pictures[figure_ref] = dpi, picture
            while self._n_bytes > _MOST_BYTES:
                self._n_bytes -= len(self._pictures.popitem(last=False)[1][1])
            self.drawn.emit()

        self._in_progress.add((figure_ref, dpi))
        return Task(draw, (figure_ref, dpi), keep, keep)
