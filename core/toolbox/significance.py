"""P-values from surrogates, and their correction for many tests."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.model.arrays import Floats

_METHODS = {"bh": "fdr_bh", "holm": "holm", "bonferroni": "bonferroni"}


def monte_carlo_p(observed: float, surrogates: ArrayLike, tail: Literal["upper", "lower"] = "upper") -> float:
    """(b + 1) / (n + 1), where b of the n surrogates are at least as extreme. Those that are NaN are left out."""
    values = np.asarray(surrogates, dtype=np.float64)
    values = values[~np.isnan(values)]
    if np.isnan(observed) or not len(values):
        return float("nan")
    beyond = values > observed if tail == "upper" else values < observed
    # A tie counts even where the two sums were rounded differently.
    return (int(np.sum(beyond | np.isclose(values, observed, rtol=1e-9, atol=0))) + 1) / (len(values) + 1)


def adjusted_p(p_values: ArrayLike, correction: Literal["bh", "holm", "bonferroni", "none"] = "bh") -> Floats:
    """Benjamini-Hochberg q-values, or family-wise p-values. A NaN stays one, and does not count as a test."""
    adjusted = np.array(p_values, dtype=np.float64)
    tested = ~np.isnan(adjusted)
    if correction != "none" and tested.any():
        from statsmodels.stats.multitest import multipletests

        adjusted[tested] = multipletests(adjusted[tested], method=_METHODS[correction])[1]
    return adjusted
