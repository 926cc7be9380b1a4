"""A file of ours as the source of a conversion."""

import shutil

import numpy as np
import pytest

import spikeloom
from helpers import cli, real
from spikeloom.files.digests import content_digests
from spikeloom.model.conversion import Conversion
from spikeloom.nwb.write_recording import write_recording
from spikeloom.registry.readers import KeptTable

FIRST = {"arena_width_cm": 60, "led_bearing_deg": 90, "position_smoothing_s": 0.3}


def told(recording):
    return " ".join(recording.warnings)


def width_cm(recording):
    return np.ptp(recording.tracking.bounds_cm[:2])


@pytest.fixture(scope="module")
def first(_originals, tmp_path_factory):
    """Without a time zone, which it warns of."""
    path = tmp_path_factory.mktemp("first") / "first.nwb"
    return spikeloom.convert(_originals / "raw", path, metadata={"lab": "Ours"}, **FIRST)


def test_options_hold_until_they_are_given_anew(first):
    before = spikeloom.open(first)
    assert content_digests(spikeloom.open(first, max_gap_s=0.5)) == content_digests(before)
    assert width_cm(spikeloom.open(first, arena_width_cm=120)) == pytest.approx(2 * width_cm(before))
    rescaled = spikeloom.open(first, cm_per_pixel=0.2)
    assert width_cm(rescaled) != pytest.approx(width_cm(before), rel=0.02)
    np.testing.assert_allclose(rescaled.tracking.heading_deg, before.tracking.heading_deg)


def test_warnings_hold_until_they_are_answered(first):
    assert "no time zone" in told(spikeloom.open(first, max_gap_s=1))
    placed, start = spikeloom.open(first, timezone="Asia/Tokyo"), spikeloom.open(first).metadata.start_time
    assert "no time zone" not in told(placed)
    assert placed.metadata.start_time.isoformat() == start.isoformat().replace("+00:00", "+09:00")


def test_new_tracking_says_which_options_it_does_not_get(first, tmp_path):
    (table := tmp_path / "position.csv").write_text(
        "time_s,x_cm,y_cm\n" + "".join(f"{i / 10},{i},5\n" for i in range(99))
    )
    assert "does not get arena_width_cm=60, led_bearing_deg=90" in told(spikeloom.open(first, position=table))


def test_an_option_for_the_first_source_is_told_to_have_no_effect(first):
    assert "position_columns=x,z has no effect" in told(spikeloom.open(first, position_columns="x,z"))
    with pytest.raises(spikeloom.UsageError, match="no series to choose from"):
        spikeloom.open(first, position_series="led1")


@pytest.mark.slow
def test_additions_and_metadata_last_through_two_more_steps_and_results_are_named(first, tmp_path):
    path = shutil.copyfile(first, tmp_path / "a.nwb")
    (trials := tmp_path / "trials.csv").write_text("start_s,stop_s,side\n1,2,left\n")
    cli("add", path, "--set", f"trials={trials}", "--set", "max_gap_s=2")
    spikeloom.run(path, "isi")
    (config := tmp_path / "c.toml").write_text('analyses = ["bursts"]')
    cli("analyse", path, "-o", tmp_path / "out", "--config", config, "--set", "timezone=UTC", "--no-report")
    (second,) = (tmp_path / "out").glob("*.nwb")
    third = spikeloom.open(spikeloom.convert(second, tmp_path / "c.nwb", metadata={"institution": "There"}))
    assert content_digests(third) == content_digests(spikeloom.open(path))
    assert third.metadata.study == {"lab": "Ours", "institution": "There"}
    assert third._conversion.options.items() >= {**FIRST, "max_gap_s": 2, "timezone": "UTC"}.items()
    assert "not carried over: isi" in told(third) and "axona reader" in " ".join(third._conversion.notes)


@pytest.mark.slow
def test_kept_tables_are_kept(tmp_path):
    kept = {"theirs": KeptTable("Their results", {"cell": ["a", "b"], "curve": [np.arange(2.0), np.arange(3.0)]})}
    recording, path = spikeloom.Recording(units={"a": [0.5, 1.25]}), tmp_path / "a.nwb"
    write_recording(recording, Conversion.of_no_files("test"), path, replace=False, advance=int, kept=kept)
    again = spikeloom.open(spikeloom.convert(path, tmp_path / "b.nwb", cm_per_pixel=2))
    assert again._imported("theirs") == {"cell": ["a", "b"], "curve": ["0.0 1.0", "0.0 1.0 2.0"]}
    assert "cm_per_pixel=2 has no effect" in told(again)


@pytest.mark.slow
def test_a_real_arena_and_heading_stay(tmp_path):
    path = spikeloom.convert(real("axona/barry-r1838"), tmp_path / "a.nwb", arena_width_cm=60, led_bearing_deg=90)
    before, after = spikeloom.open(path), spikeloom.open(path, max_gap_s=0.5)
    assert width_cm(after) == width_cm(before) == pytest.approx(60, abs=2)
    np.testing.assert_array_equal(after.tracking.heading_deg, before.tracking.heading_deg)
