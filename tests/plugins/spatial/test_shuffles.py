from functools import cache

import numpy as np
import pandas as pd
import pytest
from planted_spatial import forager, poisson, recorded, unruly_trains

import spikeloom
from spikeloom import RawTracking, Recording
from spikeloom.plugins.spatial._bins import Binned
from spikeloom.plugins.spatial._fast_scores import SheetScorer
from spikeloom.plugins.spatial._maps import SCORES, MapParams, Places
from spikeloom.plugins.spatial._shuffles import ShuffleParams
from spikeloom.simulate.cells import GridCell, PlaceCell
from spikeloom.toolbox import ShiftRing, sequential_p


@pytest.fixture(scope="module")
def recording():
    return recorded(forager(300), {"a": PlaceCell(30, 40), "b": GridCell(), "c": PlaceCell(90, 90, peak_hz=2)})


def all_counts(ring, frames, **options):
    return ShuffleParams(**options).scores(ring, frames, np.copy, np.random.default_rng(0))


def test_a_shuffle_rolls_the_whole_train_over_the_frames_that_count():
    tracking = RawTracking(np.arange(3000) / 50, np.zeros((3000, 2))).clean()
    counted = (np.arange(3000) % 1000 < 800) & (np.arange(3000) > 0)
    binned = Binned(tracking, np.where(counted, np.cumsum(counted) - 1, -1), (counted.sum(),))  # a bin per frame
    frames = np.array([5, 5, 6, 790, 900, 1500, 2799])
    real, *shuffled = all_counts(ShiftRing(binned), frames, n_shuffles=300, min_shift_s=10)
    np.testing.assert_array_equal(real, binned.counts(frames))
    offsets = [(counts.argmax() - real.argmax()) % len(real) for counts in shuffled]
    assert all(np.array_equal(counts, np.roll(real, offset)) for counts, offset in zip(shuffled, offsets, strict=True))
    assert (min(offsets), max(offsets)) == pytest.approx((510, len(real) - 510), abs=11)
    moved = all_counts(ShiftRing(binned), np.array([1400]), n_shuffles=2000, shuffle="bounded", bound_s=1).argmax(
        axis=1
    )
    assert set(moved - moved[0]) == set(range(-50, 51))


def test_frames_that_last_longer_get_more_of_the_shuffled_spikes():
    times_s = np.r_[np.arange(0, 100, 0.02), np.arange(100, 200, 0.06)]
    tracking = RawTracking(times_s, np.zeros((len(times_s), 2))).clean()
    binned = Binned(tracking, (times_s >= 100).astype(int), (2,))
    frames = tracking.frame_of(np.random.default_rng(0).uniform(0, 199, 2000))
    assert all_counts(ShiftRing(binned), frames)[1:, 1].mean() == pytest.approx(1000, rel=0.03)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"smoothing_bins": 1, "min_speed_cm_s": 20},
        {"smoothing": "gaussian", "bin_cm": 7},
        {"layout": "linear"},
        {"smoothing": "gaussian", "gaussian_sd_cm": 40, "bin_cm": 20},
    ],
)
def test_the_compiled_scores_are_those_of_the_plain_maps(recording, settings):
    mapper = Places(recording, MapParams(**settings)).mapper(recording.tracking)
    scorer = SheetScorer(mapper)
    for unit in recording.units:
        frames = mapper.binned.samples_of(unit.times_s)
        padded, plain = (
            all_counts(ShiftRing(binned), frames, n_shuffles=30) for binned in (scorer.binned, mapper.binned)
        )
        assert padded.shape != plain.shape
        scores, _ = scorer.finish(scorer.summarise(padded, scorer.c_log_c(len(frames))))
        np.testing.assert_allclose(scores, mapper.sheet_scores(plain), atol=1e-10)


@pytest.mark.parametrize(
    "settings", [{"bin_cm": 5, "min_occupancy_s": 0.2}, {"smoothing": "adaptive"}, {"smooth": "rate"}]
)
def test_the_shuffles_test_the_very_scores_of_rate_map(recording, settings):
    result = spikeloom.run(recording, "place-shuffle", n_shuffles=40, **settings)
    expected = spikeloom.run(recording, "rate-map", **settings).table[list(SCORES)]
    np.testing.assert_allclose(result.arrays["observed"].values, expected, rtol=1e-9)
    assert result.table.filter(like="p_").iloc[:2, :3].eq(1 / 41).all(axis=None)
    shuffled = result.arrays["shuffled"].at(unit="c", score="sparsity")
    assert result.row(unit="c")["p_sparsity"] == (np.sum(shuffled <= expected["sparsity"][2]) + 1) / 41
    assert result.row(unit="c")["sparsity_05"] == pytest.approx(np.percentile(shuffled, 5))


def test_stopping_early_keeps_the_level_and_the_small_p_values():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(2000, 200, 1))
    early = np.array([sequential_p(iter(np.array_split(one, 10)))[0] for one in scores])
    full = np.mean(scores >= scores[:, :1], axis=1)[:, 0]
    np.testing.assert_allclose(early[full <= 0.05], full[full <= 0.05])
    assert all(0.7 * alpha < np.mean(early <= alpha) < 1.15 * alpha for alpha in (0.05, 0.2, 0.5))


@cache
def untuned_sessions(count):
    return [recorded(animal := forager(300, seed), unruly_trains(animal, count // 4, seed)) for seed in (11, 1, 2, 3)]


def null_p_values(name, count, **options):
    results = [spikeloom.run(session, name, n_shuffles=39, **options) for session in untuned_sessions(count)]
    return pd.concat(result.table.filter(regex="^p_") for result in results)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["place-shuffle", "hd-shuffle", "speed", "angular-velocity", "border", "grid"])
def test_every_p_value_holds_its_level_on_untuned_cells_that_burst_and_drift(name):
    count = 80 if name in ("border", "grid") else 160
    p_values = null_p_values(name, count, **({"bin_cm": 5, "smoothing_bins": 3} if name == "grid" else {}))
    assert p_values.notna().mean().min() > 0.9
    for alpha in (0.05, 0.25):
        assert (p_values <= alpha).mean().max() < alpha + 3 * np.sqrt(alpha * (1 - alpha) / count)
    assert (p_values <= 0.5).mean().min() > 0.25


@pytest.mark.slow
def test_redrawn_spikes_call_those_same_cells_tuned():
    assert (null_p_values("place-shuffle", 80, shuffle="redraw")["p_information"] <= 0.05).mean() > 0.9


def test_an_animal_that_tires_and_a_unit_that_fades_make_no_speed_cell():
    animal = forager(300)
    tired = animal.at(300 * (1 - (1 - animal.times_s / 300) ** 2.5))
    tracking = RawTracking(animal.times_s, np.column_stack([tired.x_cm, tired.y_cm]))
    units = {str(seed): poisson(animal, 6 - animal.times_s / 100, seed) for seed in range(40)}
    table = spikeloom.run(Recording(units=units, tracking=tracking), "speed", n_shuffles=99).table
    assert table["speed_score"].median() > 0.15
    assert table["significant"].sum() <= 6


@pytest.mark.slow
@pytest.mark.parametrize("name", ["place-shuffle", "grid", "angular-velocity"])
def test_an_answer_depends_on_the_seed_but_not_on_threads_or_other_units(recording, name):
    def row(**options):
        return pd.Series(spikeloom.run(recording, name, n_shuffles=60, **options).row(unit="c"))

    assert row(jobs=3).equals(alone := row(jobs=1, units="c"))
    assert not row(units="c", seed=1).equals(alone)


def test_too_short_a_time_or_too_many_shuffles_say_so(recording):
    row = spikeloom.run(recording, "speed", epoch=(0, 30), min_shift_s=20).row(unit="b")
    assert np.isfinite(row["speed_score"])
    assert np.isnan(row["p_speed_slope"])
    assert "too short" in row["reason"]
    with pytest.raises(spikeloom.UsageError, match="n_shuffles"):
        spikeloom.run(recording, "place-shuffle", n_shuffles=10**9)
