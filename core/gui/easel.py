"""Has figures drawn in the order in which they will be looked at, and remembers them."""

from collections import OrderedDict, deque
from collections.abc import Iterable

from PySide6.QtCore import QObject, Signal

from spikeloom.gui.backstage.contents import Plate
from spikeloom.gui.backstage.pictures import draw
from spikeloom.gui.workers import Task, Workers

_MOST_BYTES = 200 * 2**20


class Easel(QObject):
    drawn = Signal()

    def __init__(self, workers: Workers) -> None:
        super().__init__()
        self._workers = workers
        self._pictures: OrderedDict[Plate, tuple[float, bytes | str]] = OrderedDict()
        self._n_bytes = 0
        self._wanted: deque[tuple[Plate, float]] = deque()
        self._under_way: set[tuple[Plate, float]] = set()
        workers.idle_task = self._next

    def picture(self, plate: Plate) -> bytes | str | None:
        """A PNG, perhaps of another size until the wanted one is ready; or why there is none; or None so far."""
        if plate not in self._pictures:
            return None
        self._pictures.move_to_end(plate)
        return self._pictures[plate][1]

    def want(self, plates: Iterable[tuple[Plate, float]]) -> None:
        """Plates with their dots per inch, the most urgent first. They take the place of all earlier wishes."""
        self._wanted = deque(plates)
        self._workers.dispatch()

    def forget_faults(self) -> None:
        for plate in [plate for plate, (_, picture) in self._pictures.items() if isinstance(picture, str)]:
            self._n_bytes -= len(self._pictures.pop(plate)[1])

    def _next(self) -> Task | None:
        while self._wanted:
            plate, dpi = wish = self._wanted.popleft()
            had_dpi, picture = self._pictures.get(plate, (0, b""))
            if had_dpi != dpi and not isinstance(picture, str) and wish not in self._under_way:
                return self._task(plate, dpi)
        return None

    def _task(self, plate: Plate, dpi: float) -> Task:
        def keep(picture: bytes | str) -> None:
            self._under_way.discard((plate, dpi))
            self._n_bytes += len(picture) - len(self._pictures.pop(plate, (0, b""))[1])
            self._pictures[plate] = dpi, picture
            while self._n_bytes > _MOST_BYTES:
                self._n_bytes -= len(self._pictures.popitem(last=False)[1][1])
            self.drawn.emit()

        self._under_way.add((plate, dpi))
        return Task(draw, (plate, dpi), keep, keep)
