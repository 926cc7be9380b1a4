import itertools
import math

import numpy as np
import pytest
from planted_spatial import stations

import spikeloom
from spikeloom import Intervals, RawTracking, Recording, Unit
from spikeloom.simulate.animal import forage
from spikeloom.simulate.cells import PlaceCell, UntunedCell, spike_times


@pytest.fixture(scope="module")
def animal():
    return forage(np.random.default_rng(3), 1200)


def foraging(animal, units, lost=slice(0)):
    points = np.column_stack([animal.x_cm, animal.y_cm])
    points[lost] = np.nan
    return Recording(units=units, tracking=RawTracking(animal.times_s, points))


def test_a_unit_that_fires_evenly_in_a_quarter_of_the_arena_has_the_closed_form_scores():
    counts = np.zeros((4, 4), int)
    counts[1:3, 1:3] = 16
    row = spikeloom.run(stations(counts), "rate-map", bin_cm=10, smoothing_bins=1).row(unit="a")
    expected = {"n_spikes": 64, "mean_rate_hz": 2, "peak_rate_hz": 8, "information_bits_per_spike": 2}
    expected |= {"information_bits_per_s": 4, "sparsity": 0.25, "time_in_map_s": 32}
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_counts_and_occupancy_are_smoothed_before_dividing_unless_asked_otherwise():
    recording = stations([[0, 0, 10, 0, 0]], dwell_s=[[2, 9, 1, 0, 2]])
    ours, theirs = (
        spikeloom.run(recording, "rate-map", bin_cm=10, smoothing_bins=3, smooth=order).arrays["rate_hz"].values[0, 0]
        for order in ("counts", "rate")
    )
    np.testing.assert_allclose(ours, [0, 10 / 12, 1, np.nan, 0], rtol=1e-3)
    np.testing.assert_allclose(theirs, [0, 10 / 3, 5, np.nan, 0], rtol=1e-3)


def plain_scores(tracking, spikes, bin_cm, reach, slowest, epoch):
    """The definitions, with loops and dictionaries. The epoch's edges must lie midway between frames."""
    occupancy, counts, bins = {}, {}, {}
    for frame, (time, x, y, speed) in enumerate(
        zip(tracking.times_s, tracking.x_cm, tracking.y_cm, tracking.speed_cm_s, strict=True)
    ):
        if speed >= slowest and any(start <= time < stop for start, stop in epoch):
            bins[frame] = place = (math.floor(x / bin_cm), math.floor(y / bin_cm))
            occupancy[place] = occupancy.get(place, 0) + 0.02
    for place in filter(None, (bins.get(round(time * 50)) for time in spikes)):
        counts[place] = counts.get(place, 0) + 1

    def near(place, steps):
        box = itertools.product(*(range(centre - steps, centre + steps + 1) for centre in place))
        return [other for other in box if other in occupancy]

    rate = {
        p: sum(counts.get(q, 0) for q in near(p, reach)) / sum(occupancy[q] for q in near(p, reach)) for p in occupancy
    }
    share = {place: seconds / sum(occupancy.values()) for place, seconds in occupancy.items()}
    mean = sum(share[place] * rate[place] for place in rate)
    raw = {place: counts.get(place, 0) / seconds for place, seconds in occupancy.items()}
    pairs = [(raw[p], np.mean([raw[q] for q in near(p, 1) if q != p])) for p in raw if len(near(p, 1)) > 1]
    return {
        "n_spikes": sum(counts.values()),
        "mean_rate_hz": sum(counts.values()) / sum(occupancy.values()),
        "peak_rate_hz": max(rate.values()),
        "information_bits_per_spike": sum(
            share[p] * rate[p] / mean * math.log2(rate[p] / mean) for p in rate if rate[p]
        ),
        "sparsity": mean**2 / sum(share[place] * rate[place] ** 2 for place in rate),
        "coherence": np.corrcoef(np.transpose(pairs))[0, 1],
    }


@pytest.mark.parametrize(("bin_cm", "width", "slowest"), [(3, 5, 0), (2.5, 3, 12), (7, 1, 5)])
def test_scores_agree_with_a_plain_version_across_gaps_and_speed_limits(animal, bin_cm, width, slowest):
    spikes = spike_times(PlaceCell(30, 60, sd_cm=15), animal, np.random.default_rng(0))
    recording = foraging(animal, {"a": spikes}, lost=slice(2000, 4000))
    epoch = [(10.01, 150.01), (300.01, 420.01)]
    row = spikeloom.run(
        recording, "rate-map", bin_cm=bin_cm, smoothing_bins=width, min_speed_cm_s=slowest, epoch=epoch
    ).row(unit="a")
    expected = plain_scores(recording.tracking, spikes, bin_cm, width // 2, slowest, epoch)
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-8)


def test_a_planted_field_comes_back(animal):
    cell = PlaceCell(30, 65, sd_cm=12, peak_hz=20)
    result = spikeloom.run(
        foraging(animal, {"a": spike_times(cell, animal, np.random.default_rng(0))}), "rate-map", smoothing_bins=3
    )
    row, true_hz = result.row(unit="a"), cell.rate_hz(animal)
    relative = true_hz / true_hz.mean()
    assert (row["peak_x_cm"], row["peak_y_cm"]) == pytest.approx((30, 65), abs=4.5)
    assert row["peak_rate_hz"] == pytest.approx(20, rel=0.15)
    assert row["information_bits_per_spike"] == pytest.approx(np.mean(relative * np.log2(relative)), rel=0.07)
    assert row["sparsity"] == pytest.approx(1 / np.mean(relative**2), rel=0.1)
    assert result.arrays["rate_hz"].at(unit="a", x_cm=31.5, y_cm=64.5) > 15


def test_coherence_of_noise_is_zero_where_neurochats_is_not(animal):
    rng = np.random.default_rng(0)
    recording = foraging(animal, {str(number): spike_times(UntunedCell(2), animal, rng) for number in range(30)})
    assert abs(spikeloom.run(recording, "rate-map").table["coherence"].mean()) < 0.025
    assert (
        spikeloom.run(recording, "rate-map", smooth="rate", coherence_with="smoothed").table["coherence"].mean() > 0.15
    )


def test_unvisited_bins_are_nan_and_silent_ones_zero():
    dwell = np.where(np.tri(8, dtype=bool), 2, 0)
    counts = np.zeros((8, 8), int)
    counts[0, 0] = 30
    rate = (
        spikeloom.run(stations(counts, dwell), "rate-map", bin_cm=10, smoothing_bins=3).arrays["rate_hz"].at(unit="a")
    )
    np.testing.assert_array_equal(np.isnan(rate), dwell == 0)
    assert (rate[2:][dwell[2:] > 0] == 0).all()


def test_what_cannot_be_computed_is_nan_with_a_reason(animal):
    busy = np.arange(0.1, 1200, 0.25)
    units = [
        Unit("silent", []),
        Unit("few", [50, 60]),
        Unit("busy", busy),
        Unit("half", busy, support=Intervals(600, 1200)),
    ]
    recording = foraging(animal, units, lost=slice(0, 1000))
    table = spikeloom.run(recording, "rate-map").table.set_index("unit")
    assert table["sparsity"].isna().tolist() == (table["reason"] != "").tolist() == [True, True, False, False]
    assert table["n_spikes"].tolist() == [0, 2, 4720, 2400]
    assert table["mean_rate_hz"][["busy", "half"]].tolist() == pytest.approx([4, 4], rel=1e-3)
    for options in ({"epoch": (0, 10)}, {"min_speed_cm_s": 900}):
        table = spikeloom.run(recording, "rate-map", **options).table
        assert table[["n_spikes", "mean_rate_hz", "peak_rate_hz"]].isna().all(axis=None)
        assert table["reason"].str.contains("tracked").all()
    row = spikeloom.run(recording, "rate-map", bin_cm=500).row(unit="busy")
    assert (row["information_bits_per_spike"], row["reason"][:12]) == (0, "No coherence")


@pytest.mark.parametrize("bin_cm", [0.001, 1e-320])
def test_a_map_that_could_not_fit_is_refused(bin_cm):
    with pytest.raises(spikeloom.UsageError, match="Raise bin_cm"):
        spikeloom.run(stations(np.ones((3, 3), int)), "rate-map", bin_cm=bin_cm)
