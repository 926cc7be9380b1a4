import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spikeloom
from helpers import angle_between
from spikeloom import RawTracking, UsageError
from spikeloom.model.tracking_options import TrackingOptions
from spikeloom.simulate.animal import forage
from spikeloom.toolbox.circular import unit_vectors
from spikeloom.toolbox.cleaning.pipeline import clean

TIMES = np.arange(3000) / 50


def circle(times=TIMES, turn_deg_s=30.0):
    """A run at 20.9 cm/s round a circle, to the left for a positive turn, and its true heading."""
    angle = turn_deg_s * times
    return 50 + 40 * unit_vectors(angle), angle + 90 * np.sign(turn_deg_s)


def two_leds(points, heading_deg, bearing_deg=0.0):
    arm = 4 * unit_vectors(heading_deg + bearing_deg)
    return np.stack([points + arm, points - arm], axis=1)


def error_cm(tracking, points):
    return np.hypot(tracking.x_cm - points[:, 0], tracking.y_cm - points[:, 1])


@pytest.mark.parametrize("turn", [30.0, -30.0])
def test_pixels_with_y_down_give_centimetres_with_y_up_and_left_turns_positive(turn):
    points, heading = circle(turn_deg_s=turn)
    pixels = two_leds(points, heading, 70) * [4, -2] + [0, 300]
    raw = RawTracking(
        TIMES, pixels, unit="pixels", cm_per_pixel=(0.25, 0.5), y_down=True, frame_height=300, led_bearing_deg=70
    )
    tracking = raw.clean()
    assert error_cm(tracking, points).max() < 0.1
    assert angle_between(tracking.heading_deg, heading).max() < 0.01
    assert angle_between(tracking.travel_deg, heading).max() < 4
    np.testing.assert_allclose(tracking.angular_velocity_deg_s, turn, atol=0.01)
    np.testing.assert_allclose(tracking.speed_cm_s, 40 * np.radians(30), rtol=0.01)  # at the very ends too


def test_short_gaps_are_filled_and_long_ones_count_for_nothing():
    points, _ = circle()
    seen = points.copy()
    seen[:10] = seen[500:525] = seen[1000:1026] = np.nan
    tracking = RawTracking(TIMES, seen).clean()
    assert np.flatnonzero(~tracking.tracked).tolist() == [*range(10), *range(1000, 1026)]
    assert np.nanmax(error_cm(tracking, points)) < 0.5
    assert tracking.durations_s.sum() == pytest.approx(60 - 36 / 50, abs=0.011)
    assert tracking.frame_of([10.2, 20.2]).tolist() == [510, -1]
    assert tracking.heading_deg is None


def test_a_pause_of_the_clock_is_a_gap():
    times = np.r_[TIMES[:1000], TIMES[1000:] + 100]
    tracking = RawTracking(times, circle()[0]).clean()
    assert len(tracking.support) == 2
    assert tracking.durations_s.sum() == pytest.approx(60, abs=0.02)
    assert tracking.speed_cm_s.min() > 20


@pytest.mark.parametrize("frames", [1, 4, 20, 150])
@pytest.mark.parametrize("lost_before", [0, 40])
def test_a_reflection_goes_however_long_it_holds_the_tracker(frames, lost_before):
    points, _ = circle()
    seen = points.copy()
    seen[700 - lost_before : 700] = np.nan
    seen[700 : 700 + frames] = [160, -20]
    tracking = RawTracking(TIMES, seen).clean()
    assert np.nanmax(error_cm(tracking, points)) < 0.5
    assert np.sum(~tracking.tracked) <= frames + lost_before


def test_a_hop_within_the_head_costs_no_data():
    points, _ = circle()
    seen = points + (np.arange(len(TIMES)) // 100 % 2)[:, None] * [10, 0]
    assert RawTracking(TIMES, seen).clean().tracked.all()


def test_an_animal_moved_by_hand_keeps_both_stretches_and_gains_no_speed():
    points, _ = circle()
    points[1500:] += 200
    tracking = RawTracking(TIMES, points).clean()
    assert tracking.tracked.all()
    assert tracking.speed_cm_s.max() < 22


def test_swaps_are_repaired_although_one_led_is_often_lost():
    rng = np.random.default_rng(0)
    animal = forage(rng, 300)
    points = np.column_stack([animal.x_cm, animal.y_cm])
    leds = two_leds(points, animal.heading_deg, 80) + rng.normal(0, 0.3, (len(points), 2, 2))
    for first in rng.integers(0, len(points), 150):
        stretch = slice(first, first + rng.geometric(1 / 20))
        leds[stretch] = leds[stretch, ::-1].copy()
    before = angle_between(np.degrees(np.angle((leds[:, 0] - leds[:, 1]) @ [1, 1j])) - 80, animal.heading_deg)
    for first in rng.integers(0, len(points), 600):
        leds[first : first + rng.geometric(1 / 12), 1] = np.nan
    tracking = RawTracking(animal.times_s, leds, led_bearing_deg=80).clean()
    after = angle_between(tracking.heading_deg, animal.heading_deg)
    assert np.mean(before > 90) > 0.12
    assert np.mean(after > 90) < 0.01
    assert np.nanmedian(after) < 4
    assert np.median(error_cm(tracking, points)) < 0.5


def test_an_animal_that_backs_away_is_not_turned_round():
    x = np.cumsum(np.where((TIMES > 30) & (TIMES < 32), -15, 15)) / 50
    leds = two_leds(np.column_stack([x, 0 * x]), np.zeros(len(x)))
    assert angle_between(RawTracking(TIMES, leds).clean().heading_deg, 0).max() < 1


def test_headings_are_averaged_on_the_circle():
    noisy = np.random.default_rng(0).normal(0, 5, len(TIMES)) % 360
    assert angle_between(RawTracking(TIMES, circle()[0], heading_deg=noisy).clean().heading_deg, 0).max() < 10


def test_a_wrong_bearing_is_reported_with_the_value_that_mends_it():
    raw = RawTracking(TIMES, two_leds(*circle(), 83), led_bearing_deg=30)
    (warning,) = clean(raw, TrackingOptions()).warnings
    assert "+53°" in warning
    assert "led_bearing_deg=83" in warning
    assert clean(raw, TrackingOptions(led_bearing_deg=83)).warnings == []


def test_scale_comes_from_an_option_or_is_declared_missing():
    pixels = circle()[0] * 7
    pixels[100] = [5000, 0]
    raw = RawTracking(TIMES, pixels, unit="pixels")
    unscaled = clean(raw, TrackingOptions())
    assert not unscaled.tracking.scaled
    assert unscaled.tracking.tracked.all()
    assert "unscaled" in unscaled.warnings[0]
    assert np.ptp(raw.clean(arena_width_cm=120).x_cm) == pytest.approx(120, abs=0.5)
    assert np.ptp(raw.clean(cm_per_pixel=1 / 7).x_cm) == pytest.approx(80, abs=0.5)
    with pytest.raises(UsageError, match="not both"):
        raw.clean(cm_per_pixel=1, arena_width_cm=1)


@given(st.integers(0, 2**32), st.integers(2, 60), st.integers(1, 3), st.floats(0, 1))
def test_any_tracking_gives_a_consistent_answer(seed, n_frames, n_leds, lost):
    rng = np.random.default_rng(seed)
    times = np.cumsum(np.r_[0, 0.02, rng.choice([0, 0.02, 0.02, 0.021, 3, -0.05], n_frames - 2)])
    leds = rng.choice([0, 1, 2, 5, 300], (n_frames, n_leds, 2)).astype(float)
    leds[rng.random((n_frames, n_leds)) < lost] = np.nan
    tracking = RawTracking(times, leds, unit="pixels", y_down=True).clean()
    np.testing.assert_array_equal(np.isfinite(tracking.x_cm), tracking.tracked)
    assert tracking.durations_s.sum() == pytest.approx(tracking.support.duration_s)
    np.testing.assert_array_equal(
        tracking.frame_of(tracking.times_s[tracking.tracked]), np.flatnonzero(tracking.tracked)
    )


def test_a_frozen_spell_in_arrays_is_named_and_kept_unless_asked():
    times_s = np.arange(0, 200, 0.02)
    x_cm = np.minimum(times_s, 80)
    raw = spikeloom.RawTracking(times_s, np.c_[x_cm, x_cm / 2])
    with pytest.warns(spikeloom.SpikeloomWarning, match="from 80 to 200 s.*still count"):
        assert raw.clean().support.duration_s == pytest.approx(200, abs=0.1)
    assert raw.clean(max_frozen_s=60).support.duration_s == pytest.approx(80, abs=0.1)
