"""Angles, their statistics, and circular-linear regression."""

from dataclasses import astuple
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from spikeloom import UsageError, toolbox


def test_directions_vectors_and_wrapping_undo_each_other():
    angles_deg = np.arange(-720, 720, 7.5).reshape(2, -1)
    assert toolbox.direction_deg(3 * toolbox.unit_vectors(angles_deg + 1)) == pytest.approx((angles_deg + 1) % 360)
    wrapped = toolbox.wrapped_deg(angles_deg)
    assert (wrapped.min(), wrapped.max(), ((wrapped - angles_deg) % 360).any()) == (-180, 172.5, False)
    assert toolbox.direction_deg([1, -1e-30]) == 0


def test_statistics_equal_scipys():
    radians = np.random.default_rng(0).vonmises(-1, 2, 500)
    found = toolbox.circular_statistics(np.r_[np.degrees(radians), np.nan])
    assert found.mean_deg == pytest.approx(np.degrees(stats.circmean(radians)))
    assert found.resultant_length == pytest.approx(1 - stats.circvar(radians))
    assert found.sd_deg == pytest.approx(np.degrees(stats.circstd(radians)))
    assert found.kappa == pytest.approx(stats.vonmises.fit(radians, fscale=1)[0])
    assert (found.n_effective, found.rayleigh_z) == pytest.approx((500, 500 * found.resultant_length**2))


def test_weights_act_as_repeats_and_ppc_is_the_weighted_mean_over_pairs():
    rng = np.random.default_rng(1)
    angles_deg, weights = rng.normal(200, 60, 30), rng.integers(0, 4, 30)
    found = toolbox.circular_statistics(angles_deg, weights)
    repeated = toolbox.circular_statistics(np.repeat(angles_deg, weights))
    assert astuple(found)[:4] == pytest.approx(astuple(repeated)[:4])
    first, second = np.transpose(list(combinations(range(30), 2)))
    cosines = np.cos(np.radians(angles_deg[first] - angles_deg[second]))
    assert found.ppc == pytest.approx(np.average(cosines, weights=weights[first] * weights[second]))
    assert astuple(toolbox.circular_statistics(angles_deg, weights / 7)) == pytest.approx(astuple(found))


@pytest.mark.parametrize("weighted", [False, True])
def test_rayleighs_test_holds_its_level(weighted):
    rng = np.random.default_rng(2)
    p_values = [
        toolbox.circular_statistics(rng.uniform(0, 360, 40), rng.uniform(0.3, 2, 40) if weighted else None).p_rayleigh
        for _ in range(1500)
    ]
    assert np.mean(np.less(p_values, 0.05)) == pytest.approx(0.05, abs=0.017)


def test_what_the_angles_do_not_determine_is_nan():
    for none in (toolbox.circular_statistics([]), toolbox.circular_statistics([1, np.nan, 3], [0, 1, np.nan])):
        assert (np.isnan(astuple(none)[:-1]).all(), none.n_effective) == (True, 0)
    opposed, one = toolbox.circular_statistics([0, 180]), toolbox.circular_statistics([40])
    assert np.isnan([opposed.mean_deg, opposed.sd_deg, one.ppc, one.kappa]).all()
    assert (opposed.ppc, opposed.kappa, opposed.p_rayleigh, one.mean_deg) == pytest.approx((-1, 0, 1, 40), abs=1e-9)


@pytest.mark.parametrize("kappa", [0.01, 1, 30, 5000])
def test_the_concentration_is_that_of_the_distribution(kappa):
    reach = min(np.pi, 10 / np.sqrt(kappa))
    radians = np.linspace(-reach, reach, 400, endpoint=False)
    length = np.average(np.cos(radians), weights=np.exp(kappa * (np.cos(radians) - 1)))
    assert toolbox.von_mises_concentration(length) == pytest.approx(kappa)


@pytest.mark.parametrize(("scale", "origin"), [(1, 0), (1e4, 0), (1e-3, 0), (1, 1.7e9)])
def test_a_planted_line_is_found_on_any_scale(scale, origin):
    rng = np.random.default_rng(3)
    x = rng.random(300)
    angles_deg = np.r_[np.nan, (320 - 400 * x + rng.normal(0, 25, 300))[1:] % 360]
    fit = toolbox.circular_linear_regression(origin + x * scale, angles_deg, 720 / scale)
    slopes = np.arange(-450, -350, 0.05)
    lengths = np.abs(np.exp(1j * np.radians(angles_deg[1:] - slopes[:, None] * x[1:])).mean(axis=1))
    assert fit.slope_deg * scale == pytest.approx(slopes[lengths.argmax()], abs=0.05)
    assert fit.resultant_length == pytest.approx(lengths.max())
    assert abs(toolbox.wrapped_deg(fit.intercept_deg + fit.slope_deg * origin - 320)) < 8
    assert (fit.correlation < -0.5, fit.p_value(n=99, rng=rng)) == (True, 0.01)


@pytest.mark.slow
def test_passes_in_any_order_hold_the_level_where_single_spikes_do_not():
    rng, rejected = np.random.default_rng(4), []
    for _ in range(150):
        passes = rng.permutation(np.repeat(np.arange(15), 4))
        x, angles_deg = rng.random(15)[passes] + rng.normal(0, 0.01, 60), rng.normal(180, 60, 15)[passes]
        fits = (toolbox.circular_linear_regression(x, angles_deg, 300, passes=labels) for labels in (passes, None))
        rejected.append([fit.p_value(n=39, rng=rng) <= 0.05 for fit in fits])
    by_pass, by_spike = np.mean(rejected, axis=0)
    assert by_pass < 0.1 < 0.2 < by_spike


@pytest.mark.parametrize("x", [[], [2, 2, 2], [0, 0.5, 1]])
def test_no_line_fits_without_a_range_or_on_the_bound(x):
    fit = toolbox.circular_linear_regression(x, 100 * np.array(x), 50)
    assert np.isnan([fit.slope_deg, fit.correlation, fit.p_value(n=9, rng=np.random.default_rng(0))]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: toolbox.circular_statistics([1, 2], [1]), "a weight for each"),
        (lambda: toolbox.circular_statistics([1, 2], [1, -1]), "0 or more"),
        (lambda: toolbox.von_mises_concentration(1.5), "between 0 and 1"),
        (lambda: toolbox.circular_linear_regression([1, 2], [1], 10), "one length"),
        (lambda: toolbox.circular_linear_regression([1, 2], [1, 2], 0), "above 0"),
        (lambda: toolbox.circular_linear_regression([0, 1000], [1, 2], 720), "Lower max_slope_deg"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(UsageError, match=message):
        call()
