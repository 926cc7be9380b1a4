"""Seeded damage to each kind of file."""

import numpy as np
import pynwb
import pytest
from axona_trials import messages_of, spoilt

import spikeloom
from spikeloom.simulate import axona
from spikeloom.simulate.cells import UntunedCell
from spikeloom.simulate.session import simulate

# Each file, with those that would be read in its place.
ENDINGS = {
    **dict.fromkeys([".set", ".1", "_1.cut", ".pos", ".eeg", ".egf", ".stm", ".inp"], ()),
    ".clu.1": ("_1.cut",),
    "_1.txt": (".pos",),
    ".bin": (".pos", "_1.txt", ".inp"),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    axona.write_axona(
        simulate({1: [UntunedCell(9)]}, duration_s=5), folder, "a", also=["egf", "stm", "inp", "clu", "txt"]
    )
    frames = {packet: [packet + 1, 9, 20, 20, 1, 1, 2, 0] for packet in range(0, 12, 2)}
    (folder / "a.bin").write_bytes(axona.bin_file(np.ones((36, 64)), frames=frames))
    return {path.name[1:]: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_damaged_file_gives_a_warning_or_a_clear_error(files, tmp_path, ending):
    for other in files.keys() - set(ENDINGS[ending]):
        (tmp_path / f"a{other}").write_bytes(files[other])
    rng = np.random.default_rng(0)
    for trial in range(30):
        truncated = trial % 2 == 1
        (tmp_path / f"a{ending}").write_bytes(spoilt(files[ending], rng, truncate=truncated))
        messages = messages_of(tmp_path)
        # Text that is cut between two lines looks whole.
        assert not truncated or ending in (".set", "_1.txt") or any(f"a{ending}" in message for message in messages)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_what_is_left_of_a_trial_damaged_throughout_is_valid_nwb(files, tmp_path, seed):
    rng = np.random.default_rng(seed)
    for ending, data in files.items():
        if not ending.endswith((".cut", ".clu.1")):
            (tmp_path / f"a{ending}").write_bytes(spoilt(data, rng, truncate=rng.random() < 0.5))
    recording = spikeloom.open(spikeloom.convert(tmp_path, tmp_path / "a.nwb"))
    assert pynwb.validate(path=recording.path) == []
    assert any("are lost" in message or "left out" in message for message in recording.warnings)
