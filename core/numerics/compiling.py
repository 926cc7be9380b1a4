"""Compiles inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


@overload
def compiled(function: Kernel, /) -> Kernel: ...
@overload
def compiled(**options: Any) -> Callable[[Kernel], Kernel]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """``numba.njit``, cached on disk and with the GIL released, so that ``Context.map`` runs it in parallel.

    Division by zero gives inf or NaN, as in NumPy. It imports numba, so import a module of kernels only when needed.
    """
    if function is None:
        return lambda function: cast(Any, compiled)(function, **options)
    import numba

    njit: Any = numba.njit
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return njit(**options)(function)
