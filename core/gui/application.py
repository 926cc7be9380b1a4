"""Starts the application."""

import os
import signal
import sys
import traceback
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from spikeloom.errors import SpikeloomError, described
from spikeloom.files.machine import usable_cores
from spikeloom.gui.window import Window
from spikeloom.gui.workers import Workers
from spikeloom.registry.discovery import installed

_MOST_WORKERS = 4


def launch(path: Path | None) -> None:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise SpikeloomError("There is no display for a window. Start it on a desktop, or log in with ssh -X.")
    application = QApplication.instance() or QApplication(["spikeloom"])
    workers = Workers(min(max(usable_cores(), 2), _MOST_WORKERS))
    window = Window(installed(), QSettings("spikeloom", "spikeloom"), workers)

    def report(kind: type[BaseException], error: BaseException, _: object) -> None:
        window.activity.write("info", "".join(traceback.format_exception(error)))
        window.activity.fail(f"The window failed unexpectedly ({described(error)}). Export the log, and report it.")

    sys.excepthook = report
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would not let Python see it
    window.show()
    if path:
        window.open(path)
    workers.warm_up()
    try:
        application.exec()
    finally:
        window.activity.stop()
        workers.stop()
