"""Files written by released versions, from simulated sessions. They are never made again."""

import gzip
from pathlib import Path

import pynwb
import pytest

import spikeloom
from helpers import cli


@pytest.fixture
def layout1(tmp_path):
    path = tmp_path / "layout1.nwb"
    path.write_bytes(gzip.decompress((Path(__file__).parent / "released" / "layout1.nwb.gz").read_bytes()))
    return path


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
