"""Tables, waveforms, series and timestamps of other tools' files, and the ways in which those are stored."""

import json
import subprocess
import sys

import h5py
import numpy as np
import pytest

import spikeloom
from helpers import cli
from spikeloom.files.digests import content_digests

TIMES_S = np.arange(1000) / 50
PATH_CM = np.c_[50 + 30 * np.cos(TIMES_S), 40 + 30 * np.sin(TIMES_S)]
TRAINS = [np.array([1.5, 4.25, 9.5]), np.array([2.5, 3.25])]
# Each value says whose it is: (spike, channel, sample), in microvolts.
SHAPES_V = 1e-6 * (np.arange(5)[:, None, None] * 100 + np.arange(4)[:, None] * 10 + np.arange(10) / 2)


def told(recording):
    return " ".join(recording.warnings)


def lfp(file, timestamps):
    data = np.arange(len(timestamps), dtype=np.int16)
    return file.electrodes().series("acquisition/lfp", data, timestamps, "volts", "ElectricalSeries", electrodes=[0])


def test_rows_of_interval_tables_stay_apart_with_columns_of_every_shape(theirs):
    starts_s = np.arange(4.0)
    file = theirs().units()
    file.table(
        "intervals/stimuli",
        "TimeIntervals",
        {"tags": [["a"], ["a", "b"], ["b"], ["c"]], "delay": [[1.0], [], [3.0], [4.0]], "licks": [np.ones(50)] * 4},
        start_time=starts_s,
        stop_time=starts_s + 1.5,
        side=["l", "r", "l", "r"],
        centre=np.c_[starts_s, -starts_s],
    )
    file.table("intervals/flashes", "TimeIntervals", start_time=starts_s, stop_time=starts_s * np.nan)
    file.table("intervals/epochs", "TimeIntervals", start_time=[0.0], stop_time=[9.0], drug=["none"])
    file.series("acquisition/light", [1, 2, -1, -2], starts_s, kind="IntervalSeries")
    recording = spikeloom.open(file.path)
    stimuli = recording.interval_tables["stimuli"]
    assert stimuli.starts_s.tolist() == [0, 1, 2, 3] and list(recording.epochs["stimuli"]) == [(0, 4.5)]
    assert list(stimuli.columns) == ["tags", "delay", "side", "centre_0", "centre_1"] and "licks" in told(recording)
    assert stimuli.columns["tags"].tolist() == ["a", "a,b", "b", "c"]
    np.testing.assert_array_equal(stimuli.columns["delay"], [1, np.nan, 3, 4])
    assert recording.interval_tables["light"].stops_s.tolist() == [2, 3] and len(recording.events["flashes"]) == 4
    assert recording.interval_tables["epochs"].columns["drug"].tolist() == ["none"]


@pytest.mark.parametrize(
    ("rows", "wrong"),
    [
        ([700], -175),
        ([700], 10 + 699 / 250),
        ([0], 50),
        ([1999], 1),
        ([300, 301, 1500], np.nan),
        (slice(900, 1100), 0),
        ([5, 800], 9000),
    ],
)
def test_bad_timestamps_cost_no_more_than_their_samples(theirs, rows, wrong):
    right_s = 10 + np.arange(2000) / 250
    stored_s = right_s.copy()
    stored_s[rows] = wrong
    recording = spikeloom.open(lfp(theirs(), stored_s).path)
    ((signal,), at_end) = recording.signals, rows in ([0], [1999])
    (segment,) = signal.segments
    assert len(signal.times_s(segment)) == 2000 - at_end and "timestamps" in told(recording)
    np.testing.assert_allclose(signal.times_s(segment), right_s[segment.rows])
    assert recording.support.duration_s == pytest.approx(8, abs=0.01)


def test_samples_that_repeat_a_time_are_left_out_and_a_gap_stays(theirs):
    stored_s = np.r_[np.arange(1000), 990 + np.arange(600), 3000 + np.arange(400)] / 250
    recording = spikeloom.open(lfp(theirs(), stored_s).path)
    assert [rows for _, rows in recording.signals[0].segments] == [slice(0, 1000), slice(1010, 1600), slice(1600, 2000)]
    assert "10 of its samples" in told(recording)


def test_units_have_their_columns_regions_and_sound_observed_times(theirs):
    ragged = {"obs_intervals": [[[0, 10.0], [12, np.nan]], [[0, 5.0]]], "peers": [[1, 2], [3]]}
    file = (
        theirs()
        .electrodes()
        .units(*TRAINS, ragged=ragged, electrodes=[5, 0], quality=["good", "noise"], snr=[3, np.nan])
    )
    recording = spikeloom.open(file.path)
    assert [(unit.group, unit.region, list(unit.support), dict(unit.columns)) for unit in recording.units] == [
        ("tt2", "MEC", [(0, 10)], {"peers": "1,2", "quality": "good", "snr": 3}),
        ("tt1", "CA1", [(0, 5)], {"peers": "3", "quality": "noise"}),
    ]
    assert [unit.name for unit in recording.select(units="quality=good").units] == ["0"]


@pytest.mark.parametrize("stored", [SHAPES_V[:2].swapaxes(1, 2), SHAPES_V[:2], 1e6 * SHAPES_V[:2].swapaxes(1, 2)])
def test_mean_waveforms_are_channels_by_samples_in_volts(theirs, stored):
    recording = spikeloom.open(theirs().units(*TRAINS, waveform_mean=stored).path, waveform_rate_hz=3e4)
    np.testing.assert_allclose([unit.mean_waveform_v for unit in recording.units], SHAPES_V[:2])
    assert recording.units[0].waveform_rate_hz == 3e4 and ("microvolts" in told(recording)) == (stored.max() > 1)


def with_singles(file, layout, wires=((0, 1, 2, 3),) * 2):
    file.electrodes()
    if layout == "series":
        order = np.argsort(times_s := np.concatenate(TRAINS))
        data, times_s = np.r_[SHAPES_V[order], SHAPES_V[:1]], np.r_[times_s[order], 9.75]
        file.series("acquisition/snips", data, times_s, "volts", "SpikeEventSeries", electrodes=np.arange(4))
        return file.units(*TRAINS).path
    file.units(*TRAINS, ragged={"electrodes": wires})
    swapped = np.r_[SHAPES_V[:3].swapaxes(0, 1).reshape(-1, 10), SHAPES_V[3:].swapaxes(0, 1).reshape(-1, 10)]
    members = {
        "nested": (SHAPES_V.reshape(-1, 10), [4, 8, 12, 16, 20], [3, 5]),
        "swapped": (swapped, [3, 6, 9, 12, 14, 16, 18, 20], [4, 8]),
        "once": (SHAPES_V, [3, 5]),
    }[layout]
    names = ("waveforms", "waveforms_index", "waveforms_index_index")
    return file.group("units", "Units", **dict(zip(names, members, strict=False))).path


@pytest.mark.parametrize("layout", ["nested", "swapped", "once", "series"])
def test_each_spike_has_its_own_waveform(theirs, layout):
    recording = spikeloom.open(with_singles(theirs(), layout))
    np.testing.assert_allclose(np.concatenate([recording.waveforms(unit) for unit in recording.units]), SHAPES_V)
    assert [group.name for group in recording.groups] == ["tt1"] and "waveform_rate_hz" in told(recording)


def test_a_cluster_has_the_number_in_its_units_name(theirs):
    with_singles(file := theirs(), "series")
    recording = spikeloom.open(file.group("units", "Units", unit_name=["tt1c7", "tt1c3"]).path)
    assert recording.groups[0].clusters.tolist() == [7, 3, 3, 7, 7, 0]
    np.testing.assert_allclose(recording.waveforms(recording.unit("tt1c3")), SHAPES_V[3:])


def test_waveforms_on_different_electrodes_are_not_mixed(theirs):
    recording = spikeloom.open(with_singles(theirs(), "nested", ((0, 1, 2, 3), (1, 0, 2, 3))))
    assert not recording.groups and "only their means" in told(recording)
    np.testing.assert_allclose(recording.units[1].mean_waveform_v, SHAPES_V[3:].mean(axis=0))


def with_series(file):
    strayed_s = np.where(np.arange(1000) == 400, 900, TIMES_S)
    plain = {"kind": "TimeSeries"}
    file.series("processing/behavior/xy", PATH_CM, TIMES_S).units()
    file.series("processing/behavior/pupil", np.sin(TIMES_S), strayed_s, "mm", **plain)
    file.series("processing/behavior/speed", np.full(1000, 0.3), TIMES_S, "m/s", **plain)
    file.series("acquisition/codes", [3, 1, 3, 2], [1.0, 1.1, 4.5, 9.0], "n/a", **plain)
    file.series("acquisition/words", ["go", "stop"], [2.0, 3.0], "n/a", **plain)
    file.series("acquisition/cues", [1, 7], [2.0, 3.0], "n/a", "LabeledEvents", attrs={"labels": ["low", "high"]})
    file.table("acquisition/kinds", "AnnotatedEventsTable", {"event_times": [[5.0, 1.0], [2.0]]}, label=["a", "b"])
    return file.group("acquisition/movie", "ImageSeries").table("analysis/scores", "DynamicTable", score=[1])


def test_other_series_are_variables_or_markers_and_the_rest_is_named(theirs):
    recording = spikeloom.open(with_series(theirs()).path)
    assert {name: (one.unit, len(one)) for name, one in recording.series.items()} == {
        "pupil": ("mm", 999),
        "behavior.speed": ("m/s", 1000),
    }
    assert recording.select(epoch="speed>5").support.duration_s == pytest.approx(20, abs=0.1)
    assert recording.events["codes"].columns["value"].tolist() == [3, 1, 3, 2]
    assert recording.events["words"].columns["value"].tolist() == ["go", "stop"]
    assert recording.events["cues"].columns["label"].tolist() == ["high", ""]
    assert recording.events["kinds"].columns["label"].tolist() == ["a", "b", "a"]
    assert recording.warnings[-1].endswith("/acquisition/movie (ImageSeries), /analysis/scores (DynamicTable).")


def test_an_object_that_departs_from_the_schema_costs_only_itself(theirs):
    file = lfp(theirs(), TIMES_S).units().table("intervals/odd", "TimeIntervals", onset=[1.0])
    with h5py.File(file.path, "r+") as edited:
        del edited["acquisition/lfp/electrodes"].attrs["table"]
    recording = spikeloom.open(file.path)
    assert len(recording.units) == 1 and not recording.signals
    assert "/acquisition/lfp is not read" in told(recording) and "/intervals/odd is not read" in told(recording)


@pytest.mark.slow
def test_a_conversion_keeps_every_part(theirs, tmp_path):
    file = theirs()
    with_singles(file, "nested")
    file.series("processing/behavior/pupil", np.sin(TIMES_S), TIMES_S, "mm", "TimeSeries")
    file.table("intervals/tones", "TimeIntervals", {"tags": [["a"], ["b"]]}, start_time=[1, 2.0], stop_time=[3, 4.0])
    file.series("acquisition/lfp", TIMES_S, np.r_[7, TIMES_S[1:]], "volts", "ElectricalSeries", electrodes=[0])
    before, after = spikeloom.open(file.path), spikeloom.open(spikeloom.convert(file.path, tmp_path / "ours.nwb"))
    changed = {part for part, digest in content_digests(before).items() if content_digests(after)[part] != digest}
    assert not changed and len(after.interval_tables["tones"]) == 2


def linking(theirs):
    raw = lfp(theirs(), TIMES_S).series("processing/behavior/xy", PATH_CM, TIMES_S)
    file = theirs().units()
    with h5py.File(file.path, "r+") as edited:
        edited["acquisition/renamed"] = h5py.ExternalLink(raw.path.name, "/acquisition/lfp")
        edited["processing/behavior"] = h5py.ExternalLink(raw.path.name, "/processing/behavior")
    return file.path, raw.path


def test_linked_objects_are_read_and_a_missing_file_is_named(theirs):
    path, raw = linking(theirs)
    recording = spikeloom.open(path)
    (signal,) = recording.signals
    assert signal.read("renamed.0", signal.segments[0])[-1] == 999 and signal.channels[0].region == "CA1"
    np.testing.assert_array_equal(recording.raw_tracking.positions[:, 0], PATH_CM)
    assert not recording.warnings
    assert raw.name in [file.name for file in spikeloom.open(path, max_gap_s=1)._session.files]
    raw.unlink()
    recording = spikeloom.open(path)
    assert len(recording.units) == 1 and recording.tracking is None and f"{raw}, which is missing" in told(recording)


@pytest.mark.slow
def test_links_hold_in_the_copies_of_analyse_and_batch(theirs, tmp_path):
    path, _ = linking(theirs)
    (config := tmp_path / "c.toml").write_text('analyses = ["rate-map"]')
    (sessions := tmp_path / "list.csv").write_text(f"session\n{path.name}\n")
    cli("analyse", path, "-o", tmp_path / "one", "--config", config, "--no-report")
    cli("batch", sessions, "-o", tmp_path / "many", "--config", config, "--jobs", "1")
    expected = spikeloom.run(path, "rate-map").table
    for folder in ("one", "many"):
        (copy,) = (tmp_path / folder).rglob("*.nwb")
        assert spikeloom.open(copy).result("rate-map").table.equals(expected)


def test_values_in_a_missing_source_of_a_virtual_dataset_are_not_zeros(theirs):
    file = theirs().series("acquisition/xy", PATH_CM, TIMES_S)
    layout = h5py.VirtualLayout(PATH_CM.shape, float)
    layout[:] = h5py.VirtualSource("gone.h5", "xy", PATH_CM.shape)
    with h5py.File(file.path, "r+") as edited:
        del edited["acquisition/xy/data"]
        edited.create_virtual_dataset("acquisition/xy/data", layout)
    recording = spikeloom.open(file.path)
    assert recording.tracking is None and "gone.h5, which is missing" in told(recording)


def compressed(file, name, **options):
    with h5py.File(file.path, "r+") as edited:
        values, attributes = edited[name][()], dict(edited[name].attrs)
        del edited[name]
        edited.create_dataset(name, data=values, **options).attrs.update(attributes)
        return edited[name].id.get_chunk_info(0).filter_mask


@pytest.mark.slow
def test_filters_are_loaded_when_they_are_needed(theirs):
    import hdf5plugin

    plain, packed = (lfp(theirs(), TIMES_S).units(np.repeat(TIMES_S, 4)) for _ in range(2))
    filters = {
        "acquisition/lfp/data": hdf5plugin.Blosc(),
        "acquisition/lfp/timestamps": hdf5plugin.Zstd(),
        "units/spike_times": hdf5plugin.LZ4(),
    }
    assert not any(compressed(packed, name, **kind) for name, kind in filters.items())
    script = """import sys, spikeloom
for path in sys.argv[1:]:
    recording = spikeloom.open(path)
    print(recording.signals[0].samples[-1, 0], len(recording.units[0].times_s), "hdf5plugin" in sys.modules)"""
    done = subprocess.run([sys.executable, "-c", script, plain.path, packed.path], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["999 4000 False", "999 4000 True"]


def test_an_unknown_filter_is_named_and_is_no_damage(theirs):
    file = lfp(theirs(), TIMES_S).units()
    compressed(file, "acquisition/lfp/data", compression=511, allow_unknown_filter=True)
    assert "HDF5 filter number 511" in told(spikeloom.open(file.path))
    compressed(file, "units/spike_times", compression=511, allow_unknown_filter=True)
    with pytest.raises(spikeloom.SpikeloomError, match=r"Cannot read /units/spike_times .* filter number 511"):
        len(spikeloom.open(file.path).units)


@pytest.mark.parametrize(("name", "index"), [("a.nwb", ".zattrs"), ("a.nwb.zarr", ".zattrs"), ("a.zarr", "zarr.json")])
def test_a_zarr_store_is_called_so(tmp_path, name, index):
    (store := tmp_path / name).mkdir()
    (store / index).write_text(json.dumps({"nwb_version": "2.6.0"}))
    for source in (store, tmp_path) if ".nwb" in name else (store,):
        with pytest.raises(spikeloom.SpikeloomError, match=r"stored as Zarr.*hdmf-zarr"):
            spikeloom.open(source)
