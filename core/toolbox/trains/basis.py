"""The raised-cosine basis, over the lags after a spike."""

from numbers import Integral

import numpy as np

from spikeloom.errors import UsageError
from spikeloom.model.named_array import Array
from spikeloom.toolbox.trains.arguments import require_duration, require_room, whole_bins

_STEPS_PER_SPAN = 160  # the shapes are defined on lags of 1 to 160 ms


def cosine_basis(
    n_functions: int, span_s: float, bin_s: float, *, n_skipped: int = 0, orthonormal: bool = True
) -> Array:
    """Raised cosines on a logarithmic axis of lags (Pillow et al. 2008), for a GLM's history and coupling filters.

    With a span of 160 ms, the first of D functions peaks at 1 ms and the last at 10 D ms. Another span stretches them.

    Args:
        n_functions: Number of functions.
        span_s: The longest lag, in seconds.
        bin_s: Width of a bin, in seconds. The lags are one bin, two bins and so on.
        n_skipped: The functions are zero at this many of the first lags, such as those in a detector's dead time.
        orthonormal: Whether to give an orthonormal basis of the same space in place of the cosines. It has fewer than
            ``n_functions`` columns if the bins are too coarse to tell narrow cosines apart.

    Returns:
        An Array with the axes "lag_s" and "function".

    Example:
        >>> cosine_basis(4, span_s=0.16, bin_s=0.001).values.shape
        (160, 4)
    """
    require_duration("span_s", span_s)
    for name, value, least in (("n_functions", n_functions, 1), ("n_skipped", n_skipped, 0)):
        if not isinstance(value, int | Integral) or value < least:
            raise UsageError(f"{name} must be a whole number from {least}, not {value!r}.")
    if not (n_lags := whole_bins(span_s, bin_s)):
        raise UsageError(f"A span_s of {span_s:g} s holds no bin of {bin_s:g} s. Raise span_s, or lower bin_s.")
    require_room(4 * n_lags * n_functions, "Raise bin_s, or lower n_functions.")
    lags_s = np.arange(1, n_lags + 1) * bin_s
    first, last = np.log(1 + n_functions), np.log(11 * n_functions)
    spacing = (last - first) / max(n_functions - 1, 1)
    peaks = first + spacing * np.arange(n_functions)
    angles = (np.log(lags_s * _STEPS_PER_SPAN / span_s + n_functions)[:, None] - peaks) * np.pi / (2 * spacing)
    basis = (1 + np.cos(angles.clip(-np.pi, np.pi))) / 2
    basis[:n_skipped] = 0
    if orthonormal:
        vectors, sizes, _ = np.linalg.svd(basis, full_matrices=False)
        vectors = vectors[:, sizes > 1e-6 * sizes[0]]
        vectors[:n_skipped] = 0
        # The signs of singular vectors differ between linear algebra libraries.
        largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
        basis = np.ascontiguousarray(vectors * np.sign(largest))
    return Array(basis, {"lag_s": lags_s, "function": None}, unit="", description="Raised-cosine basis")
