"""What spikeloom raises and warns with."""

import difflib
import warnings
from collections.abc import Iterable
from importlib import import_module
from typing import Any


class SpikeloomError(Exception):
    """A failure that the user can act on. Its message names the file, the cause and the remedy."""


class UsageError(SpikeloomError, ValueError):
    """The request itself is wrong: an unknown name, or a value out of range."""


class CannotCompute(Exception):
    """These data give no answer. The row gets NaN, ``reason``, and whatever ``known`` values there are.

    Example:
        >>> CannotCompute("Too few spikes", n_spikes=3).known
        {'n_spikes': 3}
    """

    def __init__(self, reason: str, /, **known: object) -> None:
        super().__init__(reason)
        self.reason = reason
        self.known = known


class SpikeloomWarning(UserWarning):
    """Something that a person should know before trusting the output."""


def warn(message: str) -> None:
    warnings.warn(message, SpikeloomWarning, stacklevel=2)


def listed(items: Iterable[object], most: int = 20) -> str:
    names = [str(item) for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more if names else "none"


def unknown(kind: str, name: str, known: Iterable[str], where: str = "") -> UsageError:
    """The error for a name that is not among the known ones, with the nearest as a hint."""
    choices = list(known)
    nearest = difflib.get_close_matches(name, choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return UsageError(f"There is no {kind} {name!r}{where}.{hint} Available: {listed(choices)}.")


def optional_library(name: str) -> Any:
    """Imports a library that is no dependency."""
    try:
        return import_module(name)
    except ImportError as error:
        raise SpikeloomError(f"This needs {name}, which cannot be imported. Run: pip install {name}") from error


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def explained(error: Exception) -> str:
    """One message for any failure."""
    if isinstance(error, SpikeloomError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'Standard output'}: {error.strerror}. Check the path, its permissions and the disk."
    return (
        f"spikeloom failed unexpectedly ({described(error)}). Run it again with --debug, and report what that prints."
    )
