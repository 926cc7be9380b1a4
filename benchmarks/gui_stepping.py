"""How long the window takes to step to the next unit, and the longest that it stops answering.

python benchmarks/gui_stepping.py FILE.nwb, where the file has results for 60 units or more.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from machine import describe_machine
from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from spikeloom.gui.backstage.pictures import draw
from spikeloom.gui.window import Window
from spikeloom.gui.workers import Workers
from spikeloom.registry.discovery import installed

N_STEPS = 15
LOOK_S = 1.0


class Pulse(QTimer):
    """The gaps between its ticks are the times for which the window did not answer."""

    def __init__(self) -> None:
        super().__init__(interval=5)
        self.longest_s = self.longest_cpu_s = 0.0
        self._last = time.perf_counter(), time.thread_time()
        self.timeout.connect(self._tick)
        self.start()

    def _tick(self) -> None:
        (wall_s, cpu_s), self._last = self._last, (time.perf_counter(), time.thread_time())
        self.longest_s = max(self.longest_s, self._last[0] - wall_s)
        self.longest_cpu_s = max(self.longest_cpu_s, self._last[1] - cpu_s)


def pause(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    while not condition():
        pause(0.002)


def timed(window: Window, act: Callable[[], None]) -> tuple[float, float, float]:
    """Seconds until the unit's name and values are painted, the CPU seconds of that, and seconds until its figures."""
    started_s, started_cpu_s = time.perf_counter(), time.thread_time()
    act()
    window.desk.units.repaint()
    answered_s, cpu_s = time.perf_counter() - started_s, time.thread_time() - started_cpu_s
    if not window.desk.units.gallery.is_complete:
        wait_until(lambda: window.desk.units.gallery.is_complete)
        window.desk.units.repaint()
    return answered_s, cpu_s, time.perf_counter() - started_s


def tell(title: str, times: list[tuple[float, float, float]]) -> None:
    columns = zip(("values", "CPU of that", "figures"), zip(*times, strict=True), strict=True)
    print(f"{title}: " + "; ".join(f"{name} {median(own):.3f} s (worst {max(own):.3f})" for name, own in columns))


def main(path: Path, settings: Path) -> None:
    workers = Workers(2)
    window = Window(installed(), QSettings(str(settings), QSettings.Format.IniFormat), workers)
    window.resize(1500, 940)
    window.show()
    workers.warm_up()
    wait_until(lambda: workers.is_idle)
    pulse, page, started_s = Pulse(), window.desk.units, time.perf_counter()
    window.open(path)
    wait_until(lambda: window.desk.contents and page.gallery.is_complete)
    print(f"{describe_machine()}; load {os.getloadavg()[0]:.1f}")
    print(f"{len(page.table.rows)} units, {len(page.gallery.plates)} figures each, {len(page.gallery.in_view)} in view")
    print(f"Opening, up to the first figures: {time.perf_counter() - started_s:.1f} s")
    steps = []
    for _ in range(N_STEPS):
        pause(LOOK_S)
        steps.append(timed(window, lambda: QTest.keyClick(page.table.view, Qt.Key.Key_Down)))
    tell(f"A step after {LOOK_S:g} s on each unit", steps)
    page.table.step(len(page.table.rows))
    wait_until(lambda: page.gallery.is_complete)
    tell("A jump to a unit not drawn ahead", [timed(window, lambda: page.table.step(-3)) for _ in range(N_STEPS)])
    for other in (window.desk.pairs, window.desk.results):
        window.desk.setCurrentWidget(other)
        pause(0.5)
    print(f"Longest without an answer: {pulse.longest_s:.3f} s; of CPU, {pulse.longest_cpu_s:.3f} s")
    workers.stop()
    costs_s = []
    for line in page.table.rows[:6]:
        started_cpu_s = time.process_time()
        for plate in page.plates_of(line):
            draw(plate, 80)
        costs_s.append(time.process_time() - started_cpu_s)
    print(f"Drawing all figures of a unit: {median(costs_s):.2f} s of CPU")


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder) / "settings.ini")
