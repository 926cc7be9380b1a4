from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

import spikeloom
from helpers import real
from spikeloom import Intervals, Recording, Unit, UsageError
from spikeloom.plugins.ensembles._kmeans import _seeded, _settle
from spikeloom.simulate.ensembles import adjusted_rand, ensemble_recording, planted_labels

FAST = {"duration_s": 300, "background_hz": 3, "event_hz": 1, "spikes_per_event": 0.8, "spread_s": 0.01}


def run(recording, **params):
    return spikeloom.run(recording, "ensembles", **{"jobs": 1, **params})


def population(result):
    return result.tables["population"].iloc[0]


def regular(rng, rate_hz, duration_s):
    times_s = np.cumsum(rng.gamma(50, 1 / (50 * rate_hz), int(1.5 * rate_hz * duration_s))) - 5
    return times_s[(times_s > 0) & (times_s < duration_s)]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Feb1312da06", "Jan1312da04"])
def test_the_defaults_give_the_published_groups_of_aplysia(name, tmp_path):
    path = spikeloom.convert(real(f"mat/aplysia/{name}spks.mat"), tmp_path / "a.nwb", spike_times="spks")
    published = pd.read_csv(real(f"mat/aplysia/{name}.published-groups.csv"), dtype={"neuron": str})
    result = run(path)
    found = result.table.set_index("unit")["ensemble"][published["neuron"]]
    assert adjusted_rand(found, published["consensus_group"]) > 0.93
    assert (population(result)["smoothing_sd_s"], population(result)["has_structure"]) == (1, True)


@pytest.mark.slow
def test_hippocampus_gets_tens_of_milliseconds(tmp_path):
    path = spikeloom.convert(real("neuroscope/hc2-ec013.527"), tmp_path / "a.nwb")
    assert population(run(path, n_shuffles=20))["smoothing_sd_s"] == 0.04


@pytest.mark.slow
@pytest.mark.parametrize(
    "planted",
    [
        {"sizes": [25] * 5},
        {"sizes": [4] * 12},
        {"sizes": [40, 20, 10, 5], "spikes_per_event": 4, "seed": 1},
        {"sizes": [12] * 3, "n_loners": 20, **FAST},
    ],
)
def test_planted_ensembles_come_back(planted):
    recording = ensemble_recording(**planted)
    result = run(recording)
    truth = planted_labels(recording)
    assert adjusted_rand(result.table["ensemble"][truth > 0], truth[truth > 0]) > 0.95
    assert result.tables["summary"]["n_units"].tolist() == pytest.approx(planted["sizes"], abs=2)
    assert result.table["confidence"].median() > 0.95


def test_ensembles_that_take_turns_in_a_rhythm_come_back():
    rng, planted = np.random.default_rng(0), np.repeat(np.arange(4), 10)
    cycles_s = 10.0 * np.arange(10).repeat(25)
    bursts = {str(n): cycles_s + 2.5 * (turn + rng.random(250)) for n, turn in enumerate(planted)}
    assert adjusted_rand(run(Recording(units=bursts)).table["ensemble"], planted) == 1


def test_one_ensemble_of_all_units_stays_whole():
    assert set(run(ensemble_recording([20])).table["ensemble"]) == {1}


@pytest.mark.slow
def test_independent_trains_have_no_structure_at_the_stated_rate():
    def independent(seed):
        rng = np.random.default_rng(seed)
        steady = Recording(units={str(n): regular(rng, 4, 30) for n in range(10)})
        return steady if seed % 2 else ensemble_recording([], n_loners=10, duration_s=40, seed=seed)

    results = [run(independent(seed), n_shuffles=9, alpha=0.1, n_repeats=1, seed=seed) for seed in range(60)]
    p_values = np.array([population(result)["p_structure"] for result in results])
    assert 2 <= np.sum(p_values <= 0.1) <= 13 and 0.45 < p_values.mean() < 0.65
    table = results[p_values.argmax()].table
    assert table["ensemble"].isna().all() and not table["has_structure"].any()
    assert table["reason"].str.contains("no more structure").all()


def test_the_published_method_groups_even_noise_but_says_so():
    result = run(ensemble_recording([], n_loners=30), method="published")
    assert result.table["ensemble"].notna().all() and population(result)["n_ensembles"] > 2
    assert "no more structure" in result.provenance.warnings[0]


def test_a_unit_between_two_ensembles_is_unsure_and_loners_rarely_pass():
    recording = ensemble_recording([10, 10, 1], n_loners=60, **FAST)
    both = Unit("both", np.r_[recording.unit("e1u0").times_s, recording.unit("e2u0").times_s])
    kept = [unit for unit in recording.units if unit.name not in ("e1u0", "e2u0")]
    table = run(Recording(units=[*kept, both])).table.set_index("unit")
    assert table.loc["both", "confidence"] < 0.98 < table.filter(regex="e[12]u", axis=0)["confidence"].min()
    assert table.filter(like="lone", axis=0)["ensemble"].notna().sum() <= 6


def test_similarity_is_the_correlation_of_smoothed_trains():
    recording = ensemble_recording([3, 3], duration_s=40)
    counts = [np.histogram(unit.times_s, 40_000, (0, 40))[0] for unit in recording.units]
    expected = np.corrcoef(gaussian_filter1d(np.array(counts, float), 500, mode="constant")).clip(0) - np.eye(6)
    assert run(recording, smoothing_sd_s=0.5).arrays["similarity"].values == pytest.approx(expected, abs=2e-3)


def test_k_means_ends_where_no_single_move_helps():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(30, 3))

    def spread(labels):
        return sum(np.sum((points[labels == one] - points[labels == one].mean(axis=0)) ** 2) for one in set(labels))

    labels = _seeded(points @ points.T, 5, rng.random(5))
    _settle(points @ points.T, labels, 5)
    moves = [spread(np.where(np.arange(30) == point, to, labels)) for point in range(30) for to in range(5)]
    assert len(set(labels)) == 5 and min(moves) == pytest.approx(spread(labels))


def test_the_time_scale_follows_the_data():
    recording = ensemble_recording([6, 6])
    results = [
        run(Recording(units={unit.name: 7000 + unit.times_s * factor for unit in recording.units}))
        for factor in (1, 1 / 25)
    ]
    assert [population(result)["smoothing_sd_s"] for result in results] == [0.2, 0.008]
    assert results[0].table["ensemble"].tolist() == results[1].table["ensemble"].tolist()


def test_gaps_neither_tie_steady_units_together_nor_let_spikes_reach_across():
    rng = np.random.default_rng(0)
    steady = Recording(units={str(n): regular(rng, 20, 300) for n in range(10)})
    result = run(
        steady, epoch=[(start, start + 2) for start in range(0, 297, 3)], smoothing_sd_s=0.5, fade_at_ends=False
    )
    assert result.arrays["similarity"].values.mean() < 0.1

    starts_s = 4.0 * np.arange(50)
    chosen_s = rng.choice(starts_s[1:], 20, replace=False)
    units = {"before": chosen_s - 0.02, "twin": chosen_s - 0.03, "after": chosen_s + 0.01, "other": starts_s + 2}
    result = run(Recording(units=units, support=Intervals(starts_s, starts_s + 3.99)), smoothing_sd_s=0.1)
    similarity = result.arrays["similarity"]
    assert (similarity.at(unit="before", other="twin") > 0.99, similarity.at(unit="before", other="after")) == (True, 0)


@pytest.mark.slow
def test_many_short_epochs_make_no_structure_and_hide_none():
    epoch = [(start, start + 1.5) for start in range(0, 89, 3)]
    loners = [ensemble_recording([], n_loners=40, seed=seed) for seed in range(12)]
    assert np.median([population(run(one, epoch=epoch, n_shuffles=9))["p_structure"] for one in loners]) > 0.3
    planted = ensemble_recording([10] * 3, spikes_per_event=10)
    assert adjusted_rand(run(planted, epoch=epoch).table["ensemble"], planted_labels(planted)) == 1


def test_time_in_which_units_were_not_observed_does_not_join_them():
    recording = ensemble_recording([8, 8], duration_s=200, background_hz=5, spikes_per_event=10)
    units = [replace(unit, support=Intervals(0, 100)) if n % 2 else unit for n, unit in enumerate(recording.units)]
    result = run(Recording(units=[*units, Unit("silent", []), Unit("once", [3.0])], support=recording.support))
    assert adjusted_rand(result.table["ensemble"][:16], planted_labels(recording)) == 1
    assert result.table["reason"][16:].str.contains("min_spikes").all()


def test_the_seed_alone_decides():
    recording = ensemble_recording([8, 8], n_loners=15)
    first, again, other = (
        run(recording, method="published", n_repeats=5, seed=seed, jobs=jobs) for seed, jobs in [(1, 1), (1, 3), (2, 1)]
    )
    assert first.provenance.digest == again.provenance.digest != other.provenance.digest


def test_too_little_data_and_impossible_requests():
    recording = ensemble_recording([4, 4])
    assert "4 are needed" in run(recording, units="e1u0").row(unit="e1u0")["reason"]
    assert "too short" in run(recording, smoothing_sd_s=20).row(unit="e1u0")["reason"]
    with pytest.raises(UsageError, match="Raise smoothing_sd_s"):
        run(recording, smoothing_sd_s=1e-9)
    with pytest.raises(UsageError, match="memory"):
        run(Recording(units=[*(Unit(unit.name, unit.times_s) for unit in recording.units), Unit("late", [1e12])]))
