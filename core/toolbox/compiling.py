"""Compiles inner loops."""

import hashlib
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

from spikeloom import __version__

_LOCK = threading.Lock()
Kernel = TypeVar("Kernel", bound=Callable[..., Any])


@overload
def compiled(function: Kernel, /) -> Kernel: ...
@overload
def compiled(**options: Any) -> Callable[[Kernel], Kernel]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """``numba.njit``, cached for the user and with the GIL released, so that ``Context.map`` runs it in parallel.

    Division by zero gives inf or NaN, as in NumPy. It imports numba, so import a module of kernels only when needed.
    The cache is renewed when the function's module changes, or one from which that imports compiled functions.

    Args:
        function: The function to compile. Without it, a decorator is returned.
        **options: Further options of ``numba.njit``, such as ``fastmath=True``.

    Example:
        >>> @compiled
        ... def longest_interval(times_s):
        ...     longest = 0.0
        ...     for index in range(1, len(times_s)):
        ...         longest = max(longest, times_s[index] - times_s[index - 1])
        ...     return longest
        >>> longest_interval(np.array([0.0, 1.0, 3.5]))
        2.5
    """
    if function is None:
        return lambda function: cast(Any, compiled)(function, **options)
    import numba
    from platformdirs import user_cache_path

    njit: Any = numba.njit
    options = {"nogil": True, "error_model": "numpy", **options}
    with _LOCK:
        # Files that numba left beside the code would outlive pip's uninstall, and then hide an editable install.
        config: Any = numba.config
        chosen = config.CACHE_DIR
        folder = Path(chosen or user_cache_path("spikeloom", False, __version__))
        config.CACHE_DIR = str(folder / _digest_of_imports(function.__module__))
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # no folder can be written
            return njit(**options)(function)
        finally:
            config.CACHE_DIR = chosen


def _digest_of_imports(module: str) -> str:
    """Of the files whose compiled functions the module imports, at any remove; empty if there are none.

    Numba builds those functions into their callers, yet looks only at the caller's file to see if its cache is stale.
    """
    found, files = [module], []
    for name in found:
        for value in list(getattr(sys.modules.get(name), "__dict__", {}).values()):
            if type(value).__module__.startswith("numba.") and callable(value):
                home = getattr(value, "__module__", "numba")
                if home not in found and home.partition(".")[0] != "numba":
                    found.append(home)
                    files.append(Path(getattr(sys.modules.get(home), "__file__", None) or ""))
    sources = b"".join(file.read_bytes() for file in sorted(files) if file.is_file())
    return hashlib.sha256(sources).hexdigest()[:12] if sources else ""
