"""The fast mathematics against plain, slow versions of it."""

from itertools import combinations, product

import numpy as np
import pytest
import statsmodels.api as sm
from planted_pairs import driven, poisson, recording_of
from scipy.stats import chi2, ncx2, norm

import spikeloom
from spikeloom import Intervals
from spikeloom.plugins.connectivity._pairs.binomial import bands, rarest
from spikeloom.plugins.connectivity._pairs.counting import lag_counts, visible
from spikeloom.plugins.connectivity._pairs.jitter import Jitter, Windows
from spikeloom.plugins.connectivity._pairs.moments import jittered, lag_moments, score_moments
from spikeloom.plugins.connectivity._pairs.params import JitterParams
from spikeloom.plugins.connectivity._pairs.quadratic_form import gaussian_tail
from spikeloom.plugins.connectivity._pairs.score_test import score_p
from spikeloom.plugins.connectivity._pairs.timeline import Timeline
from spikeloom.toolbox import cosine_basis

BASIS = cosine_basis(4, 0.16, 0.001).values


@pytest.mark.slow
@pytest.mark.parametrize("group", ["", "t1"])
def test_fits_agree_with_statsmodels_on_the_uncompressed_design(group):
    rng = np.random.default_rng(0)
    source_s = poisson(rng, 12, 40)
    trains = {"a": source_s, "b": driven(rng, source_s, 10, 40, 0.2, 0.006, 0.002)}
    result = spikeloom.run(recording_of(trains, 40, group), "coupling-glm", shared_terms=False, epoch="0:15,20:40")
    basis = result.arrays["basis"].at(same_tetrode=bool(group))
    x, y = (np.bincount((times_s * 1000).astype(int), minlength=40_000) > 0 for times_s in trains.values())
    rows = np.r_[160:15_000, 20_160:40_000]
    if group:
        x[15_000:20_000] = False
        rows = rows[np.convolve(x, np.ones(3), "same")[rows] == 0]
    design = sm.add_constant(x[rows[:, None] - np.arange(1, 161)] @ basis)
    plain = sm.GLM(y[rows].astype(float), design, family=sm.families.Binomial()).fit(tol=1e-13)

    row = result.row(source="a", target="b")
    assert result.arrays["coefficients"].at(source="a", target="b") == pytest.approx(plain.params, abs=1e-6)
    assert result.arrays["standard_errors"].at(source="a", target="b") == pytest.approx(plain.bse, abs=1e-6)
    assert row["log_likelihood"] == pytest.approx(plain.llf, abs=1e-6)
    wald = plain.wald_test(np.eye(5)[1:], scalar=True).statistic
    assert (row["statistic"], row["p_value"]) == pytest.approx((wald, chi2.sf(wald, 4)), rel=1e-4, abs=0)
    assert (row["sign"], row["same_tetrode"]) == (1, bool(group))


def every_jitter(windows, fixed, blind):
    choices = []
    for first, width, count in zip(*windows[1:], strict=True):
        free = [place for place in range(first, first + width) if np.abs(fixed - place).min() > blind]
        choices.append(list(combinations(free, count)))
    return [np.sort(np.concatenate(choice)) for choice in product(*choices)]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "blind"), [("interval", -1), ("interval", 1), ("basic", -1)])
def test_moments_equal_those_of_every_possible_jitter(kind, blind):
    timeline = Timeline(Intervals([0, 1], [0.023, 1.01]), 0.001, 20)
    fixed = np.r_[timeline.starts[0] + np.array([1, 7, 8, 21]), timeline.starts[1] + 4]
    moving = np.r_[timeline.starts[0] + np.array([3, 4, 11, 22]), timeline.starts[1] + 7]
    windows = Jitter(JitterParams(jitter=kind, jitter_window_s=0.005)).windows(timeline, visible(moving, fixed, blind))
    trains = every_jitter(windows, fixed, blind)
    counts = np.array([lag_counts(fixed, train, -12, 12) for train in trains])

    mean, variance, most = lag_moments(windows, fixed, 12, blind)
    assert np.allclose([mean, variance, most], [counts.mean(axis=0), counts.var(axis=0), counts.max(axis=0)])
    for lowest in (1, -12):
        scores = counts[:, 12 + lowest : 24 + lowest] @ BASIS[:12]
        mean, covariance, *_ = score_moments(windows, fixed, BASIS[:12], lowest, blind)
        assert np.allclose(mean, scores.mean(axis=0))
        assert np.allclose(covariance, np.cov(scores.T, ddof=0))

    rng = np.random.default_rng(0)
    drawn = [np.sort(jittered(windows, fixed, blind, rng)) for _ in range(3000)]
    assert set(map(tuple, drawn)) <= set(map(tuple, trains))
    assert np.mean([lag_counts(fixed, train, -12, 12) for train in drawn], axis=0) == pytest.approx(
        counts.mean(axis=0), abs=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0.0, 1.0, 30.0])
@pytest.mark.parametrize("rank", [1, 4])
def test_the_gaussian_tail_is_noncentral_chi_squareds_where_variances_are_equal(rank, shift):
    means, variances = np.array([shift, 0, 0, 0.0]), np.where(np.arange(4) < rank, 1.0, 0)
    truth = ncx2(rank, shift**2) if shift else chi2(rank)
    for statistic in (*truth.isf([0.9, 0.05, 1e-4, 1e-10]), truth.mean()):
        assert gaussian_tail(9 * statistic, 3 * means, 9 * variances) == pytest.approx(truth.sf(statistic), 0.15, 0)
    assert gaussian_tail(0.0, means, variances) == pytest.approx(1, abs=1e-4)


def test_the_gaussian_tail_matches_draws_where_variances_differ():
    means, variances = np.array([2, -1, 0.5, 0.3]), np.array([0, 0.05, 0.2, 0.75])
    lengths = np.sum(norm(means, np.sqrt(variances) + 1e-12).rvs((200_000, 4), 0) ** 2, axis=1)
    for p_value in (0.5, 0.05, 0.005):
        assert gaussian_tail(np.quantile(lengths, 1 - p_value), means, variances) == pytest.approx(p_value, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("height", [0.0, 0.1])
def test_far_tails_at_low_counts_match_complete_enumeration(height):
    firsts = 1000 * np.arange(1, 7)
    source = firsts + np.array([1, 3, 4, 6, -2, -9])
    windows = Windows(firsts, firsts, np.full(6, 11), np.ones(6, np.int64))
    mean, covariance, values, layout = score_moments(windows, source, BASIS, 1, -1)
    mean -= height * BASIS.sum(axis=0)
    sums = mean[None]
    for window in values.reshape(6, 11, 4):
        sums = (sums[:, None] + window).reshape(-1, 4)
    statistics = np.sort(np.sum(sums**2, axis=1))[::-1]
    rng = np.random.default_rng(0)
    for rank in (50_000, 2000, 100, 10):
        estimates = [score_p(statistics[rank], mean, covariance, values, layout, 1000, rng) for _ in range(15)]
        assert 0.6 < np.median(estimates) / np.mean(statistics >= statistics[rank] * (1 - 1e-9)) < 1.8


@pytest.mark.slow
def test_bands_hold_their_levels_under_brute_force_jitter():
    rng = np.random.default_rng(1)
    timeline = Timeline(Intervals(0, 30), 0.001, 61)
    source, target = (timeline.starts[0] + np.flatnonzero(rng.random(30_000) < 0.02) for _ in "ab")
    windows = Jitter(JitterParams()).windows(timeline, target)
    mean, _, flips = lag_moments(windows, source, 50, -1)
    counts = np.array([lag_counts(source, np.sort(jittered(windows, source, -1, rng)), -50, 50) for _ in range(3000)])
    low, high, lowest, highest = bands(mean, flips, 0.05)
    assert 0.02 < np.mean((counts < low) | (counts > high)) <= 0.05
    leaves = ((counts < lowest) | (counts > highest)).any(axis=1)
    assert 0.03 < leaves.mean() < 0.06
    assert [rarest(row, mean, flips)[1] <= 0.05 for row in counts] == leaves.tolist()
