"""How long the window takes to step to the next unit, and the longest that it stops answering."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks.machine import SPIKELOOM, measured, real
from benchmarks.table import Peers, Row
from spikeloom.gui.window import Window
from spikeloom.gui.workers import Workers
from spikeloom.registry.discovery import installed

N_STEPS = 15
LOOK_S = 1.0


class Pulse(QTimer):
    """The gaps between its ticks are the times for which the window did not answer."""

    def __init__(self) -> None:
        super().__init__(interval=5)
        self.longest_s, self._last_s = 0.0, time.perf_counter()
        self.timeout.connect(self._tick)
        self.start()

    def _tick(self) -> None:
        before_s, self._last_s = self._last_s, time.perf_counter()
        self.longest_s = max(self.longest_s, self._last_s - before_s)


def pause(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    while not condition():
        pause(0.002)


def timed(window: Window, act: Callable[[], None]) -> tuple[float, float]:
    """Seconds until the unit's name and values are painted, and until its figures are."""
    started_s = time.perf_counter()
    act()
    window.tabs.units.repaint()
    answered_s = time.perf_counter() - started_s
    if not window.tabs.units.gallery.is_complete:
        wait_until(lambda: window.tabs.units.gallery.is_complete)
        window.tabs.units.repaint()
    return answered_s, time.perf_counter() - started_s


def browse(path: Path) -> Iterator[Row]:
    workers = Workers(2)
    window = Window(installed(), QSettings(str(path.with_suffix(".ini")), QSettings.Format.IniFormat), workers)
    window.resize(1500, 940)
    window.show()
    workers.warm_up()
    wait_until(lambda: workers.is_idle)
    pulse, page, started_s = Pulse(), window.tabs.units, time.perf_counter()
    window.open(path)
    wait_until(lambda: window.tabs.contents and page.gallery.is_complete)
    yield Row(f"open {len(page.table.rows)} units", time.perf_counter() - started_s, wall=True)
    steps = []
    for _ in range(N_STEPS):
        pause(LOOK_S)
        steps.append(timed(window, lambda: QTest.keyClick(page.table.view, Qt.Key.Key_Down))[1])
    yield Row(f"step to the next unit's {len(page.gallery.in_view)} figures", median(steps), wall=True)
    page.table.step(len(page.table.rows))
    wait_until(lambda: page.gallery.is_complete)
    values_s, figures_s = zip(*(timed(window, lambda: page.table.step(-3)) for _ in range(N_STEPS)), strict=True)
    yield Row("jump to a unit not drawn ahead: its values", median(values_s), wall=True)
    yield Row("its figures", median(figures_s), wall=True)
    for other in (window.tabs.pairs, window.tabs.results):
        window.tabs.setCurrentWidget(other)
        pause(0.5)
    yield Row("the longest time without an answer", pulse.longest_s, wall=True)
    workers.stop()


def rows(peers: Peers) -> Iterator[Row]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "a.nwb"
        measured([*SPIKELOOM, "convert", real("neuralynx/vandermeer-r050"), "-o", path, "--set", "cm_per_pixel=0.38"])
        measured([*SPIKELOOM, "run", path, "rate-map", "speed", "isi", "autocorrelogram", "synapses"])
        application = QApplication([])
        yield from browse(path)
        application.quit()
