"""Position, head direction and pose under the names, units and layouts that labs give them."""

import numpy as np
import pytest

import spikeloom
from helpers import angle_between

TIMES_S = np.arange(1000) / 50
PATH_CM = np.c_[50 + 30 * np.cos(TIMES_S), 40 + 30 * np.sin(TIMES_S)]
HEADING_DEG = (np.degrees(TIMES_S) + 90) % 360
AHEAD = np.c_[-np.sin(TIMES_S), np.cos(TIMES_S)]
LEFT = np.c_[-AHEAD[:, 1], AHEAD[:, 0]]
POSITION = "processing/behavior/Position"


def told(recording):
    return " ".join(recording.warnings)


def with_heading(file, angles, unit, path="processing/behavior/Compass/head", inside="CompassDirection", **more):
    file.series(f"{POSITION}/xy", PATH_CM, TIMES_S, inside="Position")
    return file.series(path, angles, TIMES_S, unit, inside=inside, **more).path


@pytest.mark.parametrize(
    ("angles", "unit", "read_as"),
    [
        (HEADING_DEG, "radians", "degrees"),
        ((HEADING_DEG + 180) % 360 - 180, "rad", "degrees"),
        (np.degrees(TIMES_S) + 90, "radians", "degrees"),
        (np.radians(HEADING_DEG), "degrees", "radians"),
        (np.radians(HEADING_DEG), "meters", "radians"),
        (HEADING_DEG, "meters", "degrees"),
        (TIMES_S + np.pi / 2, "radians", "unwrapped radians"),
        (np.radians(HEADING_DEG), "radians", None),
        (HEADING_DEG, "Degrees", None),
    ],
)
def test_the_values_of_a_heading_outrank_its_unit(theirs, angles, unit, read_as):
    recording = spikeloom.open(with_heading(theirs(), angles, unit))
    assert angle_between(recording.tracking.heading_deg, HEADING_DEG).max() < 0.1
    assert f"read as {read_as}" in told(recording) if read_as else not recording.warnings


def test_a_placeholder_among_radians_does_not_make_them_degrees(theirs):
    angles = np.where(np.arange(1000) % 100 == 50, 999, np.radians(HEADING_DEG))
    recording = spikeloom.open(with_heading(theirs(), angles, "radians"))
    assert angle_between(recording.tracking.heading_deg, HEADING_DEG).max() < 0.1 and "hold 999" in told(recording)


def test_any_series_can_be_named_as_the_heading_and_given_a_unit(theirs):
    path = with_heading(theirs(), np.radians(HEADING_DEG), "a.u.", "acquisition/gyro", None, kind="TimeSeries")
    assert spikeloom.open(path).tracking.heading_deg is None
    assert angle_between(spikeloom.open(path, heading_series="gyro").tracking.heading_deg, HEADING_DEG).max() < 0.1
    stated = spikeloom.open(path, heading_series="gyro", heading_unit="degrees")
    np.testing.assert_allclose(stated.raw_tracking.heading_deg, np.radians(HEADING_DEG))


@pytest.mark.parametrize(
    ("first", "second", "offset"),
    [
        ("led_front", "led_back", AHEAD),
        ("FrontLED", "BackLED", AHEAD),
        ("frontled", "backled", AHEAD),
        ("red_anterior", "green_posterior", AHEAD),
        ("front", "back", AHEAD),
        ("LED_F", "LED_B", AHEAD),
        ("led_left", "led_right", LEFT),
        ("LeftMarker", "RightMarker", LEFT),
        ("led_head", "led_body", AHEAD),
        ("led1", "led2", AHEAD),
    ],
)
def test_the_names_of_leds_say_where_they_sit(theirs, first, second, offset):
    file = theirs().series(f"{POSITION}/{first}", PATH_CM + 2 * offset, TIMES_S, inside="Position")
    tracking = spikeloom.open(file.series(f"{POSITION}/{second}", PATH_CM - 2 * offset, TIMES_S).path).tracking
    assert angle_between(tracking.heading_deg, HEADING_DEG).max() < 0.1
    np.testing.assert_allclose(np.c_[tracking.x_cm, tracking.y_cm], PATH_CM, atol=0.2)


def test_descriptions_place_leds_too_and_paws_are_no_leds(theirs):
    file = theirs().series(f"{POSITION}/red", PATH_CM + 2 * AHEAD, TIMES_S, description="The LED in front")
    file.series(f"{POSITION}/green", (PATH_CM - 2 * AHEAD)[::2], TIMES_S[::2], description="The rear LED")
    assert np.nanmax(angle_between(spikeloom.open(file.path).tracking.heading_deg, HEADING_DEG)) < 0.5
    file = (
        theirs().series(f"{POSITION}/left_paw", PATH_CM, TIMES_S).series(f"{POSITION}/right_paw", PATH_CM + 1, TIMES_S)
    )
    assert spikeloom.open(file.path).tracking.heading_deg is None


@pytest.mark.parametrize("kind", ["SpatialSeries", "TimeSeries"])
@pytest.mark.parametrize("names", [("x", "y"), ("pos_x", "pos_y"), ("XPosition", "YPosition"), ("xpos", "ypos")])
def test_x_and_y_are_paired(theirs, names, kind):
    file = theirs()
    for name, values in zip(names, PATH_CM.T, strict=True):
        file.series(f"acquisition/{name}", values, TIMES_S, kind=kind)
    recording = spikeloom.open(file.path)
    np.testing.assert_array_equal(recording.raw_tracking.positions[:, 0], PATH_CM)
    assert not recording.warnings and not recording.series


def test_markers_in_plain_series_are_leds(theirs):
    file = theirs().series("acquisition/marker_front", PATH_CM + AHEAD, TIMES_S, kind="TimeSeries")
    file.series("acquisition/marker_back", PATH_CM - AHEAD, TIMES_S, kind="TimeSeries")
    assert angle_between(spikeloom.open(file.path).tracking.heading_deg, HEADING_DEG).max() < 0.1


@pytest.mark.parametrize("conversion", [np.nan, 0.0, np.inf])
def test_a_position_without_a_usable_conversion_is_in_pixels(theirs, conversion):
    file = theirs().series(f"{POSITION}/p", PATH_CM, TIMES_S, "meters", attrs={"conversion": conversion})
    recording = spikeloom.open(file.path)
    np.testing.assert_array_equal(recording.raw_tracking.positions[:, 0], PATH_CM)
    assert not recording.tracking.scaled and "no usable conversion" in told(recording)


def test_the_columns_of_a_position_can_be_picked(theirs):
    path = theirs().series(f"{POSITION}/p", np.c_[PATH_CM[:, 0], 5 + AHEAD[:, 0] / 3, PATH_CM[:, 1]], TIMES_S).path
    assert "position_columns=x,z" in told(spikeloom.open(path))
    for columns in ("x,z", "0,2", (0, 2)):
        recording = spikeloom.open(path, position_columns=columns)
        np.testing.assert_array_equal(recording.raw_tracking.positions[:, 0], PATH_CM)
        assert not recording.warnings
    with pytest.raises(spikeloom.UsageError, match="columns are 0 to 2"):
        spikeloom.open(path, position_columns="0,3")


def test_parts_of_a_body_are_a_pose_but_two_heads_are_not(theirs):
    file = (
        theirs().series(f"{POSITION}/body", PATH_CM - 5 * AHEAD, TIMES_S).series(f"{POSITION}/head", PATH_CM, TIMES_S)
    )
    np.testing.assert_array_equal(spikeloom.open(file.path).raw_tracking.positions[:, 0], PATH_CM)
    file = theirs().series(f"{POSITION}/head_rat1", PATH_CM, TIMES_S).series(f"{POSITION}/head_rat2", -PATH_CM, TIMES_S)
    recording = spikeloom.open(file.path)
    np.testing.assert_array_equal(recording.raw_tracking.positions[:, 0], PATH_CM)
    assert recording.pose is None and "position_series" in told(recording)


def posed(file):
    """The head is lost from 4 to 8 s, and the tracker then puts it in a corner."""
    lost = (TIMES_S >= 4) & (TIMES_S < 8)
    for name, offset in {"base_of_tail": -9 * AHEAD, "neck": -AHEAD, "snout": AHEAD}.items():
        places = np.where(lost[:, None], 0, PATH_CM + offset)
        more = {"kind": "PoseEstimationSeries", "inside": "PoseEstimation", "confidence": np.where(lost, 0.01, 0.9)}
        file.series(f"processing/behavior/pose/{name}", places, TIMES_S, **more)
    return file.units().path, lost


def test_a_pose_gives_the_head_where_the_tracker_is_confident(theirs):
    path, lost = posed(theirs())
    recording = spikeloom.open(path)
    np.testing.assert_allclose(recording.raw_tracking.positions[:, 0], np.where(lost[:, None], np.nan, PATH_CM))
    assert angle_between(recording.tracking.heading_deg, HEADING_DEG)[~lost].max() < 0.1
    assert recording.pose.confidences.shape == (1000, 3) and "min_confidence" in told(recording)
    for choice in ({"position_points": "base_of_tail"}, {"position_series": "base_of_tail"}):
        tail = spikeloom.open(path, **choice).raw_tracking.positions[:, 0]
        np.testing.assert_allclose(tail, np.where(lost[:, None], np.nan, PATH_CM - 9 * AHEAD))
    assert np.isfinite(spikeloom.open(path, min_confidence=0).raw_tracking.positions).all()


@pytest.mark.slow
def test_a_pose_is_turned_over_and_chosen_from_in_either_step(theirs, tmp_path):
    path, lost = posed(theirs())
    ours = spikeloom.convert(path, tmp_path / "ours.nwb", position_points="snout")
    for source in (path, ours):
        heading_deg = spikeloom.open(source, y_down=True).tracking.heading_deg
        assert angle_between(heading_deg, -HEADING_DEG)[~lost].max() < 0.1
    again = spikeloom.open(ours, min_confidence=0)
    np.testing.assert_allclose(again.raw_tracking.positions[:, 0], np.where(lost[:, None], 0, PATH_CM + AHEAD))
    assert "unknown in 20%" in told(spikeloom.open(ours)) and "unknown in 20%" not in told(again)


@pytest.mark.parametrize(
    "option",
    [{"min_confidence": 0.5}, {"position_points": "nose"}, {"heading_unit": "degrees"}, {"waveform_rate_hz": 3e4}],
)
def test_an_option_without_effect_is_told(theirs, option):
    path = theirs().series(f"{POSITION}/p", PATH_CM, TIMES_S).path
    for more in ({}, {"max_gap_s": 1}):
        with pytest.warns(spikeloom.SpikeloomWarning) as caught:
            spikeloom.open(path, **option, **more)
        assert (
            sum(f"{next(iter(option))}=" in str(one.message) and "no effect" in str(one.message) for one in caught) == 1
        )
