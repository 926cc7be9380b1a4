import csv
import io

import numpy as np
import pytest
from axona_trials import folder_of, read
from defusedxml.ElementTree import fromstring
from hypothesis import given, settings
from hypothesis import strategies as st

import spikeloom
from helpers import cli, store
from spikeloom import Channel, Events, Intervals, Metadata, RawTracking, Recording, SpikeGroup, Trials, Unit
from spikeloom.registry.discovery import installed
from spikeloom.simulate import axona

few = settings(max_examples=25)


def export(recording, target, *, sorting=None, conversion_warnings=()):
    told = []
    context = spikeloom.ExportContext(
        results={}, sorting=sorting, warn=told.append, conversion_warnings=conversion_warnings
    )
    return installed().exporter(target).files(recording, context), " ".join(told)


def numbers(data):
    return [int(word) for word in data.rpartition(b"spikes:")[2].split()]


def sorted_session(labels, noise=(0,), system="Axona", name="t2"):
    group = SpikeGroup(name, np.arange(1, len(labels) + 1) / 1000, clusters=labels)
    return Recording(name="a", groups=[group], units=group.units(noise), metadata=Metadata(system=system))


@few
@given(st.lists(st.tuples(st.integers(1, 50), st.integers(0, 40), st.booleans()), max_size=40))
def test_a_cut_follows_the_tetrode_file_even_where_spikes_were_sorted_or_dropped(tmp_path_factory, records):
    ticks, labels, garbled = np.array([(9, 3, 0), *records]).T
    data = bytearray(axona.tetrode_file(ticks, np.ones((len(ticks), 4, 50))))
    for row in np.flatnonzero(garbled):
        data[data.index(b"data_start") + 10 + 216 * row] = 1
    folder = folder_of(tmp_path_factory, {"a,b.6": data, "a,b_6.cut": axona.cut_file(labels)})
    before = read(folder).recording
    files, told = export(before, "cut")
    assert numbers(files["a,b_6.cut"]) == [len(labels), *np.where(garbled, 0, labels)]
    assert bool(told) == garbled.any()
    (folder / "a,b_6.cut").write_bytes(files["a,b_6.cut"])
    assert read(folder).recording.group("t6").clusters.tolist() == before.group("t6").clusters.tolist()


def test_a_stored_sorting_goes_back_to_the_raw_files(raw, tmp_path, strangers):
    data = bytearray((raw / "rat.1.3").read_bytes())
    start = data.index(b"data_start") + 10
    data[start : start + 432] = data[start + 216 : start + 432] + data[start : start + 216]
    data[start + 216 * 4] = 1
    (raw / "rat.1.3").write_bytes(data)
    nwb = spikeloom.convert(raw, tmp_path / "a.nwb")
    spikeloom.run(nwb, "split", parts=3)
    assert (
        "already holds a different"
        in cli("export", nwb, "--to", "cut", "--sorting", "split", "-o", raw, status=1).stderr
    )
    cli("export", nwb, "--to", "cut", "--sorting", "split", "-o", raw, "--force")
    assert numbers((raw / "rat.1_3.cut").read_bytes())[1:8] == [2, 1, 3, 1, 0, 2, 3]
    stored = spikeloom.open(nwb).result("split").sorting.units
    for unit, expected in zip(read(raw).recording.units, stored, strict=True):
        assert (unit.name, unit.times_s.tolist()) == (expected.name, expected.times_s.tolist())
    told = cli("export", nwb, "--to", "clu", "--sorting", "split", "-o", tmp_path / "clu").stderr
    assert ("t1c3 is t1c4" in told, "Spikes of t3 were dropped or reordered" in told) == (True, True)
    # KlustaKwik's convention is the same, so the labels also fit the untouched tetrode file.
    (tmp_path / "clu" / "rat.1.clu.1").rename(raw / "rat.1.clu.1")
    assert (
        read(raw, prefer_clu=True).recording.group("t1").clusters.tolist()
        == read(raw).recording.group("t1").clusters.tolist()
    )


def test_a_file_that_does_not_say_which_spikes_were_dropped_is_refused():
    old = ("a.2: 1 of 4 spike records are garbled or blank, and are left out.",)
    with pytest.raises(spikeloom.SpikeloomError, match="Convert the trial again"):
        export(sorted_session([1, 1, 2]), "cut", conversion_warnings=old)
    assert export(sorted_session([1, 1, 2], name="t12"), "cut", conversion_warnings=old)[1] == ""


@pytest.mark.parametrize(
    ("session", "sorting", "cut", "clu", "told_of_cut", "told_of_clu"),
    [
        (sorted_session([0, 1, 2, 5]), None, [0, 1, 2, 5], [1, 2, 3, 6], "", "t2c1 is t2c2"),
        (sorted_session([0, 1, 2, 5], (0, 1), "Neurosuite"), None, [0, 0, 2, 5], [0, 1, 2, 5], "0: t2c1", ""),
        (sorted_session([0, 1, 2, 5], (0,), "Neurosuite"), None, [0, 1, 2, 5], [0, 6, 2, 5], "", "t2c1 is t2c6"),
        (sorted_session([0, 1, 2, 5], (0,), "Neurosuite"), "sort", [0, 1, 2, 5], [1, 2, 3, 6], "", "t2c5 is t2c6"),
        (sorted_session([-1, 0, 1, 300], (-1,)), None, [0, 301, 1, 300], [1, 302, 2, 301], "t2c0 is t2c301", "t2c0 is"),
    ],
)
def test_no_unit_becomes_noise_and_renumbering_is_told(session, sorting, cut, clu, told_of_cut, told_of_clu):
    files, told = export(session, "cut", sorting=sorting)
    assert (numbers(files["a_2.cut"])[1:], told_of_cut in told, bool(told)) == (cut, True, bool(told_of_cut))
    files, told = export(session, "clu", sorting=sorting)
    assert (numbers(files["a.clu.2"]), told_of_clu in told, "other numbers" in told) == (
        [4, *clu],
        True,
        bool(told_of_clu),
    )


def test_units_without_a_tetrode_file_are_named_or_refused_by_cut():
    session = sorted_session([1, 2])
    loose = [Unit("t2c7", [0.5], group="t2", cluster=7), Unit("x", [0.25])]
    with pytest.raises(spikeloom.SpikeloomError, match="--to clu"):
        export(Recording(units=loose), "cut")
    mixed = Recording(name="a", groups=session.groups, units=[*session.units, *loose], metadata=session.metadata)
    assert "no cut holds them: t2c7, x" in export(mixed, "cut")[1]
    files, told = export(mixed, "clu")
    assert (numbers(files["a.clu.3"]), numbers(files["a.res.4"]), "t2c7 is t3c8; x is t4c2" in told) == (
        [1, 8],
        [5000],
        True,
    )


def test_mclust_units_get_a_cut_only_with_their_spike_file():
    with pytest.raises(spikeloom.SpikeloomError, match="read without one"):
        export(sorted_session([1, 2], system="Neuralynx"), "cut")
    rows = {"file_rows": [2, 2, 0], "n_file_rows": 3}
    group = SpikeGroup("t1", [0.1, 0.1, 0.2], clusters=[4, 3, 3], waveforms=np.ones((3, 1, 2)), **rows)
    files, told = export(Recording(name="a", groups=[group], units=group.units()), "cut")
    assert (numbers(files["a_1.cut"]), "1 spikes of t1 belong to several" in told) == ([3, 3, 0, 4], True)


NAMES = st.sampled_from(["0", "1", "t1c0", "t1c1", "t1c2", "T1C2", "t5c1", "t0c3", "<a&b>", "=1+1", "-x", 'é;,"y"'])
TRAINS = st.dictionaries(
    NAMES, st.lists(st.integers(0, 10**8), min_size=1, max_size=8).map(sorted), min_size=1, max_size=5
)


@few
@given(TRAINS, st.sampled_from([20000, 30000, 10**6]))
def test_units_of_a_table_come_back_through_neurosuite(tmp_path_factory, trains, rate_hz):
    files, _ = export(
        Recording(name="a.b", units={name: np.array(train) / rate_hz for name, train in trains.items()}), "clu"
    )
    back = read(folder_of(tmp_path_factory, files)).recording
    entries = fromstring(files["a.b.xml"]).iter("unit")
    called = {entry.findtext("notes"): f"t{entry.findtext('group')}c{entry.findtext('cluster')}" for entry in entries}
    assert len(back.units) == len(trains)
    for name, train in trains.items():
        np.testing.assert_allclose(back.unit(called[name]).times_s, np.array(train) / rate_hz, atol=1e-7, rtol=0)


def test_waveforms_come_back_through_neurosuite_in_volts(raw, tmp_path_factory):
    before = read(raw).recording
    files, told = export(before, "clu")
    after = read(folder_of(tmp_path_factory, files)).recording
    assert ([unit.name for unit in after.units], "sampled at 48000 Hz" in told) == (["t1c2", "t1c3", "t3c2"], True)
    for old, new in zip(before.groups, after.groups, strict=True):
        assert (new.name, new.times_s.tolist(), new.samples_before) == (old.name, old.times_s.tolist(), 10)
        np.testing.assert_allclose(new.read(slice(None)), old.read(slice(None)), atol=5e-9, rtol=0)
    features = np.loadtxt(io.BytesIO(files["rat.1.fet.1"]), skiprows=1)
    steps = after.group("t1").waveforms[:][:, 2].astype(float)
    spreads = np.linalg.svd(steps - steps.mean(axis=0), compute_uv=False)[:3]
    np.testing.assert_allclose(np.linalg.norm(features[:, 6:9], axis=0), spreads, rtol=1e-3)
    assert (files["rat.1.fet.1"][:3], features[:, -1].tolist()) == (b"13\n", numbers(files["rat.1.res.1"]))
    # A Neurosuite session's own files come out as they went in.
    again, told = export(after, "clu")
    assert ({name for name in files if files[name] != again[name]}, told) == ({"rat.1.xml"}, "")


def test_odd_times_and_unknown_volts_are_told():
    group = SpikeGroup(
        "probe", [-0.5, np.pi], waveforms=np.full((2, 1, 4), 7), channels=[Channel("a", volts_per_step=np.nan)]
    )
    files, told = export(Recording(name="a", groups=[group], units={"silent": []}), "clu")
    assert (numbers(files["a.res.1"]), set(np.frombuffer(files["a.spk.1"], "<i2"))) == ([500000, 4141593], {7})
    for words in ("1 s were added", "rounded to microseconds", "volts of probe are unknown", "holds them: silent"):
        assert words in told


@pytest.mark.parametrize("target", ["cut", "clu", "csv"])
def test_nothing_to_export_is_an_error(target):
    with pytest.raises(spikeloom.SpikeloomError, match="It has no"):
        export(Recording(signals=[spikeloom.Signal("lfp", np.zeros(9), 250)]), target)


@few
@given(TRAINS, NAMES, st.floats(-1e3, 1e3))
def test_tables_come_back_exactly_and_hold_no_formula(tmp_path_factory, trains, text, start_s):
    points = np.column_stack([np.arange(40) / 3, np.arange(40) / -7])
    points[:5] = np.nan
    before = Recording(
        name="a",
        units={name: start_s + np.array(train) / 3e6 for name, train in trains.items()},
        tracking=RawTracking(start_s + np.arange(40) / 30, points, heading_deg=np.arange(40.0)),
        events={
            f"{text} on": Events([start_s], {"time (s)": [4], f"{text}!": ["@a"]}),
            "off": [start_s + 1, start_s + 2],
        },
        epochs={f"{text} run": Intervals([start_s, start_s + 2], [start_s + 1, start_s + 3])},
        trials=Trials([start_s], [start_s + 0.1], {"kind": [f"{text} x"], "dose": [-2.5]}),
    )
    files, _ = export(before, "csv")
    cells = [cell for data in files.values() for row in csv.reader(io.StringIO(data.decode())) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "@", "-x"))]
    folder = folder_of(tmp_path_factory, files)
    tables = {kind: folder / f"a_{kind}.csv" for kind in ("position", "trials", "epochs", "events")}
    after = read(folder / "a_spikes.csv", **tables).recording
    for part in (lambda r: {unit.name: unit for unit in r.units}, lambda r: r.events):
        assert {k: v.times_s.tolist() for k, v in part(after).items()} == {
            k: v.times_s.tolist() for k, v in part(before).items()
        }
    assert dict(after.epochs) == dict(before.epochs)
    assert {name: values.tolist() for name, values in after.trials.columns.items()} == {
        "kind": [f"{text} x"],
        "dose": [-2.5],
    }
    assert after.events[f"{text} on"].columns["own_time (s)"].tolist() == [4]
    np.testing.assert_array_equal(after.raw_tracking.positions[:, 0, 1], before.tracking.y_cm)
    np.testing.assert_array_equal(after.raw_tracking.heading_deg, before.tracking.heading_deg)
    assert files["a_position.csv"].split(b"\r\n")[1].endswith(b",,,")


def test_the_command_warns_of_pixels_and_keeps_files_in_their_folder(tmp_path):
    tracking = RawTracking([0, 0.1, 0.2], [[1, 2]] * 3, unit="pixels")
    nwb = store(Recording(name="../a", units={"1": [0.1]}, tracking=tracking), tmp_path / "a.nwb")
    assert "camera pixels" in cli("export", nwb, "--to", "csv", "-o", tmp_path / "out").stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["_a_position.csv", "_a_spikes.csv"]
    assert (tmp_path / "out" / "_a_spikes.csv").read_text() == "unit,time_s\n1,0.1\n"
