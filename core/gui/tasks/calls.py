"""Calls a function in a worker process, and collects its warnings and its error for the window."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from spikeloom.errors import SpikeloomWarning, explained
from spikeloom.registry.discovery import use_plugin_files


class Reply(NamedTuple):
    """The value of a call, or its error message, and its warnings."""

    value: Any
    error: str
    warnings: list[str]


def call_with_plugins(plugin_files: list[Path], function: Callable[..., Any], arguments: tuple[Any, ...]) -> Reply:
    use_plugin_files(plugin_files)
    value, message = None, ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SpikeloomWarning)
        try:
            value = function(*arguments)
        except Exception as error:
            message = explained(error)
    return Reply(value, message, [str(warning.message) for warning in caught if warning.category is SpikeloomWarning])
