import numpy as np
import pytest
from raw_sessions import converted, read, refusal, warned

import spikeloom
from helpers import real


@pytest.mark.slow
def test_hc2_has_its_place_cells_without_an_xml(tmp_path):
    recording = converted(real("neuroscope/hc2-ec013.527"), tmp_path / "a.nwb", arena_width_cm=180)
    assert (len(recording.units), round(recording.support.duration_s)) == (37, 1060)
    cells = ["t3c2", "t3c9", "t3c12", "t2c12", "t3c6", "t3c11", "t1c16", "t1c12"]
    assert spikeloom.run(recording, "rate-map", units=cells).table["information_bits_per_spike"].min() > 1


def test_hc3_has_features():
    session = read(real("neuroscope/hc3-ec013.626/ec013.626.fet.8"))
    recording = session.recording
    assert (len(recording.units), len(recording.groups), int(recording.support.duration_s)) == (61, 8, 771)
    assert recording.group("t8").features.shape == (21942, 25)
    assert recording.group("t8").features[0][:3].tolist() == [-165, 59, -21]


@pytest.mark.slow
def test_senzai_lacks_labels_and_has_two_stems(tmp_path):
    folder = real("neuroscope/senzai-stub")
    assert refusal(folder).count("has 9 labels") == 4
    recording = converted(folder, tmp_path / "a.nwb", unsorted_groups=[5, 6, 7, 8])
    assert [len(group.times_s) for group in recording.groups] == [11, *[10] * 7]
    assert [signal.samples.shape for signal in recording.signals] == [(10, 80)] * 2
    assert warned(recording, "11 waveforms of group 1")
    group = recording.group("t3")
    assert np.median(np.asarray(group.waveforms).min(axis=1).argmin(axis=1)) == group.samples_before


def test_buzcode_has_only_ripples():
    recording = read(real("neuroscope/buzcode-20170505")).recording
    assert (len(recording.events["ripples.RO1"]), len(recording.epochs["ripples.RO1_intervals"])) == (3 * 4258, 4258)
    assert next(iter(recording.epochs["ripples.RO1_intervals"])) == (5.6368, 5.6656)
