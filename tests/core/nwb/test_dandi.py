"""What an archive and a stock reader make of our files."""

from datetime import datetime
from io import BytesIO

import h5py
import numpy as np
import pynwb
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spikeloom
from spikeloom.nwb.layout import LAYOUT_VERSION
from spikeloom.nwb.records import read_record
from spikeloom.nwb.tables import record_table
from spikeloom.nwb.write_table import write_table

TEXTS = st.text('a/[]0%{}:"\\~é 2F', max_size=5)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXTS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=8,
)
GAINS = [1e-6, 2e-6, 1e-6, 4e-6]
# Even to a nanosecond, but not what a start and a rate would give.
TIMES_S = 0.1 + np.arange(500) * 0.02


@given(st.dictionaries(TEXTS, VALUES, max_size=3))
def test_any_record_reads_back_from_rows_without_mappings(record):
    with h5py.File(BytesIO(), "w") as file:
        write_table(file, record_table("record", "", record))
        assert read_record(file["record"]) == {**record, "layout": LAYOUT_VERSION}
        cells = [*file["record/key"].asstr(), *file["record/value"].asstr()]
    assert not any("{" in cell.replace("{}", "") for cell in cells)


@pytest.fixture(scope="module")
def recording():
    rng = np.random.default_rng(0)
    group = spikeloom.SpikeGroup(
        "t1",
        np.sort(rng.uniform(0, 10, 60)),
        clusters=np.arange(60) % 2 + 1,
        waveforms=rng.integers(-100, 100, (60, 4, 8), dtype=np.int8),
        channels=[spikeloom.Channel(f"w{wire}", volts_per_step=gain) for wire, gain in enumerate(GAINS)],
    )
    subject = {"subject_id": "r1", "species": "Rattus norvegicus", "sex": "M", "age": "P90D"}
    return spikeloom.Recording(
        groups=[group],
        units=group.units(),
        tracking=spikeloom.RawTracking(TIMES_S, 50 + np.cumsum(rng.normal(0, 0.3, (500, 2)), axis=0), unit="cm"),
        series={"pupil": spikeloom.Series(TIMES_S, rng.random(500), "mm")},
        metadata=spikeloom.Metadata(subject=subject, time_resolution_s=1e-5, description="{a: b}"),
    )


@pytest.fixture
def written(recording, tmp_path):
    spikeloom.write(recording, tmp_path / "a.nwb")
    return tmp_path / "a.nwb"


def test_pynwb_gives_the_volts_of_wires_that_differ_in_gain(recording, written):
    (group,) = recording.groups
    volts = np.full(group.waveforms.shape, np.nan)
    with pynwb.NWBHDF5IO(written) as io:
        for series in io.read().acquisition.values():
            if isinstance(series, pynwb.ecephys.SpikeEventSeries):
                volts[:, series.electrodes.data[:]] = series.get_data_in_units()
                np.testing.assert_array_equal(series.timestamps, group.times_s)
    np.testing.assert_allclose(volts, group.waveforms[:] * np.array(GAINS)[:, None], rtol=1e-6)
    loaded = spikeloom.open(written).groups[0].waveforms
    np.testing.assert_array_equal(loaded[7:30], group.waveforms[7:30], strict=True)


def test_even_times_are_stored_as_a_rate_and_read_back_to_the_bit(written):
    with pynwb.NWBHDF5IO(written) as io:
        for name in ("speed", "pupil"):
            np.testing.assert_allclose(io.read().processing["behavior"][name].get_timestamps(), TIMES_S, rtol=1e-12)
            assert io.read().processing["behavior"][name].timestamps is None
    loaded = spikeloom.open(written)
    for part in (loaded.tracking, loaded.raw_tracking, loaded.series["pupil"]):
        np.testing.assert_array_equal(part.times_s, TIMES_S)


def test_each_append_adds_its_date(nwb, strangers):
    for label in "ab":
        spikeloom.run(nwb, "count", label=label)
    spikeloom.run(nwb, "count", label="b")
    with h5py.File(nwb) as file:
        dates = [datetime.fromisoformat(date) for date in file["file_create_date"].asstr()]
    assert len(set(dates)) == 3
    assert dates == sorted(dates)


@pytest.mark.slow
def test_the_inspector_finds_no_violation_under_the_profile_of_dandi(written, strangers):
    inspector = pytest.importorskip("nwbinspector")
    for name in ("everything", "split", "rate-map"):
        spikeloom.run(written, name)
    threshold = inspector.Importance.BEST_PRACTICE_VIOLATION
    found = inspector.inspect_nwbfile(written, config=inspector.load_config("dandi"), importance_threshold=threshold)
    assert [(message.location, message.message) for message in found] == []
