"""Messages, warnings, errors and progress, all on standard error."""

import json
import logging
import re
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

import click

from spikeloom.errors import SpikeloomWarning, UsageError, explained

FAILED, WRONG_USAGE, DONE_IN_PART = 1, 2, 3
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_logs_as_json = threading.Event()


def printable(text: str) -> str:
    """Names and comments from files must not be able to steer the terminal."""
    return _CONTROL.sub("\ufffd", text)


def say(message: str, prefix: str = "", colour: str | None = None) -> None:
    if _logs_as_json.is_set():
        click.echo(json.dumps({"level": prefix.lower() or "info", "message": message}), file=sys.stderr)
        return
    # sys.stderr is looked up each time, because a progress bar replaces it in order to stay below the messages.
    click.echo(
        (click.style(f"{prefix}: ", fg=colour, bold=True) if prefix else "") + printable(message), file=sys.stderr
    )


def data_stream() -> TextIO:
    """The real standard output. During a command sys.stdout is standard error, so a plugin's print spoils no table."""
    stream: TextIO = click.get_current_context().meta["stdout"]
    return stream


def emit(data: str) -> None:
    """Data for programs: UTF-8 on standard output, whatever the locale."""
    click.echo(data.encode("utf-8", "backslashreplace"), data_stream(), nl=False)


@contextmanager
def progress_bar(description: str, total: int) -> Iterator[Callable[[int], None]]:
    if _logs_as_json.is_set():
        yield _JsonProgress(description, total).advance
        return
    if not sys.stderr.isatty():
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=total)
        yield lambda amount: bar.advance(task, amount)


@contextmanager
def reporting(debug: bool, as_json: bool = False) -> Iterator[None]:
    """Shows each warning once, and turns any failure into one message and an exit status."""
    logger, handler = logging.getLogger("spikeloom"), _Handler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG if debug else logging.INFO)
    shown: set[str] = set()
    if as_json:
        _logs_as_json.set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        text = str(message) if issubclass(category, SpikeloomWarning) else f"{category.__name__}: {message}"
        if text not in shown:
            shown.add(text)
            say(text, "Warning", "yellow")

    click.get_current_context().meta["stdout"] = sys.stdout
    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.simplefilter("always", SpikeloomWarning)
            if not debug:  # these are between one library and another; a user can do nothing about them
                warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = show
            yield
    except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
        raise
    except Exception as error:
        if debug:
            traceback.print_exc()
        say(explained(error), "Error", "red")
        raise click.exceptions.Exit(WRONG_USAGE if isinstance(error, UsageError) else FAILED) from error
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        _logs_as_json.clear()


class _JsonProgress:
    """A line at the start, and one for each further percent."""

    def __init__(self, description: str, total: int) -> None:
        self._line = {"level": "progress", "message": description, "total": total}
        self._total, self._done, self._percent = max(total, 1), 0, -1
        self._lock = threading.Lock()
        self.advance(0)

    def advance(self, amount: int) -> None:
        with self._lock:
            self._done += amount
            if (percent := 100 * self._done // self._total) > self._percent:
                self._percent = percent
                click.echo(json.dumps({**self._line, "done": self._done}), file=sys.stderr)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(
            self.format(record),
            *{"WARNING": ("Warning", "yellow"), "ERROR": ("Error", "red")}.get(record.levelname, ()),
        )
