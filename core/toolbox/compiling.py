"""Compiles inner loops."""

import threading
from collections.abc import Callable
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
        config.CACHE_DIR = chosen or str(user_cache_path("spikeloom", False, __version__))
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # no folder can be written
            return njit(**options)(function)
        finally:
            config.CACHE_DIR = chosen
