"""From unsorted files to a report, out to the labs' tools, and back."""

import numpy as np
import pandas as pd
import pynwb
import pytest

import spikeloom
from helpers import cli, store
from spikeloom import Metadata, Recording, SpikeGroup


def labels(path, sorting, group="t1"):
    return spikeloom.open(path).result(sorting).sorting.clusters[group]


@pytest.mark.slow
def test_a_sorting_goes_out_is_corrected_and_comes_back_beside_the_others(nwb, tmp_path):
    own = spikeloom.open(nwb).group("t1").clusters
    cli("run", nwb, "sort")
    automatic = labels(nwb, "sort")
    for kind in ("cut", "clu"):
        cli("export", nwb, "--to", kind, "--sorting", "sort", "-o", tmp_path / kind)
    cli("run", nwb, "import-sorting", "--set", f"cuts={tmp_path / 'clu' / 'rat.1.clu.1'}", "--label", "same")
    assert np.array_equal(spikeloom.open(nwb).result("import-sorting", "same").sorting.clusters["t1"], automatic)

    cut = tmp_path / "cut" / "rat.1_1.cut"
    head, mark, tail = cut.read_text().rpartition(f"spikes: {len(own)}")
    cut.write_text(head + mark + tail.replace("2", "7"))
    cli("run", nwb, "import-sorting", "--set", f"cuts={cut}", "--sorting", "sort")
    assert np.array_equal(labels(nwb, "import-sorting"), np.where(automatic == 2, 7, automatic))
    assert np.array_equal(labels(nwb, "import-sorting", "t3"), labels(nwb, "sort", "t3"))
    assert np.array_equal(spikeloom.open(nwb).group("t1").clusters, own)

    table = spikeloom.run(nwb, "cluster-quality", sorting="import-sorting", compare_with="original").table
    agreeing = table[table["agreement"] > 0.97]
    assert sorted(agreeing["partner"]) == ["t1c1", "t1c2", "t3c1"]
    assert "t1c7" in set(agreeing["unit"])
    cli("report", nwb, "-o", tmp_path / "a.html", "--figures", "all")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert all(caption in page for caption in ("a coloured part for each unit", "spikes in red", "each of the other"))
    assert pynwb.validate(path=str(nwb)) == []


@pytest.mark.slow
def test_analyse_sorts_a_session_that_has_no_units(raw, tmp_path):
    for file in [*raw.glob("*.cut"), *raw.glob("*.eeg*"), *raw.glob("*.1.1")]:
        file.unlink()
    cli("analyse", raw, "-o", tmp_path / "out")
    units = pd.read_csv(tmp_path / "out" / "units.csv")
    assert units["unit"][0] == "t3c1"
    assert units["mean_rate_hz"][0] == pytest.approx(2, rel=0.3)
    assert "are automatic" in (tmp_path / "out" / "report.html").read_text("utf-8")


def imported(path, system="Axona", **options):
    group = SpikeGroup("t2", [3.0, 1.0, 2.0], clusters=[2, 1, 3], file_rows=[0, 2, 3], n_file_rows=4)
    recording = Recording(groups=[group], metadata=Metadata(system=system))
    return spikeloom.run(recording, "import-sorting", cuts=[path], **options).sorting.clusters["t2"].tolist()


def test_labels_follow_the_records_of_the_file(tmp_path):
    cut, clu = tmp_path / "a_2.CUT", tmp_path / "a.clu.2"
    cut.write_bytes("n_clusters: 9\r\nExact_cut_for: ä spikes: 4\r\n 5 6\r\n 7 0\r\n".encode("utf-16"))
    assert imported(cut) == [7, 0, 5]
    assert imported(cut, epoch="2.5:") == [0, 0, 5]
    clu.write_text("3\n5\n6\n1\n0\n")
    assert imported(clu) == [0, 0, 4]
    clu.write_text("3\n1\n3\n2\n")
    (tmp_path / "a.res.2").write_text("1\n2\n3\n")
    assert imported(clu) == [0, 2, 1]
    assert imported(clu, "Neurosuite") == [0, 3, 2]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a_2.cut", "Exact_cut_for: a spikes: 4\n1 2 3", "labels 3 spikes, but t2 was read with 4"),
        ("a_2.cut", "1 2 3 4", "no line 'Exact_cut_for"),
        ("a.clu.2", "2\n1\n-1\n1\n1", "'-1' where a cluster number"),
        ("a.clu.5", "", "for group 5, but the groups of recording are: t2"),
        ("a.txt", "", "does not tell its tetrode"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(spikeloom.SpikeloomError, match=message):
        imported(tmp_path / name)


def test_a_cut_that_has_changed_does_not_pass_for_the_stored_one(tmp_path):
    path, cut = store(Recording(groups=[SpikeGroup("t1", [1.0, 2.0])]), tmp_path / "a.nwb"), tmp_path / "a_1.cut"
    cut.write_text("Exact_cut_for: a spikes: 2\n0 1")
    spikeloom.run(path, "import-sorting", cuts=[cut])
    cut.write_text("Exact_cut_for: a spikes: 2\n0 2")
    with pytest.raises(spikeloom.SpikeloomError, match="already holds a different import-sorting"):
        spikeloom.run(path, "import-sorting", cuts=[cut])
    assert spikeloom.run(path, "import-sorting", cuts=[cut], force=True).table["unit"].tolist() == ["t1c2"]
