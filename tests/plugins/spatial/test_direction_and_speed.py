from dataclasses import replace

import numpy as np
import pytest
from planted_spatial import forager, poisson, recorded
from scipy.special import i0, i1

import spikeloom
from helpers import angle_between
from spikeloom import RawTracking, Recording
from spikeloom.simulate.animal import circle_the_wall
from spikeloom.simulate.cells import HeadDirectionCell, PlaceCell, SpeedCell, UntunedCell, spike_times


@pytest.mark.parametrize(("preferred_deg", "kappa"), [(358, 5), (120, 2), (225, 10)])
def test_planted_direction_and_width_come_back(preferred_deg, kappa):
    recording = recorded(forager(), {"a": HeadDirectionCell(preferred_deg, kappa, peak_hz=40)}, theta_depth=0)
    row = spikeloom.run(recording, "head-direction", smoothing_bins=3).row(unit="a")
    assert angle_between(row["preferred_deg"], preferred_deg) < 2
    half_way = np.log((1 + np.exp(-2 * kappa)) / 2)
    assert row["half_width_deg"] == pytest.approx(2 * np.degrees(np.arccos(1 + half_way / kappa)), rel=0.1)
    assert row["mean_vector_length"] == pytest.approx(i1(kappa) / i0(kappa), abs=0.025)
    assert row["concentration"] == pytest.approx(kappa, rel=0.2)
    assert row["hd_stability"] > 0.95
    assert spikeloom.run(recording, "hd-shuffle", n_shuffles=99).row(unit="a")["p_vector_length"] == 0.01


@pytest.mark.parametrize("squeeze", [lambda deg: deg - 50 * np.sin(np.radians(deg)), lambda deg: deg % 360 * 0.7])
def test_directions_that_are_rarely_or_never_faced_give_an_untuned_cell_no_vector(squeeze):
    animal = replace(forager(), heading_deg=squeeze(forager().heading_deg))
    result = spikeloom.run(recorded(animal, {"a": UntunedCell(10)}), "head-direction")
    counts, centres = result.arrays["spike_counts"].values[0], np.radians(result.arrays["rate_hz"].axes["heading_deg"])
    assert abs(np.average(np.exp(1j * centres), weights=counts)) > 0.25
    assert result.row(unit="a")["mean_vector_length"] < 0.06


def test_planted_anticipation_comes_back_and_splits_the_turning_directions():
    animal, leads_s = forager(), [0.07, 0, -0.04]
    spikes = spike_times(HeadDirectionCell(200, peak_hz=60), animal, np.random.default_rng(4))
    recording = recorded(animal, {str(lead): (spikes - lead)[spikes > 1] for lead in leads_s} | {"no": UntunedCell()})
    table = spikeloom.run(recording, "hd-time-shift").table
    assert table["anticipatory_interval_s"].tolist() == pytest.approx([*leads_s, np.nan], abs=0.01, nan_ok=True)
    assert table["hd_information_shift_s"][:3].tolist() == pytest.approx(leads_s, abs=0.015)
    row = spikeloom.run(recording, "head-direction").row(unit="0.07")
    assert row["ccw_preferred_deg"] < 197 < 203 < row["cw_preferred_deg"]
    assert row["separation_deg"] == pytest.approx(row["cw_preferred_deg"] - row["ccw_preferred_deg"])


def test_a_curve_that_turns_half_way_is_unstable_and_the_time_lapse_shows_when():
    animal = forager()
    before, after = (HeadDirectionCell(deg).rate_hz(animal) for deg in (350, 80))
    recording = recorded(animal, {"a": poisson(animal, np.where(animal.times_s < 450, before, after))})
    row = spikeloom.run(recording, "head-direction").row(unit="a")
    assert (row["preferred_drift_deg"], row["hd_stability"] < 0) == (pytest.approx(90, abs=4), True)
    windows = spikeloom.run(recording, "hd-time-lapse").tables["windows"].set_index("window")
    assert angle_between(windows["preferred_deg"][["0–1", "2–4", "8–end"]], [350, 350, 80]).max() < 8


def test_place_predicts_the_directional_curve_of_a_place_cell_but_not_the_reverse():
    animal = circle_the_wall(np.random.default_rng(0), 600)
    recording = recorded(animal, {"place": PlaceCell(85, 50, sd_cm=12), "direction": HeadDirectionCell(90)})
    curves = spikeloom.run(recording, "head-direction").table
    assert curves["mean_vector_length"].min() > 0.6
    assert curves["distributive_ratio"][0] < 0.08 < 0.2 < curves["distributive_ratio"][1]
    ratios = spikeloom.run(recording, "interdependence", n_shuffles=1).table
    assert ratios["heading_from_place_ratio"].tolist() == pytest.approx(curves["distributive_ratio"].tolist())
    assert ratios["place_from_heading_ratio"][0] > 2 * ratios["place_from_heading_ratio"][1]


def test_planted_speed_slopes_come_back():
    recording = recorded(forager(), {"up": SpeedCell(0.4, 3), "down": SpeedCell(-0.15, 10)})
    table = spikeloom.run(recording, "speed", n_shuffles=99).table
    assert table["slope_hz_per_cm_s"].tolist() == pytest.approx([0.4, -0.15], abs=0.03)
    assert table["intercept_hz"].tolist() == pytest.approx([3, 10], abs=0.5)
    assert table["p_speed_slope"].tolist() == [0.01, 0.01]
    assert table["speed_stability"].min() > 0.8


def test_the_speed_score_is_a_plain_correlation_that_reaches_across_no_gap():
    animal, epoch = forager(), [(start + 0.01, start + 2.01) for start in np.arange(0, 120, 2.2)]
    recording = recorded(animal, {"a": SpeedCell(1, 0)})
    tracking, rates, speeds = recording.tracking, [], []
    counts = np.bincount(np.rint(recording.unit("a").times_s * 50).astype(int), minlength=len(animal.times_s))
    for start, stop in epoch:
        frames = np.flatnonzero((tracking.times_s > start) & (tracking.times_s < stop))
        weights = np.exp(-0.5 * ((frames[:, None] - frames) / 12.5) ** 2)
        rates += list(weights @ counts[frames] / weights.sum(axis=1))
        speeds += list(tracking.speed_cm_s[frames])
    row = spikeloom.run(recording, "speed", epoch=epoch, min_speed_cm_s=0, min_occupancy_s=0, n_shuffles=1).row(
        unit="a"
    )
    assert row["speed_score"] == pytest.approx(np.corrcoef(rates, speeds)[0, 1], abs=1e-3)


def test_left_turns_are_positive_and_each_side_gets_its_slope():
    animal = forager()
    turning = recorded(animal, {"a": []}).tracking.angular_velocity_deg_s.clip(-250, 250)
    assert np.corrcoef(turning, np.gradient(animal.heading_deg))[0, 1] > 0.7
    units = {"left": poisson(animal, 10 + 0.03 * turning), "either": poisson(animal, 4 + 0.05 * abs(turning))}
    table = spikeloom.run(recorded(animal, units), "angular-velocity", n_shuffles=99).table
    slopes = table[["cw_slope_hz_per_deg_s", "ccw_slope_hz_per_deg_s"]]
    np.testing.assert_allclose(slopes, [[0.03, 0.03], [-0.05, 0.05]], atol=0.008)
    assert (table[["p_turn_signed", "p_turn_unsigned"]] == 0.01).to_numpy().tolist() == [[True, False], [False, True]]


def test_regression_gives_each_variable_its_planted_share_and_noise_none():
    animal = forager()
    parts = {"place": PlaceCell(20, 30, 12, 30), "heading": HeadDirectionCell(60, 2, 15), "speed": SpeedCell(0.4, 0)}
    rates = {name: cell.rate_hz(animal) for name, cell in parts.items()}
    total = sum(rates.values())
    recording = recorded(animal, {"mixed": poisson(animal, total), "noise": poisson(animal, np.ones(len(total)))})
    mixed, noise = spikeloom.run(recording, "multiple-regression", n_shuffles=1).table.to_dict("records")
    variance = total.var() + total.mean() / 0.1  # of the planted rate, and of Poisson counts in 0.1 s
    assert mixed["total_r2"] == pytest.approx(total.var() / variance, abs=0.04)
    assert [mixed["heading_r2"], mixed["speed_r2"]] == pytest.approx(
        [rates["heading"].var() / variance, rates["speed"].var() / variance], rel=0.3
    )
    assert mixed["place_r2"] > 0.05
    assert max(mixed["turning_r2"], *(value for name, value in noise.items() if name.endswith("_r2"))) < 0.002


def test_a_head_that_faces_one_way_has_no_curve():
    times_s = np.arange(5000) / 50
    tracking = RawTracking(times_s, np.zeros((5000, 2)), heading_deg=90 + 30 * np.sin(times_s))
    row = spikeloom.run(Recording(units={"a": times_s[::7]}, tracking=tracking), "head-direction").row(unit="a")
    assert np.isnan(row["preferred_deg"])
    assert "of all directions" in row["reason"]
