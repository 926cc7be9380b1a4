from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spikeloom
from helpers import cli, real, store
from spikeloom import Intervals, Metadata, Recording
from spikeloom.plugins.sorting._matching.linking import cells_of, one_to_one
from spikeloom.simulate.tetrode import Conditions, Tissue

CONDITIONS = Conditions(duration_s=90, n_cells=(4, 4), rates_hz=(3, 6), drift=0.1)


def session(name, group, start_s=0, stop_s=1e9, labels=None, subject="", **changes):
    group = Recording(groups=[group]).select(epoch=Intervals(start_s, stop_s)).groups[0]
    group = replace(group, clusters=group.clusters if labels is None else np.array(labels)[group.clusters], **changes)
    return Recording(name=name, groups=[group], units=group.units(), metadata=Metadata(subject={"subject_id": subject}))


@pytest.fixture(scope="module")
def group():
    return Tissue(CONDITIONS, seed=1).snippets()


@pytest.mark.slow
def test_cells_are_followed_through_new_names_and_gains_and_some_have_no_match(group, tmp_path):
    louder = {
        "waveforms": np.asarray(group.waveforms)[group.times_s >= 60] * 2,
        "channels": [replace(channel, volts_per_step=channel.volts_per_step / 2) for channel in group.channels],
    }
    sessions = [
        session("a", group, 0, 30, [0, 1, 2, 3, 0]),
        session("b", group, 30, 60, [0, 9, 0, 7, 5]),
        session("c", group, 60, 90, [0, 2, 0, 1, 0], **louder),
    ]
    files = [store(recording, tmp_path / f"{recording.name}.nwb") for recording in sessions]
    cli("study", "match-units", *files, "-o", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "match-units.csv")
    cells = (table["session"] + table["unit"].str[2:]).groupby(table["cell"]).agg(" ".join).tolist()
    assert cells == ["ac1 bc9 cc2", "ac2", "ac3 bc7 cc1", "bc5"]
    assert table["is_matched"].tolist() == (table["n_sessions"] == 3).tolist()
    matched, single = table[table["is_matched"]], table[~table["is_matched"]]
    for measure in ("bhattacharyya_coefficient", "chi_square_similarity"):
        assert matched[measure].min() > single[measure].max()
    assert "a colour per session" in (tmp_path / "out" / "match-units.html").read_text("utf-8")
    assert spikeloom.open(files[1]).result("match-units").table["cell"].tolist() == [4, 3, 1]


def test_other_cells_tetrodes_and_animals_do_not_match(group):
    others = [
        session("b", Tissue(CONDITIONS, seed=2).snippets()),
        session("b", replace(group, name="t2")),
        session("b", group, subject="another rat"),
    ]
    for other in others:
        table = spikeloom.study([session("a", group, subject="rat"), other], "match-units").table
        assert (table["is_matched"].any(), table["cell"].nunique()) == (False, 8)


def test_pairs_are_one_to_one_and_a_cell_has_one_unit_per_session():
    assert one_to_one(np.array([[0.1, 0.9], [0.8, 5.0], [np.inf, np.inf]]), 1.0) == [(0, 0)]
    assert one_to_one(np.array([[0.1, 0.2], [0.2, 5.0]]), 1.0) == [(0, 1), (1, 0)]
    assert cells_of("aabc", [(0.3, 1, 3), (0.1, 0, 2), (0.2, 2, 3)]) == [1, 2, 1, 1]


@pytest.mark.slow
def test_real_halves_match_and_real_tetrodes_do_not(tmp_path):
    groups = spikeloom.open(spikeloom.convert(real("axona/barry-r1838"), tmp_path / "a.nwb")).groups
    for group in groups:
        table = spikeloom.study([session("a", group, 0, 600), session("b", group, 600)], "match-units").table
        assert table["is_matched"].all()
        assert table["unit"].tolist() == table["nearest_unit"].tolist()
    disguised = [session(group.name, replace(group, name="t1")) for group in groups]
    assert not spikeloom.study(disguised, "match-units").table["is_matched"].any()
