import numpy as np
import pytest

import spikeloom
from spikeloom import Intervals, Recording, SpikeloomWarning, Trials, Unit, UsageError
from spikeloom.simulate.task import Neuron, simulate_task

QUICK = {"n_splits": 5, "n_folds": 3, "bin_s": 0.005, "jobs": 1}
STARTS_S = 100 + 5.0 * np.arange(10)


def bump(times_s):
    return np.sin(np.pi * np.minimum(times_s, 4) / 4)


@pytest.fixture(scope="module")
def tuned():
    """Trials of 2 to 4 s, and one of a minute."""
    starts_s = 1 + 5.0 * np.arange(80)
    lengths_s = np.r_[np.random.default_rng(0).uniform(2, 4, 79), 60]
    trials = Trials(starts_s, starts_s + lengths_s, {"trial_type": ["left", "right"] * 40})
    neurons = {"both": Neuron(10, tuning={"left": bump, "right": bump}), "left": Neuron(10, tuning={"left": bump})}
    recording = simulate_task(neurons | {"flat": Neuron(10), "quiet": Neuron(0.02)}, duration_s=460, trials=trials)
    return recording, spikeloom.run(recording, "trial-tuning", **QUICK)


def metronome(**parts):
    """One spike in the first second of each trial, two in the second, and none in the third."""
    spikes_s = (STARTS_S[:, None] + [0.5, 1.2, 1.7, 4.0]).ravel()
    columns = {
        "cue_s": STARTS_S + 1,
        "go_s": np.r_[STARTS_S[:-1] + 2, np.nan],
        "delay": np.ones(10),
        "size": STARTS_S * 9,
    }
    units = [Unit("a", spikes_s), Unit("brief", spikes_s, support=Intervals(100, 111.5))]
    return Recording(units=units, trials=Trials(STARTS_S, STARTS_S + 3, columns), support=Intervals(90, 200), **parts)


@pytest.mark.slow
def test_tuning_is_found_by_type(tuned):
    table = tuned[1].table.set_index("unit")
    assert table["tuned_in"].tolist() == ["left, right", "left", "", ""]
    assert table["is_tuned"][:3].tolist() == [True, True, False]
    assert np.isnan(table.loc["quiet", "p_value"])
    assert "Too few spikes" in table.loc["quiet", "reason"]
    both = table.loc["both"]
    assert both["full_deviance"] < both["stimulus_deviance"] < both["null_deviance"] - 100


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stimulus_only_hz", "full_model_hz", "observed_hz"])
def test_the_curves_follow_the_planted_one(tuned, name):
    array = tuned[1].arrays[name]
    times_s = array.axes["time_s"]
    assert 3.5 < times_s[-1] < 4
    for trial_type, planted_hz in (("left", 10 * np.exp(bump(times_s))), ("right", 10)):
        errors = (array.at(unit="left", trial_type=trial_type) / planted_hz - 1)[times_s < 3]
        assert np.abs(errors).mean() < (0.2 if name == "observed_hz" else 0.13)


@pytest.mark.slow
def test_the_test_of_a_unit_ignores_the_others(tuned):
    recording, result = tuned
    alone = spikeloom.run(recording, "trial-tuning", units=["left"], full_model=False, **QUICK)
    assert alone.row(unit="left")["p_value"] == result.row(unit="left")["p_value"]


@pytest.mark.slow
def test_untuned_units_in_long_bursts_hold_the_error_rate():
    rng, starts_s = np.random.default_rng(0), 2.0 * np.arange(60)
    units = {
        f"u{index}": (rng.uniform(0, 120, (200, 1)) + rng.uniform(0, 0.1, (200, 8))).ravel() for index in range(30)
    }
    recording = Recording(units=units, trials=Trials(starts_s, starts_s + 2))
    robust, plain = (
        spikeloom.run(recording, "trial-tuning", full_model=False, overdispersion=allowed, **QUICK).table["is_tuned"]
        for allowed in (True, False)
    )
    assert robust.sum() <= 3
    assert plain.sum() >= 6


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        (None, {"trial start": 1, "cue_s": 20 / 11, "go_s": 0}),
        (["late:2", "sample:0", "delay"], {"sample": 1, "delay": 2, "late": 0}),
        (["tone"], {"trial start": 1, "tone": 1}),
    ],
)
def test_rates_per_period(periods, expected):
    result = spikeloom.run(metronome(events={"tone": STARTS_S + 1}), "trial-tuning", periods=periods)
    rows = result.tables["periods"].query("unit == 'a'")
    assert rows["period"].tolist() == list(expected)
    assert rows["rate_hz"].tolist() == pytest.approx(list(expected.values()))


def test_rasters_and_rates_count_only_observed_time():
    result = spikeloom.run(metronome(), "trial-tuning")
    assert result.arrays["spike_time_s"].at(unit="a") == pytest.approx([0.5, 1.2, 1.7] * 10, abs=1e-6)
    assert result.arrays["spike_trial"].at(unit="brief").tolist() == [0, 0, 0, 1, 1, 1, 2, 2]
    row = result.row(unit="brief")
    assert (row["n_trials"], row["trial_rate_hz"]) == (3, pytest.approx(8 / 7.5))


def test_overlapping_trials_are_cut_and_an_epoch_may_hold_none():
    recording = Recording(units=metronome().units, trials=Trials(STARTS_S, STARTS_S + 6, {"Condition": [1.0, 2.5] * 5}))
    with pytest.warns(SpikeloomWarning, match="overlap"):
        result = spikeloom.run(recording, "trial-tuning")
    assert result.tables["trials"]["duration_s"].tolist() == [5] * 9 + [6]
    assert result.tables["by_type"]["trial_type"][:3].tolist() == ["all trials", "1", "2.5"]
    assert "No whole trial" in spikeloom.run(recording, "trial-tuning", epoch="101:103").row(unit="a")["reason"]


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        (["size"], "cannot start a period"),
        (["cue"], "NAME:SECONDS"),
        (["a:nan"], "NAME:SECONDS"),
        (["a:1", "a:2"], "twice"),
    ],
)
def test_wrong_periods_are_refused(periods, message):
    with pytest.raises(UsageError, match=message):
        spikeloom.run(metronome(), "trial-tuning", periods=periods)


@pytest.mark.parametrize("origin_s", [0, 1_700_000_000.123])
def test_spikes_on_the_edges_of_the_histogram_lie_in_the_later_bin(origin_s):
    starts_s = origin_s + STARTS_S
    spikes_s = (starts_s[:, None] + np.arange(25) / 10).ravel()
    recording = Recording(units={"a": spikes_s}, trials=Trials(starts_s, starts_s + 2.5))
    observed = spikeloom.run(recording, "trial-tuning", **QUICK | {"min_spikes": 1000}).arrays["observed_hz"]
    assert observed.values[0, 0] == pytest.approx(np.full(25, 10), rel=1e-4)
