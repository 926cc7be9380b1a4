"""Files whose parts lie in other files."""

import shutil

import h5py
import numpy as np
import pynwb
import pytest

import spikeloom
from spikeloom.nwb.links import broken_links
from spikeloom.nwb.transaction import copy_file, reading


@pytest.fixture
def whole(tmp_path):
    rng = np.random.default_rng(0)
    units = [spikeloom.Unit(name, np.sort(rng.uniform(0, 50, 200))) for name in "ab"]
    (tmp_path / "data").mkdir()
    spikeloom.write(spikeloom.Recording(name="rat", units=units), path := tmp_path / "data" / "raw.nwb")
    return path


def linking(whole, *parts):
    path = shutil.copy(whole, whole.with_name("linked.nwb"))
    with h5py.File(path, "r+") as file:
        for part in parts:
            del file[part]
            file[part] = h5py.ExternalLink(whole.name, f"/{part}")
    return path


@pytest.mark.parametrize("part", ["units", "units/obs_intervals", "processing", "processing/spikeloom"])
def test_an_append_leaves_the_linked_file_alone(whole, part):
    expected = spikeloom.run(whole, "isi").table
    before, path = whole.read_bytes(), linking(whole, part)
    spikeloom.run(path, "isi", force=True)
    assert spikeloom.open(path).result("isi").table.equals(expected)
    assert whole.read_bytes() == before


def test_pynwb_sees_both_the_members_of_a_linked_module_and_a_result_added_to_it(whole):
    plugin = spikeloom.run(whole, "isi").provenance.plugin
    path = linking(whole, f"processing/{plugin}")
    assert not spikeloom.open(path).results
    spikeloom.run(path, "isi", label="again")
    with pynwb.NWBHDF5IO(path) as io:
        assert {"isi", "isi@again"} <= set(io.read().processing[plugin].data_interfaces)


def test_a_copy_in_another_folder_keeps_its_links_when_both_are_moved(whole, tmp_path):
    copy_file(linking(whole, "units"), tmp_path / "out" / "deep" / "raw.nwb")
    (tmp_path / "moved").mkdir()
    for folder in ("data", "out"):
        shutil.move(tmp_path / folder, tmp_path / "moved")
    assert [len(unit.times_s) for unit in spikeloom.open(tmp_path / "moved/out/deep/raw.nwb").units] == [200, 200]


@pytest.mark.parametrize("n_parts", [1, 2])
def test_a_copy_keeps_the_values_of_a_virtual_dataset(whole, tmp_path, n_parts):
    with h5py.File(whole, "r+") as file:
        expected = file.create_dataset("samples", data=np.arange(600).reshape(200, 3))[()]
    layout = h5py.VirtualLayout(expected.shape, expected.dtype)
    source = h5py.VirtualSource(whole.name, "samples", expected.shape)
    for rows in [slice(None)] if n_parts == 1 else [slice(100), slice(100, None)]:
        layout[rows] = source if n_parts == 1 else source[rows]
    with h5py.File(path := linking(whole), "r+") as file:
        file.create_virtual_dataset("virtual", layout).attrs["unit"] = "s"
    copy_file(path, tmp_path / "out" / "copy.nwb")
    with reading(tmp_path / "out" / "copy.nwb") as file:
        np.testing.assert_array_equal(file["virtual"], expected)
        assert file["virtual"].attrs["unit"] == "s"


def test_a_missing_target_is_named(whole):
    path = linking(whole, "units/spike_times")
    with reading(path) as file:
        assert broken_links(file) == []
    whole.unlink()
    with pytest.raises(spikeloom.SpikeloomError, match=r"links to units/spike_times in .*raw\.nwb, which is missing"):
        len(spikeloom.open(path).units)


def test_an_append_to_a_module_whose_file_is_missing_names_that_file(whole):
    path = linking(whole)
    with h5py.File(path, "r+") as file:
        file["processing/spiketrain"] = h5py.ExternalLink("gone.nwb", "/processing/spiketrain")
    with pytest.raises(spikeloom.SpikeloomError, match=r"gone\.nwb, which is missing"):
        spikeloom.run(path, "isi")
