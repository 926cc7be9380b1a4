"""Keeps exceptions out of the file objects that HDF5 writes through.

HDF5 also calls them while it closes a dataset, where an exception is dropped: the write would go on, with a hole in it,
and the process would crash on exit. So failures and signals, Ctrl-C above all, are held and raised at a safe point.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any

from spikeloom.files.atomic import write_at


class Guard:
    def __init__(self) -> None:
        self._failure: Exception | None = None
        self._handlers: dict[int, Callable[..., Any]] = {}
        self._pending: list[int] = []

    @property
    def failed(self) -> bool:
        return self._failure is not None

    @contextmanager
    def holding(self) -> Iterator[None]:
        """For the body of a method that HDF5 calls."""
        try:
            yield
        except Exception as error:
            self._failure = self._failure or error.with_traceback(None)

    def check(self) -> None:
        """A safe point: lets the held signals act, and raises any held failure."""
        while self._pending:
            number = self._pending.pop(0)
            self._handlers[number](number, None)
        if self._failure is not None:
            raise self._failure

    def __enter__(self) -> "Guard":
        if threading.current_thread() is threading.main_thread():  # handlers run in no other
            for number in signal.valid_signals():
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, lambda number, _: self._pending.append(number))
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self.check()


class GuardedFile(FileIO):
    """A file on disk that, after a failure, discards what is written until the guard's next safe point."""

    def __init__(self, path: Path, guard: Guard) -> None:
        super().__init__(path, "r+")
        self._guard = guard

    def write(self, data: Any, /) -> int:
        if not self._guard.failed:
            with self._guard.holding():
                write_at(self, self.tell(), data)
        return len(data)

    def truncate(self, size: int | None = None, /) -> int:
        with self._guard.holding():
            super().truncate(size)
        return size or 0
