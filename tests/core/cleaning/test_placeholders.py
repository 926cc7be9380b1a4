"""Lost frames in disguise, and frames on a clock that goes back."""

import numpy as np
import pytest

from helpers import real
from spikeloom import RawTracking
from spikeloom.model.params import validated
from spikeloom.model.tracking_options import TrackingOptions
from spikeloom.toolbox.cleaning.pipeline import clean

TIMES_S = np.arange(6000) / 10
PATH = 50 + 45 * np.c_[np.sin(TIMES_S / 3), np.cos(TIMES_S / 4.1)]
REST = (TIMES_S >= 200) & (TIMES_S < 500)


def cleaned(positions, times_s=TIMES_S, **options):
    return clean(RawTracking(times_s, positions), validated(TrackingOptions, options, "the test"))


def assert_same(found, expected):
    assert found.tracking.support == expected.tracking.support
    for name in ("x_cm", "y_cm", "heading_deg"):
        np.testing.assert_array_equal(getattr(found.tracking, name), getattr(expected.tracking, name))


@pytest.mark.parametrize("constant", [0, -1, 1023, -9999, (0, 480), 50])
@pytest.mark.parametrize(
    "lost", [TIMES_S % 30 < 8, TIMES_S < 20, TIMES_S % 30 < 22, np.random.default_rng(0).random(6000) < 0.3]
)
def test_lost_frames_written_as_a_constant_are_lost(constant, lost):
    found, expected = (cleaned(np.where(lost[:, None], value, PATH)) for value in (constant, np.nan))
    assert_same(found, expected)
    assert len(found.warnings) == 1
    assert f"{lost.sum():,} of 6,000" in found.warnings[0]


@pytest.mark.parametrize("lost", [TIMES_S % 30 < 8, TIMES_S >= 0])
def test_one_of_two_leds_written_as_a_constant(lost):
    assert_same(*(cleaned(np.stack([PATH, np.where(lost[:, None], v, PATH + 3)], axis=1)) for v in (0, np.nan)))


def test_the_constant_can_be_stated_or_kept():
    lost = (TIMES_S % 30 < 8)[:, None]
    assert cleaned(np.where(lost, 0, PATH), lost_position="off").tracking.tracked.mean() > 0.95
    for value in (0, (0, 480)):
        assert_same(cleaned(np.where(lost, value, PATH), lost_position=value), cleaned(np.where(lost, np.nan, PATH)))


def test_a_corner_or_the_start_of_a_virtual_track_is_a_real_place():
    assert cleaned(np.round(np.clip(PATH - 30, 0, None))).warnings == []
    assert cleaned(np.c_[np.clip(TIMES_S % 20 - 5, 0, None) * 10, 0 * TIMES_S]).warnings == []


def resting(jitter):
    clock_s = np.where(REST, 200, np.where(TIMES_S < 200, TIMES_S, TIMES_S - 300))
    return np.round(50 + 45 * np.c_[np.sin(clock_s / 3), np.cos(clock_s / 4.1)]) + REST[:, None] * jitter


def test_a_frozen_tracker_is_lost_unless_the_user_says_otherwise():
    found = cleaned(resting(0))
    assert not found.tracking.tracked[REST][1:].any()
    assert found.tracking.support.duration_s == pytest.approx(300, abs=1)
    assert "from 200 to 500 s" in found.warnings[0]
    assert cleaned(resting(0), max_frozen_s=600).warnings == []


def test_a_sleeping_animal_is_tracked():
    flips = np.searchsorted(200 + np.cumsum([22, 5, 31, 80, 26, 9, 40, 24, 35]), TIMES_S)[:, None] % 2
    for jitter in (np.random.default_rng(0).normal(0, 0.01, PATH.shape), flips):
        found = cleaned(resting(jitter))
        assert (found.tracking.tracked.all(), found.warnings) == (True, [])


@pytest.mark.slow
def test_the_real_frozen_tracker():
    content = (
        real("replay/nelpy-w-maze/trajectory.videoPositionTracking").read_bytes().partition(b"<End settings>\n")[2]
    )
    frames = np.frombuffer(content, [("tick", "<u4"), ("xy", "<u2", 2), ("unused", "<u2", 2)])
    support = RawTracking(frames["tick"] / 30000, frames["xy"], unit="pixels").clean().support
    assert support.contains([50, 600, 1700, 2800, 3900]).tolist() == [False, True, False, True, False]
    assert support.duration_s == pytest.approx(1090 + 1209, rel=0.02)


@pytest.mark.parametrize(("keep", "rows"), [("first", slice(3000)), ("last", slice(3000, None))])
def test_two_runs_of_the_clock_are_not_interleaved(keep, rows):
    times_s = np.r_[TIMES_S[:3000], TIMES_S[:3000] + 0.03]
    found = cleaned(PATH, times_s, restarted_frames=keep)
    inner = found.tracking.times_s[1:-1]
    np.testing.assert_array_equal(np.setdiff1d(inner, times_s[rows]), [])
    assert len(inner) >= 2998
    assert len(found.warnings) == 1
    assert len(cleaned(PATH, times_s, restarted_frames="all").tracking.times_s) == 6000


@pytest.mark.parametrize("wrong_s", [0.05, 550.05, 9e4])
def test_one_wrong_time_costs_one_frame(wrong_s):
    found = cleaned(PATH, np.where(np.arange(6000) == 3000, wrong_s, TIMES_S))
    assert_same(found, cleaned(np.delete(PATH, 3000, axis=0), np.delete(TIMES_S, 3000)))
    assert "go back" in found.warnings[0]


def test_frames_in_another_order_are_all_kept():
    for order in (np.random.default_rng(0).permutation(6000), np.roll(np.arange(6000), 2000)):
        assert_same(cleaned(PATH[order], TIMES_S[order]), cleaned(PATH))
