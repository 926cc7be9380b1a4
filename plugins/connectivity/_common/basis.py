"""The raised-cosine basis of Pillow et al. (2008), over the lags after a spike."""

import numpy as np
from numpy.typing import NDArray

PAPER_SPAN_S = 0.16
_PAPER_LAGS = 160


def n_lags(span_s: float, bin_s: float) -> int:
    """How many lags, of one bin, two bins and so on, fit into the span."""
    return int(span_s / bin_s + 1e-9)


def cosine_bumps(n_functions: int, span_s: float, bin_s: float) -> NDArray[np.float64]:
    """The bumps, (lag, function), from a lag of one bin to the span. Another span than 160 ms stretches them."""
    steps = np.arange(1, n_lags(span_s, bin_s) + 1) * bin_s * _PAPER_LAGS / span_s
    first, last = np.log(1 + n_functions), np.log(11 * n_functions)
    spacing = (last - first) / max(n_functions - 1, 1)
    peaks = first + spacing * np.arange(n_functions)
    angles = (np.log(steps + n_functions)[:, None] - peaks) * np.pi / (2 * spacing)
    return np.asarray((1 + np.cos(angles.clip(-np.pi, np.pi))) / 2)


def cosine_basis(n_functions: int, span_s: float, bin_s: float, skipped_lags: int = 0) -> NDArray[np.float64]:
    """The bumps made orthonormal, (lag, function), and zero at the first ``skipped_lags`` lags.

    Coarse bins cannot tell narrow bumps apart. There are then fewer columns than ``n_functions``.
    """
    bumps = cosine_bumps(n_functions, span_s, bin_s)
    bumps[:skipped_lags] = 0
    if not bumps.any():
        return bumps[:, :0]
    vectors, sizes, _ = np.linalg.svd(bumps, full_matrices=False)
    vectors = vectors[:, sizes > 1e-6 * sizes[0]]
    vectors[:skipped_lags] = 0
    # The signs of singular vectors differ between linear algebra libraries.
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return np.ascontiguousarray(vectors * np.sign(largest))
