"""A few processes that read files and draw figures, while the window goes on answering."""

import pickle
import sys
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, QProcess, Signal

from spikeloom.gui.backstage.pictures import get_ready
from spikeloom.gui.backstage.worker import LENGTH_BYTES, Answer, framed
from spikeloom.registry.discovery import plugin_files

# -P keeps the folder of recordings off the path of modules.
_SERVE = ["-P", "-c", "from spikeloom.gui.backstage.worker import serve; serve()"]
_CRASHED = "The process that reads files and draws figures ended unexpectedly. The file or a plugin may be at fault."


@dataclass(frozen=True)
class Task:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    then: Callable[[Any], None]
    otherwise: Callable[[str], None]


class Workers(QObject):
    """Asked tasks go first. When there are none, ``spare`` may give one, so that what it gives is never stale."""

    warned = Signal(str)

    def __init__(self, most: int) -> None:
        super().__init__()
        self.spare: Callable[[], Task | None] = lambda: None
        self._most = most
        self._waiting: deque[Task] = deque()
        self._tasks: dict[QProcess, Task | None] = {}

    @property
    def is_idle(self) -> bool:
        return not (self._waiting or any(self._tasks.values()))

    def ask(self, task: Task) -> None:
        self._waiting.append(task)
        self.wake()

    def warm_up(self) -> None:
        """Starts those that have not started, so that no figure waits for a process to load its libraries."""
        for _ in range(self._most - len(self._tasks)):
            self.ask(Task(get_ready, (), lambda _: None, lambda _: None))

    def wake(self) -> None:
        while sum(map(bool, self._tasks.values())) < self._most:
            if (task := self._waiting.popleft() if self._waiting else self.spare()) is None:
                return
            process = next((process for process, own in self._tasks.items() if own is None), None) or self._start()
            self._tasks[process] = task
            process.write(framed((task.function, task.arguments)))

    def stop(self) -> None:
        """Forgets all tasks. Their writes are all or nothing, so none is left half done."""
        processes, self._tasks = list(self._tasks), {}
        self._waiting.clear()
        for process in processes:
            process.kill()
            process.waitForFinished()

    def _start(self) -> QProcess:
        process = QProcess(self)
        process.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedErrorChannel)
        process.readyReadStandardOutput.connect(lambda: self._receive(process))
        process.finished.connect(lambda: self._lose(process))
        process.start(sys.executable, [*_SERVE, *map(str, plugin_files)])
        return process

    def _receive(self, process: QProcess) -> None:
        length = int.from_bytes(process.peek(LENGTH_BYTES).data())
        if process.bytesAvailable() < LENGTH_BYTES + length or (task := self._tasks.get(process)) is None:
            return
        answer: Answer = pickle.loads(process.readAllStandardOutput().data()[LENGTH_BYTES:])
        self._tasks[process] = None
        for message in answer.warnings:
            self.warned.emit(message)
        try:
            task.otherwise(answer.fault) if answer.fault else task.then(answer.value)
        finally:
            self.wake()

    def _lose(self, process: QProcess) -> None:
        if task := self._tasks.pop(process, None):
            task.otherwise(_CRASHED)
            self.wake()
