import shutil

import numpy as np
import pandas as pd
import pynwb
import pytest

import spikeloom
from helpers import checksum, cli, store
from spikeloom import Field, Result


class Params(spikeloom.Params):
    descending: bool = Field(False, description="Rank the busiest unit first")


@spikeloom.analysis("count", version=1, needs=["units"], columns={"n": "Spikes"})
def count(recording, params: Params, context):
    """Counts spikes."""
    return Result(context.map_units(lambda unit: {"n": len(unit.times_s)}).table)


@spikeloom.study_analysis(
    "rank", version=1, depends=["count"], columns={"rank": "Among all units"}, tables={"total": {"n": "All spikes"}}
)
def rank(members, params: Params, context):
    """Ranks the units of all recordings by their spikes."""
    table = pd.concat([member.results["count"].table.assign(session=member.name) for member in members])
    table["rank"] = table["n"].rank(ascending=not params.descending).astype(int)
    counts = spikeloom.Array(table["n"], {"row": None}, unit="", description="Spikes")
    return Result(table[["session", "unit", "rank"]], tables={"total": [{"n": table["n"].sum()}]}, arrays={"n": counts})


@rank.figure()
def counts(result, axes):
    """Every unit of the study."""
    axes.plot(result.arrays["n"].values)


def recording(name, *sizes):
    return spikeloom.Recording(name=name, units={f"u{n}": np.linspace(0.5, 9.5, size) for n, size in enumerate(sizes)})


@pytest.fixture
def files(install, tmp_path):
    install(count, rank)
    return [store(recording("a", 10, 40), tmp_path / "a.nwb"), store(recording("b", 30, 20, 50), tmp_path / "b.nwb")]


def ranks(path, label=None):
    return spikeloom.open(path).result("rank", label).table["rank"].tolist()


@pytest.mark.slow
def test_a_study_gets_the_whole_and_each_file_its_rows(files, tmp_path):
    cli("study", "rank", *files, "-o", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "rank.csv")
    assert table[["session", "rank"]].values.tolist() == [["a", 1], ["a", 4], ["b", 3], ["b", 2], ["b", 5]]
    assert [ranks(path) for path in files] == [[1, 4], [3, 2, 5]]
    assert spikeloom.open(files[0]).results["rank"].sessions == ("a", "b")
    assert "Every unit of the study." in (tmp_path / "out" / "rank.html").read_text("utf-8")
    assert cli("table", tmp_path / "out" / "rank.nwb", "rank/total").stdout.split() == ["n", "150"]
    assert [pynwb.validate(path=str(path)) for path in (files[0], tmp_path / "out" / "rank.nwb")] == [[], []]
    cli("report", files[0], "-o", tmp_path / "a.html")

    before = list(map(checksum, files))
    cli("study", "rank", tmp_path, "-o", tmp_path / "out")  # the folder now holds the study's own file too
    assert list(map(checksum, files)) == before


def test_a_different_study_is_refused_before_any_file_changes(files, tmp_path):
    spikeloom.study(files[1:], "rank")
    with pytest.raises(spikeloom.SpikeloomError, match=r"b.nwb already holds a different rank .*other recordings"):
        spikeloom.study(files, "rank")
    assert "rank" not in spikeloom.open(files[0]).results
    spikeloom.study(files, "rank", descending=True, label="down")
    spikeloom.study(files[::-1], "rank", force=True)
    assert (ranks(files[1]), ranks(files[1], "down")) == ([3, 2, 5], [3, 4, 1])


def test_files_of_one_name_stay_apart_and_a_file_given_twice_counts_once(files, tmp_path):
    (tmp_path / "day2").mkdir()
    twin = shutil.copy(files[1], tmp_path / "day2" / "a.nwb")
    assert set(spikeloom.study([files[0], twin, twin], "rank").table["session"]) == {"a.nwb", "day2/a.nwb"}


def test_recordings_in_memory_take_the_selection(files):
    result = spikeloom.study([recording("y", 5, 9), recording("x", 7, 1)], "rank", units="u0")
    assert result.table[["session", "unit", "rank"]].values.tolist() == [["x", "u0", 2], ["y", "u0", 1]]


def test_dependencies_with_unlike_parameters_draw_a_warning(files):
    spikeloom.run(files[0], "count", descending=True)
    (warning,) = spikeloom.study(files, "rank").provenance.warnings
    assert "different parameters from file to file" in warning


def test_the_two_kinds_point_to_each_other(files, tmp_path):
    assert "spikeloom study rank" in cli("run", files[0], "rank", status=2).output
    assert "spikeloom run" in cli("study", "count", *files, "-o", tmp_path / "out", status=2).output
    shutil.copy(files[0], tmp_path / "rank.nwb")
    assert "not the result of a study" in cli("study", "rank", *files, "-o", tmp_path, status=2).output


@pytest.mark.slow
def test_a_study_is_reproduced_while_its_files_are_together(files, tmp_path):
    cli("study", "rank", *files, "--units", "u[01]", "-o", tmp_path / "out")
    for path in (files[1], tmp_path / "out" / "rank.nwb"):
        assert "same" in cli("reproduce", path).stdout
    files[0].unlink()
    assert "not where they were: a" in " ".join(cli("reproduce", files[1], status=3).stdout.split())
