import warnings

import numpy as np
import pytest
from planted_pairs import poisson

import spikeloom
from spikeloom import Intervals, Recording, SpikeloomWarning, Trials, Unit

STARTS_S = 1 + 3.0 * np.arange(20)
TRIALS = Trials(STARTS_S, STARTS_S + 2)
# Each trial lacks the time from 1 to 1.4 s.
GAPPED = Intervals(np.r_[0, STARTS_S + 1.4], np.r_[STARTS_S + 1, 62])
QUICK = {
    "lasso": {"n_splits": 1, "n_folds": 2, "bin_s": 0.005},
    "trial-tuning": {"n_splits": 5, "n_folds": 2, "bin_s": 0.005, "full_model": False},
    "count-model": {"models": "glar", "families": "poisson", "bin_s": 0.1, "max_p_bins": 1},
}


def steady(trials=TRIALS, support=None, clock_hz=30_000):
    rng, support = np.random.default_rng(0), support or Intervals(0, 62)
    trains = [np.unique(np.rint(poisson(rng, 30, 62) * clock_hz)) / clock_hz for _ in "ab"]
    units = [Unit(name, times_s[support.contains(times_s)]) for name, times_s in zip("ab", trains, strict=True)]
    return Recording(units=units, trials=trials, support=support)


def run(recording, analysis, **params):
    return spikeloom.run(recording, analysis, jobs=1, **QUICK.get(analysis, {}) | params)


def warnings_of(recording, analysis, **params):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpikeloomWarning)
        return " ".join(run(recording, analysis, **params).provenance.warnings)


def observed_in_part():
    whole = steady(support=GAPPED)
    units = [Unit(unit.name, unit.times_s, support=GAPPED) for unit in whole.units]
    return Recording(units=units, trials=TRIALS, support=Intervals(0, 62))


@pytest.mark.slow
def test_a_gap_inside_each_trial_lowers_the_time_and_is_no_silence():
    recording = observed_in_part()
    targets = run(recording, "lasso").tables["targets"]
    assert targets["time_s"].tolist() == pytest.approx([20 * (2 - 0.4 - 0.16)] * 2, abs=0.11)
    tuning = run(recording, "trial-tuning").table
    assert tuning["n_trials"].tolist() == [20, 20]
    assert tuning["trial_rate_hz"].tolist() == pytest.approx([30, 30], rel=0.08)
    assert not tuning["is_tuned"].any()
    counts = run(recording, "count-model")
    assert counts.table["n_test_bins"].tolist() == [4 * 16] * 2
    assert np.nanmean(counts.arrays["predicted_counts"].values) == pytest.approx(3, rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("analysis", [*QUICK, "cross-correlogram", "jcc", "jglm", "coupling-glm"])
def test_bins_that_do_not_fit_the_clock_get_one_warning(analysis):
    clock_hz, bin_s = (200, 0.0125) if analysis == "count-model" else (500, 0.005)
    assert "does not divide bins" in warnings_of(steady(clock_hz=clock_hz), analysis, bin_s=bin_s)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("analysis", "trials", "name", "value"),
    [
        ("cross-correlogram", None, "tuned_to", "either"),
        ("jcc", None, "dead_time_s", 0.002),
        ("lasso", None, "trial_degree", 3),
        ("lasso", TRIALS, "block_s", 2),
        ("lasso", TRIALS, "dead_time_s", 0.001),
        ("trial-tuning", TRIALS, "span_s", 0.1),
        ("count-model", TRIALS, "block_s", 2),
        ("count-model", None, "block_s", 20),
        ("count-model", None, "max_q_bins", 2),
        ("count-model", None, "region_by", "none"),
    ],
)
def test_a_parameter_without_effect_is_named(analysis, trials, name, value):
    said = warnings_of(steady(trials), analysis, **{name: value})
    assert any(name in sentence and "no effect" in sentence for sentence in said.split(". "))
