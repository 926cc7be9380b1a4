"""What is read once, or only when it is used, is still right and still checked."""

import pickle

import h5py
import numpy as np
import pytest

import spikeloom
from spikeloom.nwb import lazy, write_result
from spikeloom.nwb.handle import Handle
from spikeloom.nwb.store import DamagedResult, Store


@pytest.fixture
def computed(nwb, monkeypatch):
    monkeypatch.setattr(write_result, "_LARGE_BYTES", 1)
    return spikeloom.run(nwb, "rate-map")


def alter(nwb, name):
    with h5py.File(nwb, "r+") as file:
        file[f"processing/spatial/{name}"][0] = 7


def test_a_large_array_is_checked_when_it_is_used_and_a_rerun_repairs_it(nwb, computed):
    alter(nwb, "rate-map.rate_hz/values")
    result = spikeloom.open(nwb).result("rate-map")
    assert result.table.equals(computed.table)
    assert result.arrays["rate_hz"].shape == computed.arrays["rate_hz"].values.shape
    with pytest.raises(DamagedResult):
        result.arrays["rate_hz"].at(unit="t1c1")
    spikeloom.run(nwb, "rate-map")
    assert spikeloom.open(nwb).result("rate-map")._digest() == computed.provenance.digest


def test_all_but_the_large_arrays_is_checked_at_once(nwb, computed):
    alter(nwb, "rate-map/sparsity")
    with pytest.raises(DamagedResult):
        spikeloom.open(nwb).result("rate-map")


def test_a_result_keeps_its_unread_arrays_when_it_is_replaced_or_pickled(nwb, computed):
    held = spikeloom.open(nwb).result("rate-map")
    pickled = pickle.dumps(spikeloom.open(nwb).result("rate-map"))
    spikeloom.run(nwb, "rate-map", bin_cm=7, force=True)
    nwb.unlink()
    assert held._digest() == pickle.loads(pickled)._digest() == computed.provenance.digest


def test_an_unread_array_that_another_process_replaced_says_so(nwb, computed, monkeypatch):
    held = spikeloom.open(nwb).result("rate-map")
    monkeypatch.setattr("spikeloom.nwb.store._unread", {})
    spikeloom.run(nwb, "rate-map", bin_cm=7, force=True)
    with pytest.raises(spikeloom.SpikeloomError, match="replaced while it was in use"):
        np.asarray(held.arrays["rate_hz"])


def test_the_catalogue_follows_the_file_and_not_its_callers(nwb, strangers):
    store = Store(Handle(nwb))
    assert not store.catalogue()
    spikeloom.run(nwb, "split")
    store.catalogue()["split"].parameters["parts"] = 99
    assert store.catalogue()["split"].parameters["parts"] == 2


@pytest.mark.parametrize("kept_bytes", [0, 200, 10**6])
def test_rows_read_through_kept_chunks_are_the_datasets(nwb, monkeypatch, kept_bytes):
    values = np.arange(3 * 103, dtype=">i2").reshape(103, 3)
    with h5py.File(nwb, "r+") as file:
        file.create_dataset("values", data=values, chunks=(10, 2), compression="gzip")
    monkeypatch.setattr(lazy, "_KEPT_BYTES", kept_bytes)
    with (handle := Handle(nwb)).read() as file:
        array = lazy.lazy_dataset(handle, file, "values")
    for start, stop in np.sort(np.random.default_rng(0).integers(0, 110, (40, 2))):
        np.testing.assert_array_equal(block := array[start:stop], values[start:stop])
        block[:] = 0
    assert lazy._recent._n_bytes <= kept_bytes
