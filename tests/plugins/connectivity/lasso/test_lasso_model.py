"""The parts of the analysis, against a design that is written out and fitted by statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from scipy.stats import chi2, kstest

from spikeloom import Intervals, Unit
from spikeloom.plugins.connectivity._lasso import _refit
from spikeloom.plugins.connectivity._lasso._goodness import (
    analysis_of_deviance,
    distance_from_uniform,
    rescaled_intervals,
)
from spikeloom.plugins.connectivity._lasso._model import Model, bases
from spikeloom.plugins.connectivity._lasso._multi_split import MultiSplit, aggregated
from spikeloom.plugins.connectivity._lasso._params import ModelParams
from spikeloom.plugins.connectivity._lasso._target import full_path
from spikeloom.plugins.connectivity._lasso._timeline import Timeline

PARAMS = ModelParams(bin_s=0.002, span_s=0.04, n_history_functions=3, trial_degree=2, overdispersion=False)
ORIGIN_S, N_BINS = 5000.0, 30_000
# In bins. The fourth trial starts soon after a gap, and the last is longer than a stretch.
SUPPORT = [(0, 6000), (6100, N_BINS)]
TRIALS = [(5, 1500), (1500, 3100), (4000, 5900), (6110, 7000), *((at, at + 1400) for at in range(8000, 20_000, 1500))]
TRIALS += [(21_000, 29_000)]


def seconds(spans):
    return Intervals(*(ORIGIN_S + PARAMS.bin_s * np.array(spans).T))


@pytest.fixture(scope="module")
def written_out():
    """The model, and its x and y built bin by bin. Spikes lie on the bins' edges."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.04, (3, N_BINS))
    counts[0, 3:] |= (rng.random(N_BINS - 3) < 0.4) & (counts[1, :-3] > 0)
    counts[:, 6000:6100] = 0
    units = [
        Unit(name, ORIGIN_S + PARAMS.bin_s * np.repeat(np.arange(N_BINS), own), support=seconds(SUPPORT), group=group)
        for name, group, own in zip("abc", ("t1", "t2", "t1"), counts, strict=True)
    ]
    history, coupling = bases(PARAMS)
    length = sorted(stop - start for start, stop in TRIALS)[-2]
    x, y = [], []
    for start, stop in TRIALS:
        for at in range(start, stop):
            if any(first + 20 <= at < last for first, last in SUPPORT) and not counts[2, at - 1 : at + 1].any():
                share, past = 2 * min((at - start + 0.5) / length, 1) - 1, counts[:, at - 20 : at][:, ::-1]
                row = [1, share, (3 * share**2 - 1) / 2]
                for own, basis in zip(past, (history, coupling, coupling), strict=True):
                    row += [*own @ basis, own.sum()]
                x.append(row)
                y.append(counts[0, at] > 0)
    return Model.of(units[0], units, seconds(TRIALS), PARAMS), np.array(x), np.array(y, float)


@pytest.fixture
def no_prior(monkeypatch):
    monkeypatch.setattr(_refit, "PRIOR_SD", 1e3)


def deviance(x, y):
    return -2 * sm.Logit(y, x).fit(disp=False).llf


@pytest.mark.slow
def test_the_design_respects_trials_gaps_and_dead_time(written_out):
    model, x, y = written_out
    design = model.design
    assert np.allclose(np.concatenate([chunk.x for chunk in design.rows().chunks()])[design.seen], x, atol=1e-9)
    assert np.array_equal(design.fired[design.seen], y)


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.1, 3, 100])
def test_a_pass_gives_the_likelihood_and_its_gradient(written_out, size):
    model, x, y = written_out
    coefficients = size * np.random.default_rng(1).normal(size=(2, x.shape[1]))
    loss, gradient = model.design.rows().evaluate(coefficients)
    log_odds = coefficients @ x.T
    assert loss == pytest.approx(np.sum(np.logaddexp(0, log_odds) - y * log_odds, axis=1), rel=1e-10)
    assert gradient == pytest.approx((expit(log_odds) - y) @ x, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("penalty", ["lasso", "group"])
def test_the_path_is_that_of_the_written_out_design(written_out, penalty):
    from spikeloom.plugins.connectivity import lasso_path

    model, x, y = written_out
    path = full_path(model, PARAMS.model_copy(update={"penalty": penalty}))
    groups = np.repeat(range(7), [2, 3, 1, 4, 1, 4, 1]) if penalty == "group" else None
    plain = lasso_path(x[:, 1:], y, path.lambdas, groups=groups, cross_validate=False)
    assert path.coefficients == pytest.approx(plain.coefficients, abs=1e-4)


def test_the_analysis_of_deviance(written_out, no_prior):
    model, x, y = written_out
    rows, _ = analysis_of_deviance(model, "a", np.r_[-3, np.zeros(x.shape[1] - 1)])
    sets = [[0], [1, 2], [6, 11, 16], [3, 4, 5], [7, 8, 9, 10, 12, 13, 14, 15]]
    expected = [deviance(x[:, np.concatenate(sets[: count + 1])], y) for count in range(5)]
    assert [row["terms"] for row in rows] == ["constant", "trial time", "slow terms", "history", "coupling"]
    assert [row["deviance"] for row in rows] == pytest.approx(expected, abs=0.01)
    assert [row["p_value"] for row in rows[1:]] == pytest.approx(chi2.sf(-np.diff(expected), [2, 3, 3, 8]), rel=0.02)


def test_a_split_tests_by_likelihood_ratios_times_the_number_selected(written_out, no_prior):
    model, x, y = written_out
    timeline, blocks = model.design.timeline, np.array([0, 2, 3, 7, 8, 12])
    half = np.isin(np.repeat(timeline.blocks, timeline.lengths), blocks)[model.design.seen]
    splits = MultiSplit(model.design, None, model.effects, sm.Logit(y, x).fit(disp=False).params, PARAMS)
    singles, wholes = splits.test(blocks, np.array([0, 1, 7, 8, 10]))

    def ratio(*dropped):
        fitted = [0, 1, 7, 8, 10, 11]  # with the slow term of the selected connection
        return deviance(x[half][:, np.setdiff1d(fitted, dropped)], y[half]) - deviance(x[half][:, fitted], y[half])

    assert wholes[7] < 1e-6
    assert chi2.isf(wholes[7] / 2, 3) == pytest.approx(ratio(7, 8, 10), rel=0.01)
    for column in (1, 7, 8, 10):
        assert np.log(singles[column]) == pytest.approx(
            min(0, np.log(4 * chi2.sf(ratio(column), 1))), rel=0.02, abs=0.1
        )
    assert (np.delete(singles, [1, 7, 8, 10]) == 1).all()


def test_p_values_are_aggregated_by_quantiles():
    lucky = np.r_[1e-9, 1e-9, np.ones(48)]  # under a twentieth of the splits
    columns = np.column_stack([np.full(50, 0.001), np.r_[np.full(5, 0.001), np.ones(45)], lucky])
    assert aggregated(columns) == pytest.approx([0.003996, 0.03996, 1], rel=1e-3)


def test_rescaled_intervals_are_uniform_only_under_the_right_model():
    """At 0.3 spikes a bin, the rescaling of continuous time would fail."""
    rng, support = np.random.default_rng(0), seconds(SUPPORT)
    params, p_values = PARAMS.model_copy(update={"slow_terms": False}), []
    for _ in range(40):
        times_s = ORIGIN_S + params.bin_s * (0.5 + np.flatnonzero(rng.random(3000) < 0.3))
        unit = Unit("a", times_s, support=support.intersect(Intervals(ORIGIN_S, ORIGIN_S + 6)))
        design = Model.of(unit, [unit], None, params, 0.5).design
        right, wrong = (rescaled_intervals(design, np.r_[odds, 0, 0, 0], rng) for odds in np.log([3 / 7, 2 / 7]))
        p_values.append([distance_from_uniform(intervals)[1] for intervals in (right, wrong)])
    assert distance_from_uniform(right) == pytest.approx(tuple(kstest(right, "uniform")))
    assert kstest(np.array(p_values)[:, 0], "uniform").pvalue > 0.01
    assert np.array(p_values)[:, 1].max() < 0.001


def test_blocks_are_whole_trials_or_long_runs_of_time():
    support, starts_s = Intervals(0, 1000), np.arange(1, 751, 3)
    by_trial = Timeline.of(support, Intervals(starts_s, starts_s + 2), 0.001, 160)
    assert (by_trial.n_blocks, set(np.bincount(by_trial.blocks, by_trial.lengths))) == (100, {4000, 6000})
    by_time = Timeline.of(Intervals([0, 50], [30.16, 70.16]), None, 0.001, 160, 5.0)
    assert np.bincount(by_time.blocks, by_time.lengths).tolist() == [5000] * 10


@pytest.mark.parametrize("origin_s", [0, 1_700_000_000.123])
@pytest.mark.parametrize("trials", [None, [(1007, 9000), (20_003, 60_000)]])
def test_a_spike_on_a_millisecond_clock_lies_in_the_bin_of_its_tick(origin_s, trials):
    ticks = np.unique(np.random.default_rng(0).integers(0, 60_000, 3000))
    spans = trials and Intervals(*(origin_s + np.array(trials).T / 1000))
    timeline = Timeline.of(Intervals(origin_s, origin_s + 60), spans, 0.001, 160, 5.0)
    rows = np.concatenate([np.arange(*span) for span in trials or [(160, 60_000)]])
    assert timeline.row_bounds[-1] == len(rows)
    assert timeline.rows_after(origin_s + ticks / 1000).tolist() == np.flatnonzero(np.isin(rows, ticks)).tolist()
