import shutil
import warnings
from datetime import UTC, datetime

import h5py
import numpy as np
import pynwb
import pytest

import spikeloom
from helpers import checksum, cli, real, store
from spikeloom import Channel, Events, Intervals, Metadata, RawTracking, Recording, Segment, Signal, SpikeGroup, Trials
from spikeloom.files.digests import input_digests
from spikeloom.model.recording import PARTS


@pytest.fixture(scope="module")
def full():
    rng = np.random.default_rng(0)
    # Each value encodes its place, so that swapped axes would show.
    waveforms = (1000 * np.arange(3)[:, None, None] + 100 * np.arange(4)[:, None] + np.arange(50)).astype(np.int16)
    wires = [Channel(f"w{wire}", volts_per_step=(wire + 1) * 1e-6, region="CA1", inverted=True) for wire in range(4)]
    groups = [
        SpikeGroup("t1", [1.5, 2.5, 3.5], clusters=[0, 2, 2], waveforms=waveforms, channels=wires, rate_hz=48000.0),
        SpikeGroup("t2", [4.25, 7.5], clusters=[1, 5], support=Intervals(0, 8)),
        SpikeGroup("t3", [], waveforms=np.empty((0, 1, 32), np.int8)),
    ]
    frames = np.cumsum(rng.uniform(0.03, 0.036, 280))
    leds = np.cumsum(rng.normal(0, 0.3, (280, 1, 2)), axis=0) + np.array([[0, 0], [5, 0]])
    leds[50:90] = np.nan
    gapped = [Segment(0.5, slice(0, 300)), Segment(6.25, slice(300, 500))]
    channels = [Channel("a", volts_per_step=1e-6), Channel("b", volts_per_step=-2e-6)]
    return Recording(
        name="full",
        units=[*groups[0].units(), *groups[1].units(noise=[0, 1])],
        groups=groups,
        signals=[
            Signal("lfp", rng.integers(-99, 99, (500, 2)).astype(">i2"), 100, channels=channels, segments=gapped),
            Signal("wide/band", rng.normal(size=900), 1000, segments=[Segment(2, slice(0, 900))], kind="wideband"),
        ],
        tracking=RawTracking(frames, leds, unit="pixels", y_down=True, heading_deg=rng.uniform(0, 9, 280)),
        events={"tone": Events([2.0, 1.0], {"pitch_hz": [440, 880], "word": ["µ", "<b>"]})},
        epochs={"run": Intervals([0, 6], [2, 9]), "rest: a/b": Intervals(1, 3)},
        trials=Trials([1, 6], [2, 7], {"side": ["left", "right"], "correct": [True, False]}),
        support=Intervals([0, 6], [5, 10]),
        metadata=Metadata(start_time=datetime(2020, 1, 2, tzinfo=UTC), system="rig", time_resolution_s=1e-4),
    )


@pytest.fixture(scope="module")
def written(full, tmp_path_factory):
    return store(full, tmp_path_factory.mktemp("full") / "full.nwb")


def test_every_part_comes_back(full, written):
    loaded = spikeloom.open(written)
    assert (loaded.name, loaded.metadata) == (full.name, full.metadata)
    parts = [part for part in PARTS if part not in ("name", "metadata", "groups")]
    assert input_digests(loaded, parts) == input_digests(full, parts)
    for before, after in zip(full.groups, loaded.groups, strict=True):
        assert (before.clusters.tolist(), before.support) == (after.clusters.tolist(), after.support)
    np.testing.assert_array_equal(loaded.waveforms(loaded.unit("t1c2")), full.waveforms(full.unit("t1c2")))
    np.testing.assert_array_equal(loaded.signal("lfp").samples, full.signal("lfp").samples)
    np.testing.assert_array_equal(loaded.tracking.bounds_cm, full.tracking.bounds_cm)
    assert not loaded.tracking.scaled


@pytest.mark.slow
def test_plain_pynwb_finds_standard_types_in_their_standard_places(full, written):
    assert pynwb.validate(path=written) == []
    with warnings.catch_warnings(action="error"), pynwb.NWBHDF5IO(written) as io:
        nwb = io.read()
        assert nwb.units["unit_name"][:].tolist() == ["t1c2", "t2c5"]
        assert nwb.units.get_unit_spike_times(0).tolist() == [2.5, 3.5]
        assert nwb.acquisition["t1_waveforms_wire4"].data[2, 0, 41] == 2341
        lfp = nwb.processing["ecephys"]["LFP"]["lfp"]
        assert (lfp.data.dtype, lfp.data.compression) == (np.int16, "gzip")
        np.testing.assert_allclose(lfp.get_data_in_units(), full.signal("lfp").samples[:] * [1e-6, -2e-6])
        assert lfp.timestamps[299:301] == pytest.approx([3.49, 6.25])
        assert nwb.invalid_times.to_dataframe().to_numpy().tolist() == [[5, 6]]
        assert nwb.trials["side"][:].tolist() == ["left", "right"]
        assert nwb.events["tone"]["timestamp"][:].tolist() == [1, 2]
        assert nwb.processing["behavior"]["Position"]["position"].unit == "pixels"
        assert nwb.processing["behavior"]["CompassDirection"]["head_direction"].unit == "degrees"


def test_columns_with_names_that_nwb_forbids_are_kept(tmp_path):
    trials = Trials([0], [1], {"name": ["a"], "left/right": ["l"], "start_time": [7], "start_time_": [8]})
    loaded = spikeloom.open(store(Recording(trials=trials), tmp_path / "a.nwb")).trials
    assert [values[0] for values in loaded.columns.values()] == ["a", "l", 7, 8]
    assert loaded.starts_s.tolist() == [0]


def test_parts_are_read_only_when_used_and_the_file_is_not_held(nwb, raw):
    with spikeloom.open(nwb) as recording:
        samples = recording.signal("eeg").samples
        spikeloom.run(nwb, "rate-map")
        assert set(recording._loaded) == {"signals"}
        assert samples[:5].shape == (5, 1)
        assert list(recording.results) == ["rate-map"]
    spikeloom.convert(raw, nwb, force=True)
    with pytest.raises(spikeloom.SpikeloomError, match="replaced by another file"):
        samples[:5]


def test_a_newer_layout_is_refused(nwb):
    with h5py.File(nwb, "r+") as file:
        record = file["processing/spikeloom/session"]
        record["value"][list(record["key"]).index(b"layout")] = "99"
    assert "Upgrade spikeloom" in cli("info", nwb, status=1).stderr


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_text("hello"), "is not an NWB file"),
        (lambda path: path.write_bytes(b""), "is not an NWB file"),
        (lambda path: path.write_bytes(path.read_bytes()[:90000]), "damaged or incomplete"),
        (lambda path: h5py.File(path, "w").close(), "HDF5 but not NWB"),
        (lambda path: path.unlink(), "No such file"),
    ],
)
def test_a_file_that_is_no_nwb_gets_one_clear_error(nwb, spoil, words):
    spoil(nwb)
    (line,) = cli("run", nwb, "rate-map", status=1).stderr.splitlines()
    assert str(nwb) in line
    assert words in line


@pytest.mark.slow
def test_appending_to_another_tools_file_changes_nothing_that_was_there(strangers, tmp_path):
    source = real("nwb/peyrache-a8604/A8604-211122.nwb")
    path = shutil.copyfile(source, tmp_path / "other.nwb")

    def contents():
        found = {}
        with h5py.File(path) as file:
            file.visititems(
                lambda name, item: found.update({name: (str(dict(item.attrs)), getattr(item, "shape", None))})
            )
            return found | {"/": str(dict(file.attrs))}

    before, faults = contents(), len(pynwb.validate(path=path))
    assert len(spikeloom.run(path, "count").table) == 3
    assert checksum(path) != checksum(source)
    assert (before.pop("file_create_date")[1], contents()["file_create_date"][1]) == ((1,), (2,))
    assert before.items() <= contents().items()
    assert len(pynwb.validate(path=path)) == faults
