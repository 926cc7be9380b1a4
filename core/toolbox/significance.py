"""P-values from surrogates, and their correction for many tests."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.model.arrays import Floats

_METHODS = {"bh": "fdr_bh", "holm": "holm", "bonferroni": "bonferroni"}
_ENOUGH_REACHING = 10


def monte_carlo_p(observed: float, surrogates: ArrayLike, tail: Literal["upper", "lower"] = "upper") -> float:
    """The p-value (b + 1) / (n + 1), where b of n surrogates are at least as extreme as the real value.

    Args:
        observed: The real value. If it is NaN, so is the p-value.
        surrogates: The same statistic of shuffled data. Those that are NaN are left out.
        tail: Whether large values are extreme ("upper") or small ones ("lower").

    Example:
        >>> monte_carlo_p(5.0, [1.0, 2.0, 7.0])
        0.5
    """
    values = np.asarray(surrogates, dtype=np.float64)
    values = values[~np.isnan(values)]
    if np.isnan(observed) or not len(values):
        return float("nan")
    beyond = values > observed if tail == "upper" else values < observed
    # A tie counts even where the two sums were rounded differently.
    return (int(np.sum(beyond | np.isclose(values, observed, rtol=1e-9, atol=0))) + 1) / (len(values) + 1)


def sequential_p(blocks: Iterable[Floats]) -> list[float]:
    """A p-value for each of several costly scores, from no more surrogates than it takes (Besag and Clifford 1991).

    Surrogates count up to the tenth that reaches the real score. That leaves small p-values as they were, and the
    others valid. A surrogate whose score is NaN does not reach it.

    Args:
        blocks: Arrays of (train, score), in which large is extreme. The very first row holds the real scores, and each
            other row those of a surrogate. Give a generator: it is read only as far as needed.

    Example:
        >>> sequential_p(np.array([[score]]) for score in [0.0, *range(1000)])
        [1.0]
    """
    remaining = iter(blocks)
    scores = next(remaining)
    while (np.sum(scores[1:] >= scores[0], axis=0) < _ENOUGH_REACHING).any() and (
        more := next(remaining, None)
    ) is not None:
        scores = np.concatenate([scores, more])
    p_values = []
    for observed, surrogates in zip(scores[0], np.nan_to_num(scores[1:].T, nan=-np.inf), strict=True):
        needed = np.searchsorted(np.cumsum(surrogates >= observed), _ENOUGH_REACHING) + 1
        p_values.append(monte_carlo_p(observed, surrogates[:needed]))
    return p_values


def adjusted_p(p_values: ArrayLike, correction: Literal["bh", "holm", "bonferroni", "none"] = "bh") -> Floats:
    """P-values corrected for the number of tests.

    Args:
        p_values: One per test. A NaN stays one, and does not count as a test.
        correction: "bh" for Benjamini-Hochberg q-values, "holm" or "bonferroni" for family-wise p-values, or "none".

    Example:
        >>> adjusted_p([0.01, 0.04, np.nan], "bonferroni")
        array([0.02, 0.08,  nan])
    """
    adjusted = np.array(p_values, dtype=np.float64)
    tested = ~np.isnan(adjusted)
    if correction != "none" and tested.any():
        from statsmodels.stats.multitest import multipletests

        adjusted[tested] = multipletests(adjusted[tested], method=_METHODS[correction])[1]
    return adjusted
