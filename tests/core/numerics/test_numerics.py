import numpy as np
import pytest

from spikeloom import CannotCompute, Intervals
from spikeloom.numerics import adjusted_p, draw_shifts_s, monte_carlo_p, shifted


def test_ties_count_and_undefined_surrogates_do_not():
    assert monte_carlo_p(0.1 + 0.2, [0.3, 0.1, 0.9, np.nan]) == 3 / 4
    assert monte_carlo_p(0.2, [0.3, 0.1, 0.9], "lower") == 2 / 4
    assert np.isnan(monte_carlo_p(np.nan, [1.0])) and np.isnan(monte_carlo_p(1.0, [np.nan]))


def test_corrections_follow_their_definitions():
    p = [0.01, np.nan, 0.04, 0.03]
    expected = {"bh": [0.03, 0.04, 0.04], "holm": [0.03, 0.06, 0.06], "bonferroni": [0.03, 0.12, 0.09]}
    for correction, values in expected.items():
        np.testing.assert_allclose(adjusted_p(p, correction), np.insert(values, 1, np.nan))


def test_a_shift_jumps_gaps_and_wraps():
    support = Intervals([100, 200], [110, 205])
    np.testing.assert_allclose(shifted([101, 108, 150, 204], support, [0, 3]), [[101, 108, 204], [104, 201, 102]])
    shifts_s = draw_shifts_s(np.random.default_rng(0), 50, 1000)
    assert (shifts_s.min(), shifts_s.max()) == pytest.approx((20, 30), abs=0.1)
    with pytest.raises(CannotCompute):
        draw_shifts_s(np.random.default_rng(0), 40, 1)
