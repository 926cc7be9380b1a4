"""A process that calls one function after another for the window, and ends with it."""

import os
import pickle
import signal
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from spikeloom.errors import SpikeloomWarning, explained
from spikeloom.registry.discovery import use_plugin_files

LENGTH_BYTES = 8


class Answer(NamedTuple):
    value: Any
    fault: str
    warnings: list[str]


def framed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(LENGTH_BYTES) + data


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a plugin prints must not get among the answers
    use_plugin_files(map(Path, sys.argv[1:]))
    while length := sys.stdin.buffer.read(LENGTH_BYTES):
        value, fault = None, ""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SpikeloomWarning)
            try:
                function, arguments = pickle.loads(sys.stdin.buffer.read(int.from_bytes(length)))
                value = function(*arguments)
            except Exception as error:
                fault = explained(error)
        told = [str(warning.message) for warning in caught if warning.category is SpikeloomWarning]
        answers.write(framed(Answer(value, fault, told)))
        answers.flush()
