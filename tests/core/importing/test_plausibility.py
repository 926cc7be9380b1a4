"""Each doubt is raised by its fault, and not by what merely resembles it."""

import re

import numpy as np
import pytest

import spikeloom
from spikeloom import Intervals, RawTracking, Recording, Signal, SpikeGroup, Unit
from spikeloom.model.plausibility import doubts, width_doubts

pytestmark = pytest.mark.filterwarnings("ignore::spikeloom.SpikeloomWarning")
TIMES_S = np.arange(3000) / 30
PATH = 40 * np.c_[np.sin(TIMES_S / 3), np.cos(TIMES_S / 4.1)]


def warnings_about(**parts):
    recording = Recording(**parts)
    return [*width_doubts(recording.tracking, []), *doubts(recording)]


def train(seed=0, n=500, stop_s=100):
    return np.sort(np.random.default_rng(seed).uniform(0, stop_s, n))


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"units": {"a": np.r_[train(), train(1)]}}, "of a go back"),
        ({"units": {"a": np.concatenate([train(seed, 5, 1) for seed in range(80)])}}, "counts from each trial"),
        ({"groups": [SpikeGroup("t1", np.r_[train(), train(1)], clusters=np.arange(1000) % 3)]}, "of t1 go back"),
        ({"units": {"a": train(), "b": train(1), "ms": 1000 * train(2, 100)}}, "spikes of ms stretch"),
        ({"units": {"a": train() / 30000}}, "which no neuron has"),
        ({"units": {"a": train(n=100) * 1000}}, "milliseconds"),
        ({"tracking": RawTracking(TIMES_S, PATH * [1, 0.008] + 5)}, "no width"),
        ({"tracking": RawTracking(TIMES_S, PATH * [0, 1] + 5, unit="pixels")}, "no width"),
        ({"tracking": RawTracking(TIMES_S, PATH[:, [0, 0]])}, "no width"),
        ({"tracking": RawTracking(TIMES_S, PATH / 100)}, "path spans 0.8 cm"),
        ({"tracking": RawTracking(TIMES_S, PATH * 15)}, "median speed"),
        ({"tracking": RawTracking(TIMES_S * 1000, PATH)}, "milliseconds"),
        ({"units": {"a": train()}, "signals": [Signal("lfp", np.zeros(10000), 1000)]}, "Check the sampling rates"),
        ({"signals": [Signal("lfp", np.zeros(1000), 1.25)]}, "kilohertz"),
        ({"signals": [Signal("lfp", 200 * np.sin(np.arange(1000)), 250)]}, "microvolts"),
    ],
)
def test_a_fault_draws_its_one_warning(parts, words):
    (warning,) = warnings_about(**parts)
    assert words in warning


@pytest.mark.parametrize(
    "parts",
    [
        {"units": {str(seed): np.random.default_rng(seed).permutation(train(seed, 30)) for seed in range(300)}},
        {"units": {"descending": train()[::-1], "neighbours": train(n=5000).reshape(-1, 2)[:, ::-1].ravel()}},
        {"groups": [SpikeGroup("t1", np.r_[train(), train(1)], clusters=np.repeat([1, 2], 500))]},
        {"units": [Unit("a", train(), support=Intervals(0, 100)), Unit("b", train(1, 5000, 2000))]},
        {"tracking": RawTracking(TIMES_S, PATH * [2.5, 0.06])},
        {"tracking": RawTracking(TIMES_S, PATH * [1, 0])},
        {"tracking": RawTracking(TIMES_S, PATH / 100).clean(cm_per_pixel=100)},
    ],
    ids=["shuffled", "other orders", "by cluster", "observed apart", "linear track", "one coordinate", "rescaled"],
)
def test_a_sound_recording_draws_none(parts):
    assert warnings_about(**parts) == []


@pytest.mark.parametrize("labels", [["good", "noise", "mua"], ["good", "Noise", "MUA", None, "unsorted"]])
def test_units_that_are_no_cells_are_named_with_the_selector_that_leaves_them_out(labels):
    columns = [{"quality": label, "KSLabel": label} if label else {} for label in labels]
    recording = Recording(units=[Unit(f"u{row}", train(row), columns=own) for row, own in enumerate(columns)])
    (warning,) = doubts(recording)
    assert f"u1 as {labels[1]}, u2 as {labels[2]}" in warning
    left = recording.select(units=re.search(r'--units "(.*)"', warning)[1]).units
    assert {unit.name for unit in left} == {unit.name for unit in recording.units} - {"u1", "u2"}


@pytest.fixture
def warnings_of(tmp_path):
    np.savetxt(tmp_path / "s.csv", np.c_[np.ones(500), train()], delimiter=",", header="unit,time_s", comments="")
    np.savetxt(tmp_path / "p.csv", np.c_[TIMES_S, PATH], delimiter=",", header="time_s,x_cm,y_cm", comments="")

    def without_effect(tracked, **options):
        options |= {"position": tmp_path / "p.csv"} if tracked else {}
        return [text for text in spikeloom.open(tmp_path / "s.csv", **options).warnings if "no effect" in text]

    return without_effect


@pytest.mark.parametrize(
    ("tracked", "options"),
    [
        (False, {"cm_per_pixel": 0.3}),
        (False, {"y_down": False}),
        (False, {"max_gap_s": 2}),
        (True, {"led_bearing_deg": 90}),
        (True, {"heading_smoothing_s": 0.2}),
        (True, {"lost_position": -1}),
        (True, {"timezone": "Asia/Tokyo", "session_start": "2020-01-01T10:00+01:00"}),
        (True, {"timezone": "Asia/Tokyo"}),
    ],
)
def test_an_option_without_effect_is_named(warnings_of, tracked, options):
    (warning,) = warnings_of(tracked, **options)
    assert warning.startswith(next(iter(options)))


def test_options_with_an_effect_are_not(warnings_of):
    assert warnings_of(True, cm_per_pixel=0.3, max_gap_s=2, timezone="Asia/Tokyo", session_start="2020-01-01") == []


@pytest.mark.slow
def test_a_second_conversion_keeps_the_options_and_each_warning_once(tmp_path, warnings_of):
    lost = (TIMES_S % 25 < 8)[:, None]
    rows = np.c_[TIMES_S, np.where(lost, -1, PATH * [1, 0.008] + 60)]
    np.savetxt(tmp_path / "p.csv", rows, delimiter=",", header="time_s,x_cm,y_cm", comments="")
    options = {"position": tmp_path / "p.csv", "lost_position": "off", "valid_times_s": "0:40,50:100"}
    first = spikeloom.convert(tmp_path / "s.csv", tmp_path / "a.nwb", **options)
    kept, mended = (spikeloom.open(first, **more) for more in ({"max_gap_s": 0.4}, {"lost_position": -1}))
    assert kept.support == mended.support == Intervals([0, 50], [40, 100])
    assert kept.tracking.bounds_cm[2] < 0 < 59 < mended.tracking.bounds_cm[2]
    assert sum("no width" in text for text in mended.warnings) == 1
