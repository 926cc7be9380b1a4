"""The valid time follows the evidence, in conversions and in other tools' files alike."""

import json
import re
from datetime import UTC, datetime

import numpy as np
import pytest

import spikeloom
from helpers import cli, real
from spikeloom import Intervals, RawTracking, Recording, Signal, Unit
from spikeloom.importing.additions import with_additions
from spikeloom.model.params import validated
from spikeloom.model.plausibility import doubts
from spikeloom.model.signals import Segment
from spikeloom.settings.conversion import SharedOptions
from spikeloom.settings.metadata import MetadataFile

pytestmark = pytest.mark.filterwarnings("ignore::spikeloom.SpikeloomWarning")
TWO_PARTS = [(0, 100), (1000, 1100)]


def trains(spans, n_units=5, rate_hz=5.0, seed=0):
    rng = np.random.default_rng(seed)
    return {
        f"u{unit}": np.sort(np.concatenate([rng.uniform(a, b, round(rate_hz * (b - a))) for a, b in spans]))
        for unit in range(n_units)
    }


def filmed(spans):
    times_s = np.concatenate([np.arange(a, b, 0.1) for a, b in spans])
    return RawTracking(times_s, 40 * np.c_[np.sin(times_s / 3), np.cos(times_s / 4.1)])


def lfp(spans):
    ends = np.cumsum([0, *(50 * (b - a) for a, b in spans)])
    segments = [Segment(a, slice(ends[row], ends[row + 1])) for row, (a, _) in enumerate(spans)]
    return Signal("lfp", np.zeros(ends[-1]), 50, segments=segments)


def imported(options=None, **parts):
    context = spikeloom.ReadContext()
    shared = validated(SharedOptions, {"session_start": "2020-01-01T00:00Z", **(options or {})}, "the test")
    recording = with_additions(Recording(**parts), shared, MetadataFile(), context)
    return recording, context._warnings + doubts(recording)


def advice(warning):
    return {"valid_times_s": re.search(r"valid_times_s=(\S+)\.$", warning)[1]}


def edges(recording):
    return np.array(list(recording.support))


@pytest.mark.parametrize(("n_units", "rate_hz"), [(1, 5), (5, 5), (1, 0.2), (4, 0.1)])
@pytest.mark.parametrize("strays", [[24000], [-9000], [-5000, 24000, 24000.01], [900, 2000, 8000], [1e9]])
def test_stray_spikes_do_not_stretch_the_session(n_units, rate_hz, strays):
    units = trains([(0, 240)], n_units, rate_hz)
    clean, usual = imported(units=units)
    recording, warnings = imported(units=units | {"u0": np.sort(np.r_[units["u0"], strays])})
    assert recording.support.duration_s == pytest.approx(clean.support.duration_s)
    assert len(recording.select().unit("u0").times_s) == len(units["u0"])
    assert len(recording.unit("u0").times_s) == len(units["u0"]) + len(strays)
    assert warnings[1:] == usual
    assert f"{len(strays)} stray spike" in warnings[0]


def test_many_stray_spikes_that_trail_off():
    units = trains([(0, 240)])
    units["u1"] = np.r_[units["u1"], 240 + np.geomspace(0.3, 24000, 60)]
    assert imported(units=units)[0].support.duration_s < 300


def test_a_stray_spike_or_frame_beside_tracking():
    units = {"a": [3.3, 50.1, 100.7, 200.2, 24000.5]}
    raw = filmed([(0, 240)])
    for parts in (
        {"units": trains([(0, 240)]), "tracking": filmed([(-7000, -6999.95), (0, 240)])},
        {"tracking": filmed([(0, 240), (9000, 9000.05)])},
        {"units": units, "tracking": raw},
    ):
        recording, warnings = imported(**parts)
        assert edges(recording) == pytest.approx(np.array([[0, 240]]), abs=0.01)
        assert len(warnings) == 1


@pytest.mark.parametrize("spans", [TWO_PARTS, [(0, 100), (130, 200), (500, 530), (5000, 5100)]])
@pytest.mark.parametrize("streams", ["spikes", "tracking", "lfp", "slow unit and both", "both"])
def test_a_pause_in_every_stream_is_no_valid_time(spans, streams):
    parts = {
        "spikes": {"units": trains(spans)},
        "tracking": {"units": trains(spans, 1), "tracking": filmed(spans)},
        "lfp": {"units": trains(spans, 1), "signals": [lfp(spans)]},
        "slow unit and both": {"units": trains(spans, 1, 0.2), "signals": [lfp(spans)], "tracking": filmed(spans)},
        "both": {"signals": [lfp(spans)], "tracking": filmed(spans)},
    }[streams]
    recording, warnings = imported(**parts)
    assert edges(recording) == pytest.approx(np.array(spans), abs=0.3)
    assert all(unit.support == recording.support for unit in recording.units)
    assert len(warnings) == 1
    kept, warnings = imported(advice(warnings[0]), **parts)
    assert (kept.support.duration_s, warnings) == (pytest.approx(spans[-1][1], abs=0.3), [])


def test_trials_beside_a_pause_stay_whole():
    trials = spikeloom.Trials([0, 95, 1000], [5, 100, 1005])
    recording, _ = imported(units=trains(TWO_PARTS), trials=trials)
    assert len(recording.support) == 2
    assert len(recording.select().trials) == 3


@pytest.mark.parametrize(
    "parts",
    [
        {"units": trains(TWO_PARTS, 1)},
        {"units": trains(TWO_PARTS), "support": Intervals(0, 1100)},
        {"units": trains(TWO_PARTS), "tracking": filmed([(0, 1100)])},
        {"units": trains([(0, 200)], 1), "signals": [lfp([(0, 1100)])]},
        {"units": trains([(start, start + 5) for start in range(0, 975, 25)] + [(1095, 1100)])},
    ],
    ids=["one unit", "stated by the reader", "the camera goes on", "one unit stops", "bursts of a culture"],
)
def test_a_silence_with_two_readings_is_named_and_left(parts):
    recording, warnings = imported(**parts)
    assert recording.support.duration_s == pytest.approx(1100, abs=1)
    assert len(warnings) == 1
    assert "counts as valid time" in warnings[0]
    if "START" not in warnings[0]:
        assert imported(advice(warnings[0]), **parts)[0].support.duration_s == pytest.approx(200, abs=1)


@pytest.mark.parametrize("span", [(-3000, 240), (0, 2400), (0, 400)])
def test_one_stream_that_starts_early_or_runs_on_does_not_lower_the_rates(span):
    for parts in ({"tracking": filmed([span])}, {"signals": [lfp([span])]}):
        recording, warnings = imported(units=trains([(0, 240)]), **parts)
        assert recording.support.duration_s == pytest.approx(240, abs=0.5)
        assert len(warnings) == 1


@pytest.mark.parametrize("n_units", [1, 2, 4])
def test_slow_bursting_and_drifting_cells_are_merely_silent(n_units):
    rng = np.random.default_rng(n_units)
    kinds = [
        lambda: rng.uniform(0, 1200, 30),
        lambda: (rng.uniform(0, 1200, (12, 1)) + rng.uniform(0, 0.3, (12, 15))).ravel(),
        lambda: np.cumsum(rng.lognormal(-1, 1.5, 600)),
        lambda: 1200 * rng.beta(3, 1, 500),
    ]
    for kind in kinds * 15:
        units = {f"u{unit}": np.sort(kind()) for unit in range(n_units)}
        recording, warnings = imported(units=units)
        assert recording.support == Recording(units=units).support
        assert not any("valid time" in warning for warning in warnings)


def test_rows_that_a_tracker_drops_are_no_pause():
    tracking = filmed([(0, 100), (115, 200), (204, 300)])
    for units in (trains([(0, 300)]), trains([(0, 300)], 1, 0.05)):
        recording, warnings = imported(units=units, tracking=tracking)
        assert (len(recording.support), [text for text in warnings if "valid time" in text]) == (1, [])


def test_a_pause_that_the_files_state_draws_no_warning():
    assert imported(units=trains(TWO_PARTS), support=Intervals(*np.transpose(TWO_PARTS)))[1] == []
    units = [
        Unit(name, train, support=Intervals(*np.transpose(TWO_PARTS))) for name, train in trains(TWO_PARTS).items()
    ]
    recording, warnings = imported(units=units)
    assert (recording.support.duration_s, warnings) == (pytest.approx(200, abs=0.3), [])


@pytest.mark.parametrize("given", ["0:10,20:30", [(0, 10), (20, 30)], Intervals([0, 20], [10, 30])])
def test_the_valid_time_can_be_stated(given):
    recording, _ = imported({"valid_times_s": given}, units=trains([(0, 60)]), support=Intervals(0, 60))
    assert list(recording.support) == list(recording.unit("u0").support) == [(0, 10), (20, 30)]


@pytest.mark.parametrize("given", ["10:0", "0:inf", "a:b", "0:1:2", "5"])
def test_a_wrong_valid_time_is_refused(given):
    with pytest.raises(spikeloom.UsageError, match="START:STOP"):
        imported({"valid_times_s": given})


@pytest.mark.slow
def test_another_tools_file_gets_the_same_time_and_warnings_in_place_and_converted(tmp_path):
    from pynwb import NWBHDF5IO, NWBFile

    nwb = NWBFile("paused", "x", datetime(2020, 1, 1, tzinfo=UTC))
    for train in trains(TWO_PARTS).values():
        nwb.add_unit(spike_times=np.r_[train[::2], train[1::2]])
    with NWBHDF5IO(path := tmp_path / "other.nwb", "w") as io:
        io.write(nwb)
    converted = spikeloom.convert(path, tmp_path / "ours.nwb")
    for file in (path, converted):
        shown = json.loads(cli("info", file, "--json").stdout)
        assert np.array(shown["valid_times_s"]) == pytest.approx(np.array(TWO_PARTS), abs=0.3)
        assert [sum(words in text for text in shown["warnings"]) for words in ("pauses", "go back")] == [1, 1]
        assert spikeloom.open(file).units[0].support.duration_s == pytest.approx(200, abs=0.5)
    with pytest.raises(spikeloom.UsageError, match="conversion of its source"):
        spikeloom.open(converted, valid_times_s="0:1100")
    whole = spikeloom.open(path, valid_times_s="0:1100")
    assert whole.support == whole.units[0].support == Intervals(0, 1100)
    assert not any("pauses" in text for text in whole.warnings)


@pytest.mark.slow
def test_a_file_that_was_written_unchecked_is_doubted_but_not_changed(tmp_path):
    stored = spikeloom.open(spikeloom.write(Recording(units=trains(TWO_PARTS)), tmp_path / "a.nwb"))
    assert len(stored.support) == 1
    assert sum("pauses" in text for text in stored.warnings) == 1


def test_real_cells_that_drift_into_reach_are_no_pause():
    path = next(real("cellexplorer/gin/dataset_4").glob("*stubbed/*.spikes.cellinfo.mat"))
    assert len(spikeloom.open(path, spike_times="spikes.times").support) == 1
