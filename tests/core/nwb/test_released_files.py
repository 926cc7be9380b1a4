"""Files written by released versions, from simulated sessions. They are never made again."""

import gzip
from pathlib import Path

import numpy as np
import pynwb
import pytest

import spikeloom
from helpers import cli


def unpacked(name, folder):
    path = folder / name
    path.write_bytes(gzip.decompress((Path(__file__).parent / "released" / f"{name}.gz").read_bytes()))
    return path


@pytest.fixture
def layout1(tmp_path):
    return unpacked("layout1.nwb", tmp_path)


def test_layout_2_opens_whole_and_takes_appends(tmp_path, strangers):
    recording = spikeloom.open(path := unpacked("layout2.nwb", tmp_path))
    assert recording.metadata.settings == {"a/b": "{c: d}"}
    np.testing.assert_array_equal(recording.groups[0].waveforms[:].ravel(), np.arange(90 * 4 * 8) % 101)
    for part in (recording.tracking, recording.series["pupil"]):
        np.testing.assert_array_equal(part.times_s, 0.1 + np.arange(500) * 0.02)
    assert set(recording.results) == {"split", "count", "everything@a"}
    for name, provenance in recording.results.items():
        assert recording.result(name)._digest() == provenance.digest
    again = spikeloom.run(path, "count", sorting="split", epoch=(1, 9), label="again")
    assert again.provenance.digest == recording.results["count"].digest


@pytest.mark.slow
def test_layout_1_opens_whole(layout1, tmp_path):
    recording = spikeloom.open(layout1)
    assert [len(unit.times_s) for unit in recording.units] == [103, 42]
    assert recording.waveforms(recording.units[0]).max() == pytest.approx(154.297e-6, rel=1e-5)
    assert (len(recording.signal("eeg").samples), recording.raw_tracking.positions.shape) == (3250, (650, 2, 2))
    results = {name: recording.result(name) for name in recording.results}  # each is checked against its digest
    assert list(results) == ["rate-map", "count", "double", "everything@a", "split"]
    assert not any(result.provenance.out_of_date for result in results.values())
    assert results["rate-map"].row(unit="t1c1")["coherence"] == pytest.approx(0.454013, abs=1e-6)
    cli("report", layout1, "-o", tmp_path / "report.html")


@pytest.mark.slow
def test_layout_1_is_reused_and_appended_to_and_its_seeds_still_hold(layout1, strangers):
    stored = spikeloom.run(layout1, "count", sorting="split", epoch=(1, 9))
    assert strangers.calls == []
    again = spikeloom.run(layout1, "count", sorting="split", epoch=(1, 9), label="again")
    assert again.provenance.digest == stored.provenance.digest
    assert pynwb.validate(path=layout1) == []
