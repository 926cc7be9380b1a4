"""spikeloom.write, and spikeloom.open on raw files."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pynwb
import pytest

import spikeloom
from helpers import checksum, cli
from spikeloom import Events, Intervals, IntervalTable, Pose, RawTracking, Recording, Series, Signal, Trials, Unit
from spikeloom.files.digests import content_digests

AWKWARD = ("id", "id_", "name", "start_time", "tags", "tags_index", "columns", "a/b: µ", "", ".", "x", "x_index")


@pytest.fixture(scope="module")
def made():
    rng, frames = np.random.default_rng(0), np.arange(250) / 25
    columns = {name: [row, row + 1] for row, name in enumerate(AWKWARD)}
    units = [
        Unit("a", [1.5], columns={"depth": 3, "good": True, "mixed": 1.5, "rate": 2.0, "big": 2**60 + 1}),
        Unit("b", [2.5, 7], columns={"good": False, "mixed": "n/a", "notes": ""}, mean_waveform_v=[[1, 2, 3]]),
        Unit("c", [], columns=dict.fromkeys(AWKWARD, np.nan), mean_waveform_v=np.eye(2), waveform_rate_hz=3e4),
    ]
    return Recording(
        units=units,
        tracking=RawTracking(frames, rng.normal(size=(250, 2)).cumsum(axis=0)).clean(max_gap_s=1),
        signals=[Signal("pose", np.arange(1000), 100, kind="wideband")],
        events={"a/b": Events([1, 2], columns), "never": []},
        epochs={"sleep": Intervals(1, 3), "empty": Intervals()},
        trials=Trials([1, 6], [2, 7], columns),
        support=Intervals([0, 5], [5, 10]),
        series={
            "speed": Series([1, 2, 9], [[1, 2], [np.nan, 4], [5, 6]], "cm", columns=["x", "y"]),
            "speed_": Series(frames, frames * 50, circular=True),
            "hollow": Series([], []),
        },
        interval_tables={
            "trials": IntervalTable([0, 1], [5, 2], columns),
            "sleep": IntervalTable([1, 2], [3, 3], {"stage": ["REM", "<b>"], "deep": [True, False]}),
            "none": IntervalTable([], [], {"stage": []}),
        },
        pose=Pose(frames, rng.normal(size=(250, 2, 2)), ["a/b", "a_b"], confidences=rng.random((250, 2)), y_down=True),
    )


@pytest.fixture(scope="module")
def written(made, tmp_path_factory):
    return spikeloom.write(made, tmp_path_factory.mktemp("made") / "made.nwb")


@pytest.mark.slow
def test_every_noun_comes_back_equal(made, written):
    loaded = spikeloom.open(written)
    assert content_digests(loaded) == content_digests(made)
    assert repr(dict(loaded.unit("a").columns)) == repr(dict(made.unit("a").columns))
    assert loaded.unit("c").mean_waveform_v.tolist() == [[1, 0], [0, 1]]
    assert list(loaded.interval_tables["trials"].columns) == list(AWKWARD)


def test_the_digest_of_units_covers_their_columns_and_waveforms():
    units = [Unit("a", [1], **more) for more in ({}, {"columns": {"x": 1}}, {"columns": {"x": 2}})]
    units.append(replace(units[0], mean_waveform_v=[1, 2]))
    assert len({content_digests(Recording(units=[unit]))["units"] for unit in units}) == 4


@pytest.mark.slow
def test_plain_pynwb_finds_them_in_standard_places(made, written):
    assert pynwb.validate(path=written) == []
    with warnings.catch_warnings(action="error"), pynwb.NWBHDF5IO(written) as io:
        nwb = io.read()
        assert nwb.units.to_dataframe()["mixed"].tolist() == ["1.5", "n/a", ""]
        np.testing.assert_array_equal(nwb.units["waveform_mean"][1], [[1, np.nan], [2, np.nan], [3, np.nan]])
        assert nwb.intervals["sleep"].to_dataframe()["stage"].tolist() == ["REM", "<b>"]
        assert len(nwb.intervals["trials_"].to_dataframe().columns) == 2 + len(AWKWARD)
        assert nwb.processing["behavior"]["speed_"].unit == "cm"
        np.testing.assert_array_equal(nwb.acquisition["pose"]["a_b_"].data, made.pose.positions[:, 1])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_pynapple_opens_them(written):
    file = pytest.importorskip("pynapple").load_file(str(written))
    loaded = {name: file[name] for name in file}
    assert loaded["units"].get_info("depth")[0] == 3
    assert loaded["speed_"].shape == (3, 2)
    file.close()


def test_info_shows_them(written):
    text = " ".join(cli("info", written).stdout.split())
    for part in ("depth=3", "a mean waveform", "250 frames of a/b, a_b", "2 rows, with stage, deep", "3 samples in cm"):
        assert part in text
    assert json.loads(cli("info", written, "--json").stdout)["units"][2]["columns"]["id"] is None


@pytest.mark.slow
@pytest.mark.parametrize("epoch", [Intervals([1, 2, 6.005], [2, 4, 9]), Intervals(3.001, 3.002)])
def test_a_selection_comes_back(made, tmp_path, epoch):
    chosen = made.select(units=["c"], epoch=epoch)
    loaded = spikeloom.open(spikeloom.write(chosen, tmp_path / "part.nwb"))
    assert content_digests(loaded._replaced(signals=())) == content_digests(chosen._replaced(signals=()))
    assert loaded.tracking.bounds_cm == made.tracking.bounds_cm
    before, after = (
        [(one.start_s, signal.read("pose", one).tolist()) for one in signal.segments]
        for signal in (chosen.signal("pose"), loaded.signal("pose"))
    )
    assert before == after
    assert loaded._conversion.options["max_gap_s"] == 1
    assert pynwb.validate(path=loaded.path) == []


def test_a_raw_session_opens_with_options_and_warnings_and_nothing_is_written(raw, tmp_path):
    files = sorted(tmp_path.rglob("*"))
    with pytest.warns(spikeloom.SpikeloomWarning, match="time zone"), spikeloom.open(raw, arena_width_cm=50) as opened:
        assert np.ptp(opened.tracking.bounds_cm[:2]) == pytest.approx(50, abs=1.5)
    assert sorted(tmp_path.rglob("*")) == files
    with pytest.raises(spikeloom.UsageError, match="Did you mean 'arena_width_cm'"):
        spikeloom.open(raw, arena_width=50)


def test_an_nwb_file_opens_under_any_name(nwb):
    assert isinstance(spikeloom.open(nwb.rename(nwb.with_suffix(".old1"))), spikeloom.StoredRecording)


@pytest.mark.slow
def test_a_written_selection_gives_the_same_results(raw, tmp_path):
    chosen = spikeloom.open(raw, timezone="UTC", format="axona").select(epoch=Intervals([5, 20, 45], [20, 40, 58]))
    path = spikeloom.write(chosen, tmp_path / "part.nwb")
    for name in ("rate-map", "isi", "waveform", "lfp-spectrum"):
        pd.testing.assert_frame_equal(spikeloom.run(path, name).table, spikeloom.run(chosen, name).table)


def test_a_file_is_replaced_only_by_force_and_only_by_a_whole_one(nwb):
    def fail(start, stop):
        raise spikeloom.SpikeloomError("unreadable")

    before, small = checksum(nwb), Recording(units={"a": [1.5]})
    with pytest.raises(spikeloom.SpikeloomError, match="force=True"):
        spikeloom.write(small, nwb)
    with pytest.raises(spikeloom.SpikeloomError, match="unreadable"):
        spikeloom.write(Recording(signals=[Signal("x", spikeloom.LazyArray((9, 1), "i2", fail), 1)]), nwb, force=True)
    assert (checksum(nwb), list(nwb.parent.iterdir())) == (before, [nwb])
    assert len(spikeloom.open(spikeloom.write(small, nwb, force=True)).units) == 1


def test_tables_keep_their_columns_and_overlaps(raw, tmp_path):
    (epochs := tmp_path / "epochs.csv").write_text("name,start_s,stop_s,stage\nsleep,1,5,a\nsleep,3,9,b\nrun,9,20,\n")
    (units := tmp_path / "units.csv").write_text("unit,depth_um,good,region\nt1c1,10.5,TRUE,CA1\nt3c1,,false,\n")
    loaded = spikeloom.open(
        spikeloom.convert(raw, tmp_path / "a.nwb", epochs=epochs, unit_columns=units, timezone="UTC")
    )
    assert dict(loaded.epochs) == {"sleep": Intervals(1, 9), "run": Intervals(9, 20)}
    assert loaded.interval_tables["sleep"].stops_s.tolist() == [5, 9]
    assert loaded.interval_tables["sleep"].columns["stage"].tolist() == ["a", "b"]
    assert [dict(unit.columns) for unit in loaded.units] == [{"depth_um": 10.5, "good": True}, {}, {"good": False}]
    assert loaded.unit("t1c1").region == "CA1"
