"""Recordings of other labs. The expected counts and cells are those of the notes that come with them."""

import re

import numpy as np
import pandas as pd
import pynwb
import pytest
from axona_trials import read
from nwbinspector import Importance, inspect_nwbfile
from scipy.signal import welch

import spikeloom
from helpers import cli, real
from spikeloom.formats.axona._cut import read_clu, read_cut


def critical_findings(path):
    findings = inspect_nwbfile(path, importance_threshold=Importance.CRITICAL)
    return [finding for finding in findings if not finding.check_function_name.startswith("check_subject")]


@pytest.fixture(scope="module")
def barry(tmp_path_factory):
    out = tmp_path_factory.mktemp("barry")
    cli("analyse", real("axona/barry-r1838"), "-o", out, "--analyses", "rate-map")
    return out


@pytest.mark.slow
def test_the_place_cells_of_barry_are_found(barry):
    information = pd.read_csv(barry / "units.csv", index_col="unit")["information_bits_per_spike"]
    assert len(information) == 13
    assert information[information > 0.7].to_dict() == pytest.approx({"t7c2": 1.2, "t7c4": 1.8, "t7c5": 1.8}, abs=0.15)


@pytest.mark.slow
def test_barry_is_valid_nwb_and_opens_in_pynapple(barry):
    import pynapple

    path = barry / "83812141.nwb"
    assert (pynwb.validate(path=path), critical_findings(path)) == ([], [])
    data = pynapple.load_file(str(path))
    loaded = {key: data[key] for key in data}
    assert list(loaded["units"]["unit_name"]) == [unit.name for unit in spikeloom.open(path).units]
    assert (loaded["position"].shape, loaded["eeg"].shape) == ((60050, 2), (300250, 1))
    data.close()


@pytest.mark.slow
def test_barrys_theta_and_tracking(barry):
    recording = spikeloom.open(barry / "83812141.nwb")
    eeg = recording.select().signal("eeg")
    frequencies, power = welch(eeg.read("eeg", *eeg.segments), eeg.rate_hz, nperseg=1000)
    assert frequencies[np.argmax(power * (frequencies > 5))] == 9.25
    assert recording.tracking.tracked.mean() > 0.98
    (bearing,) = re.findall(r"led_bearing_deg=(\d+)", " ".join(recording.warnings))
    assert int(bearing) == pytest.approx(83, abs=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "n_units", "n_spikes", "duration_s"),
    [
        ("hayman-m851", 10, 52877, 2401),
        ("hayman-m845", 0, 0, 2401),
        ("fyhn-combined/DVH_2012101525.set", 8, 3386 + 10287, 402),
        ("fyhn-combined/DVH_2012101527_8.cut", 5, 1580 + 7044, 203),
        ("fyhn-semi-old/1059_2012092708.2", 4, 4984, 420),
        ("hussaini-180s", 0, 50448, 180),
        ("hussaini-multimodal", 0, 440, 1.2),
        ("hussaini-raw", 0, 0, 0.012),
    ],
)
def test_every_session_goes_the_whole_way(tmp_path, source, n_units, n_spikes, duration_s):
    cli("analyse", real(f"axona/{source}"), "-o", tmp_path, "--analyses", "isi")
    (path,) = tmp_path.glob("*.nwb")
    recording = spikeloom.open(path)
    assert len(pd.read_csv(tmp_path / "units.csv")) == len(recording.units) == n_units
    assert sum(len(group.times_s) for group in recording.groups) == n_spikes
    assert duration_s - 1.01 <= recording.support.duration_s <= duration_s
    assert (pynwb.validate(path=path), critical_findings(path)) == ([], [])


@pytest.mark.parametrize("source", ["hayman-m851", "hayman-m845"])
def test_haymans_pulses(source):
    pulses = read(real(f"axona/{source}")).recording.events["stimulus"]
    assert (len(pulses), set(pulses.columns["width_s"])) == (8000, {0.01})
    assert pulses.times_s[[0, -1]] == pytest.approx([600, 1800], abs=0.1)


def test_a_real_clu_is_its_cut_plus_one_before_curation():
    folder = real("axona/hayman-m845")
    clu, cut = read_clu(folder / "M845_140919t1rh.clu.1"), read_cut(folder / "M845_140919t1rh_1.cut")
    np.testing.assert_array_equal(clu.labels.clip(max=3), cut.labels)  # the last two clusters were merged in TINT


def test_the_signal_of_a_real_raw_file_lies_in_the_tetrodes_that_were_on():
    recording = read(real("axona/hussaini-raw"), raw_tetrodes=list(range(1, 17))).recording
    spreads = recording.signal("raw").samples[:].std(axis=0)
    assert (len(recording.signal("raw").samples), dict(recording.events)) == (576, {})
    assert spreads[:16].min() > spreads[16:].max()
