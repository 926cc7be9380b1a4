"""Dependencies that only sometimes run, results that parameters name, and exporters."""

import numpy as np
import pytest

import spikeloom
from helpers import cli
from spikeloom import Field, Intervals, Result


class Params(spikeloom.Params):
    with_map: bool = Field(True, description="Whether to use the map")
    events: str = Field("marks", description="The events to count")
    at_s: float = Field(10, description="Where the first mark is")


@spikeloom.analysis("marks", version=1, rows="session")
def marks(recording, params: Params, context):
    """Two stretches of time."""
    return Result(intervals={"spans": Intervals([params.at_s, 40], [params.at_s + 1, 41])})


@spikeloom.analysis(
    "maybe", version=1, rows="session", optional={"rate-map": lambda params: params.with_map}, columns={"had": "A map"}
)
def maybe(recording, params: Params, context):
    """Says whether it got a map."""
    return Result([{"had": context.optional_result("rate-map") is not None}])


@spikeloom.analysis(
    "starts", version=1, rows="event", refers=lambda params: [params.events], columns={"time_s": "When"}
)
def starts(recording, params: Params, context):
    """Lists the events that it is given."""
    return Result([{"event": n, "time_s": time} for n, time in enumerate(context.events(params.events).times_s)])


class FileParams(spikeloom.Params):
    file: str = Field(description="Any file")


@spikeloom.analysis("length", version=1, rows="session", columns={"n": "Characters"})
def length(recording, params: FileParams, context):
    """Measures a file."""
    return Result([{"n": len(context.source(params.file).read_text())}])


def test_a_file_that_a_parameter_names_counts_by_its_content(install, nwb, tmp_path):
    install(length)
    (file := tmp_path / "a.txt").write_text("one")
    spikeloom.run(nwb, "length", file=str(file))
    file.write_text("three")
    with pytest.raises(spikeloom.SpikeloomError, match=r"a.txt has changed"):
        spikeloom.run(nwb, "length", file=str(file))
    assert spikeloom.run(nwb, "length", file=str(file), force=True).row()["n"] == 5


def test_an_optional_dependency_runs_if_it_is_wanted_and_possible(install, nwb):
    install(maybe)
    assert not spikeloom.run(spikeloom.Recording(units={"a": [0.5]}), "maybe").row()["had"]
    assert not spikeloom.run(nwb, "maybe", with_map=False, label="without").row()["had"]
    assert list(spikeloom.open(nwb).results) == ["maybe@without"]
    assert spikeloom.run(nwb, "maybe").row()["had"]
    spikeloom.run(nwb, "rate-map", bin_cm=5, force=True)
    assert [name for name, record in spikeloom.open(nwb).results.items() if record.out_of_date] == ["maybe"]


def test_a_stored_result_serves_as_events_and_is_followed(install, nwb):
    install(marks, starts)
    with pytest.raises(spikeloom.UsageError, match="no set of events 'marks'"):
        spikeloom.run(nwb, "starts")
    cli("run", nwb, "starts", "marks", "--set", "events=marks")
    assert spikeloom.run(nwb, "starts").table["time_s"].tolist() == [10, 40]
    assert spikeloom.run(nwb, "starts", events="starts", epoch="20:60", label="late").table["time_s"].tolist() == [40]
    spikeloom.run(nwb, "marks", at_s=20, force=True)
    assert spikeloom.open(nwb).results["starts"].out_of_date
    assert spikeloom.run(nwb, "starts").table["time_s"].tolist() == [20, 40]


def test_trials_and_epochs_serve_as_events(install):
    install(starts)
    recording = spikeloom.Recording(
        trials=spikeloom.Trials([0, 5], [4, 9], {"side": ["l", "r"]}), epochs={"rest": Intervals(2, 3)}
    )
    times = [
        spikeloom.run(recording, "starts", events=name).table["time_s"].tolist()
        for name in ("trials", "rest", "trials:side=r")
    ]
    assert times == [[0, 5], [2], [5]]


def test_an_export_stays_in_its_folder_and_replaces_nothing_unasked(install, nwb, tmp_path):
    def files(recording, context):
        return {"../counts.txt": str(np.sum([len(unit.times_s) > 0 for unit in recording.units])).encode()}

    install(spikeloom.Exporter("counts", description="How many units fire", files=files))
    for _ in range(2):
        cli("export", nwb, "--to", "counts", "-o", tmp_path / "out")
    (written,) = (tmp_path / "out").iterdir()
    assert written.read_text() == "3"
    written.write_text("a manual sorting")
    assert "--force" in cli("export", nwb, "--to", "counts", "-o", tmp_path / "out", status=1).output
    assert written.read_text() == "a manual sorting"
    assert "counts" in cli("export", nwb, "--to", "count", "-o", tmp_path / "out", status=2).output


@spikeloom.analysis("detect", version=1)
def detect(recording, params: spikeloom.Params, context):
    """Finds three spikes on a shank that the recording has no spikes of."""
    channels = [spikeloom.Channel("a", volts_per_step=2.0), spikeloom.Channel("b", volts_per_step=np.nan)]
    waveforms = np.arange(18, dtype=np.int16).reshape(3, 2, 3)
    found = spikeloom.SpikeGroup("t9", [1, 2, 3], clusters=[1, 0, 1], waveforms=waveforms, channels=channels)
    return Result(sorting=spikeloom.Sorting.from_clusters([], {}, [found, spikeloom.SpikeGroup("t10", [])]))


def test_spikes_that_a_sorter_detected_keep_their_waveforms(install, nwb):
    install(detect)
    spikeloom.run(nwb, "detect")
    stored = spikeloom.open(nwb)
    recording = stored.select(sorting=stored.result("detect").sorting)
    assert [group.name for group in recording.groups] == ["t1", "t3", "t9", "t10"]
    volts = recording.waveforms(recording.unit("t9c1"))
    assert volts[:, 0].tolist() == [[0, 2, 4], [24, 26, 28]] and np.isnan(volts[:, 1]).all()
