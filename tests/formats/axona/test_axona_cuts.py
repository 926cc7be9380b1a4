"""Which file labels the spikes, combined cuts, and folders of several trials."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from axona_trials import content, folder_of, read, warned
from hypothesis import given, settings
from hypothesis import strategies as st

from spikeloom import SpikeloomError, UsageError
from spikeloom.registry.discovery import installed
from spikeloom.simulate import axona


def tetrode(count):
    return axona.tetrode_file(np.arange(1, count + 1) * 960, np.ones((count, 4, 50)))


def labels_of(path, **options):
    return read(path, **options).recording.groups[0].clusters.tolist()


def test_a_cut_is_preferred_to_a_clu_and_the_choice_is_recorded(tmp_path_factory):
    files = {"a.1": tetrode(4), "a_1.cut": axona.cut_file(np.array([7, 7, 0, 7])), "a.CLU.1": b"9\n1\n2\n0\n3\n"}
    folder = folder_of(tmp_path_factory, files)
    assert labels_of(folder / "a.CLU.1") == [7, 7, 0, 7]
    assert "Other cuts of tetrode 1, not used: a.CLU.1." in read(folder).notes
    assert labels_of(folder, prefer_clu=True) == [0, 1, 0, 2]
    (folder / "a_1.cut").unlink()
    session = read(folder)
    assert [unit.name for unit in session.recording.units] == ["t1c1", "t1c2"]
    assert [path.name for path in session.files] == ["a.1", "a.CLU.1"]
    for text, words in ((b"1\n2\n1\n3\n", "labels 3 spikes"), (b"", "is empty"), (b"2\n1\n-1\n1\n1\n", "'-1' where")):
        (folder / "a.CLU.1").write_bytes(text)
        with pytest.raises(SpikeloomError, match=words):
            read(folder)


def test_labels_may_exceed_the_preamble_and_rows_may_have_any_length(raw, simulated):
    clean, labels = content(raw), simulated.tetrodes[1].clusters
    (raw / "rat.1_1.cut").write_text(
        f"n_clusters: 1\nExact_cut_for:  spikes: {len(labels)}\n{' '.join(map(str, labels))}"
    )
    assert content(raw) == clean


@settings(max_examples=20)
@given(
    st.lists(st.lists(st.integers(0, 30), min_size=1, max_size=30), min_size=2, max_size=3),
    st.permutations(["a", "b.2", "c_1"]),
    st.sampled_from(["a", "amf", "a+b", "all"]),
)
def test_each_trial_gets_its_share_of_a_combined_cut_of_any_name(tmp_path_factory, shares, stems, name):
    trials = dict(zip(stems, shares, strict=False))
    files = {f"{stem}.4": tetrode(len(share)) for stem, share in trials.items()}
    folder = folder_of(tmp_path_factory, files | {f"{name}_4.cut": axona.cut_file(np.concatenate(shares), *trials)})
    assert {stem: labels_of(folder / f"{stem}.4") for stem in trials} == trials


@pytest.fixture
def combined(tmp_path_factory):
    cut = axona.cut_file(np.array([1, 1, 2, 3, 4]), "D:\\rat\\B.set", " a")
    return folder_of(tmp_path_factory, {"a.1": tetrode(3), "b.1": tetrode(2), "joint_1.cut": cut})


def test_a_trials_own_cut_comes_first_and_a_combined_one_can_be_chosen(combined):
    assert warned(read(combined / "a.1"), "joint_1.cut is used")
    with pytest.raises(UsageError, match="holds 2 sessions"):
        read(combined / "joint_1.cut")
    shutil.copy(combined / "joint_1.cut", combined / "other_1.cut")
    with pytest.raises(UsageError, match="cut_stem=joint"):
        read(combined / "a.1")
    (combined / "a_1.cut").write_bytes(axona.cut_file(np.array([9, 9, 9]), "a"))
    assert (labels_of(combined / "a.1"), labels_of(combined / "a.1", cut_stem="joint")) == ([9, 9, 9], [2, 3, 4])
    for options in ({"cut_stem": "absent"}, {"cut_stem": "joint", "prefer_clu": True}):
        with pytest.raises(UsageError, match="cut_stem"):
            read(combined / "a.1", **options)


def test_a_truncated_trial_does_not_shift_the_labels_of_the_next(combined):
    (combined / "b.1").write_bytes(tetrode(2)[:-100])
    assert (labels_of(combined / "a.1"), labels_of(combined / "b.1")) == ([2, 3, 4], [1])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: (folder / "b.1").unlink(), r"B\.1, but it is not in the folder"),
        (lambda folder: (folder / "b.1").write_bytes(b""), "it is empty"),
        (lambda folder: (folder / "b.1").write_bytes(tetrode(3)), r"5 labels, but those trials hold 3 \+ 3"),
        (
            lambda folder: (folder / "a_1.cut").write_bytes(axona.cut_file(np.ones(5, int), "b", "c")),
            "must name a once",
        ),
    ],
)
def test_a_combined_cut_that_does_not_add_up_is_an_error(combined, spoil, words):
    spoil(combined)
    with pytest.raises(SpikeloomError, match=words):
        read(combined / "a.1")


def test_a_large_folder_is_listed_with_one_look_at_each_trial(tmp_path, monkeypatch):
    files = {
        ".set": b"trial_date \r\nrawRate 48000",
        ".1": tetrode(1),
        "_1.cut": axona.cut_file(np.ones(1, int)),
        ".fet.1": b"1",
    }
    for number in range(200):
        for ending, data in files.items():
            (tmp_path / f"r{number:03}{ending}").write_bytes(data)
    opened, plain_open, reader = [], Path.open, installed().reader("axona")
    monkeypatch.setattr(Path, "open", lambda path, *more: opened.append(path) or plain_open(path, *more))
    assert (reader.confidence(tmp_path), len(opened)) == (0.9, 1)
    assert (reader.sessions(tmp_path), len(opened)) == (sorted(tmp_path.glob("*.set")), 201)
    assert (reader.sessions(tmp_path / "r007_1.cut"), len(opened)) == ([tmp_path / "r007.set"], 202)


def test_other_systems_files_of_the_same_extensions_are_not_claimed(tmp_path):
    for name in ("a.eeg", "a.pos", "a.set", "a.bin", "a.clu.1", "a.res.1", "a.inp"):
        (tmp_path / name).write_bytes(b"MATLAB 5.0\n12\n\x80\x00")
    assert {installed().reader("axona").confidence(path) for path in (tmp_path, *tmp_path.iterdir())} == {0}
