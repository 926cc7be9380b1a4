"""spikeloom add."""

import json
from datetime import timedelta

import h5py
import numpy as np
import pandas as pd
import pynwb
import pytest

import spikeloom
from helpers import checksum, cli
from spikeloom.files.digests import content_digests

TABLES = {
    "trials": "start_s,stop_s,side\n1,9,left\n20,29,right\n",
    "epochs": "name,start_s,stop_s,depth\nfirst,0,30,1\nfirst,10,20,2\nsecond,30,60,3\n",
    "events": "time_s,name,pitch\n5,tone,440\n25,tone,880\n",
    "regions": "group,region\nt1,CA1\neeg,CA3\n",
    "unit_columns": "unit,depth_um\nt1c1,20\n",
    "position": "time_s,x_cm,y_cm\n" + "".join(f"{t / 20},{np.sin(t / 40) * 40:.2f},{t / 20}\n" for t in range(1200)),
}


@pytest.fixture
def table(tmp_path):
    def option(kind, text=None):
        (tmp_path / f"{kind}.csv").write_text(text or TABLES[kind])
        return f"--set={kind}={tmp_path / kind}.csv"

    return option


def stale(path):
    return {name for name, record in spikeloom.open(path).results.items() if record.out_of_date}


@pytest.mark.slow
def test_adding_gives_what_converting_with_them_gives(raw, tmp_path, table):
    (metadata := tmp_path / "rat.yaml").write_text("timezone: Asia/Tokyo\nlab: Ours\nsubject: {subject_id: r7}\n")
    given = [*map(table, TABLES), "--metadata", metadata, "--set", "max_gap_s=1"]
    cli("convert", raw, "-o", whole := tmp_path / "whole.nwb", *given)
    cli("convert", raw, "-o", late := tmp_path / "late.nwb")
    with h5py.File(late) as file:
        raw_place = file["acquisition/t1_waveforms_wire1/data"].id.get_chunk_info(0).byte_offset
    cli("add", late, *given, "--force")
    added, converted = spikeloom.open(late), spikeloom.open(whole)
    assert content_digests(added) == content_digests(converted)
    assert added.metadata == converted.metadata
    assert set(added.warnings) == set(converted.warnings)
    assert added._conversion.options == converted._conversion.options
    assert set(added._conversion.sources) == set(converted._conversion.sources)
    assert pynwb.validate(path=late) == []
    with pynwb.NWBHDF5IO(late) as io:
        file = io.read()
        assert file.acquisition["t1_waveforms_wire1"].data.id.get_chunk_info(0).byte_offset == raw_place
        assert (file.lab, file.subject.subject_id) == ("Ours", "r7")
        assert file.session_start_time.utcoffset() == timedelta(hours=9)
        assert [list(tags) for tags in file.epochs.to_dataframe()["tags"]] == [["first"], ["second"]]
        assert file.units.to_dataframe()["region"].tolist() == ["CA1", "CA1", ""]
        assert file.electrode_groups["t1"].location == "CA1"
    before = checksum(late)
    assert "already holds" in cli("add", late, *given).stderr
    assert checksum(late) == before


@pytest.mark.slow
def test_only_what_read_the_change_is_outdated_and_run_renews_it(nwb, table, strangers):
    cli("add", nwb, table("epochs"))
    for label in ("first", "second"):
        spikeloom.run(nwb, "double", epoch=label, label=label)
    old = spikeloom.run(nwb, "rate-map").table
    cli("add", nwb, table("trials"))
    assert stale(nwb) == set()
    cli("add", nwb, table("epochs", "name,start_s,stop_s\nfirst,0,10\n"), "--force")
    assert stale(nwb) == {"count@first", "double@first"}
    assert list(spikeloom.open(nwb).interval_tables) == ["second"]
    assert "rate-map" in cli("add", nwb, "--set", "arena_width_cm=30", "--force").stderr
    assert cli("info", nwb).stdout.count("OUT OF DATE") == 3
    with h5py.File(nwb) as file:
        marks = file["processing/strangers/double.provenance@first"]
        assert json.loads(dict(zip(marks["key"].asstr(), marks["value"].asstr(), strict=True))["out_of_date"])
    strangers.calls.clear()
    spikeloom.run(nwb, "double", epoch="second", label="second")
    assert strangers.calls == []
    spikeloom.run(nwb, "double", epoch="first", label="first")
    assert stale(nwb) == {"rate-map"}
    with pytest.raises(AssertionError):
        pd.testing.assert_frame_equal(spikeloom.run(nwb, "rate-map").table, old)
    assert stale(nwb) == set()
    assert pynwb.validate(path=nwb) == []


def test_nothing_is_replaced_without_force_or_in_part(nwb, table, monkeypatch):
    def fail(*_):
        raise spikeloom.SpikeloomError("interrupted")

    before = checksum(nwb)
    assert "replace the tracking" in cli("add", nwb, table("trials"), table("position"), status=1).stderr
    assert "line 2" in cli("add", nwb, table("epochs"), table("trials", "start_s,stop_s\n5,1\n"), status=1).stderr
    assert "Did you mean 'trials'" in cli("add", nwb, "--set", "trial=x", status=2).stderr
    cli("add", nwb, status=2)
    monkeypatch.setattr("spikeloom.runner.adding.mark_changed_inputs", fail)
    cli("add", nwb, table("trials"), status=1)
    assert (checksum(nwb), list(nwb.parent.iterdir())) == (before, [nwb])


@pytest.mark.slow
def test_a_file_without_tracking_takes_it_and_events_are_replaced_by_name(tmp_path, table):
    path = spikeloom.write(spikeloom.Recording(units={"a": [0.5, 59.5]}, events={"lick": [3]}), tmp_path / "a.nwb")
    cli("add", path, table("position"), table("events", "time_s,name\n1,a/b\n"))
    cli("add", path, table("events", "time_s,name\n2,a/b\n"), "--force")
    loaded = spikeloom.open(path)
    assert {name: events.times_s.tolist() for name, events in loaded.events.items()} == {"lick": [3], "a/b": [2]}
    assert len(loaded.tracking.times_s) == 1200
    assert pynwb.validate(path=path) == []
    cli("report", path, "-o", tmp_path / "report.html")


@pytest.mark.slow
@pytest.mark.parametrize("source", ["raw", "nwb"])
def test_analyse_keeps_what_was_added_or_sets_it_aside(source, request, tmp_path, table, strangers):
    command = ("analyse", request.getfixturevalue(source), "-o", tmp_path / "out", "--analyses", "count")
    cli(*command)
    (path,) = (tmp_path / "out").glob("*.nwb")
    cli("add", path, table("trials"))
    assert "trials=trials.csv" in cli(*command).stderr
    assert len(spikeloom.open(path).trials) == 2
    if source == "nwb":
        cli("add", command[1], table("events"))
    assert "trials=trials.csv" in cli(*command, *["--set", "max_gap_s=1"] * (source == "raw")).stderr
    assert len(spikeloom.open(f"{path}.old1").trials) == 2


@pytest.mark.slow
def test_convert_says_what_it_would_lose(raw, nwb, table):
    cli("add", nwb, table("trials"))
    assert "additions" in cli("convert", raw, "-o", nwb, status=1).stderr
    assert "has lost" in cli("convert", raw, "-o", nwb, "--force").stderr


def test_a_recording_that_was_open_before_an_addition_stores_no_result_of_the_old_data(nwb, table, strangers):
    earlier = spikeloom.open(nwb)
    cli("add", nwb, table("regions"))
    with pytest.raises(spikeloom.SpikeloomError, match="Open it again"):
        spikeloom.run(earlier, "count")
    assert not spikeloom.open(nwb).results
