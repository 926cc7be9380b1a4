"""The selectors of a list, on a recording whose spike counts are known."""

import pytest

from helpers import cli, store
from studies import recording_with_columns, units_of

pytestmark = pytest.mark.slow


@pytest.fixture
def batch(tmp_path, done, monkeypatch):
    monkeypatch.setattr("spikeloom.batch.work.write_report", lambda *_: True)
    store(recording_with_columns(), tmp_path / "a.nwb")

    def run(*rows, status=0):
        lines = ["session,units,epoch,isi.refractory_s", *(f"a.nwb,{row}" for row in rows)]
        (tmp_path / "list.csv").write_text("\n".join(lines))
        outcome = cli("batch", tmp_path / "list.csv", "-o", tmp_path / "out", "--analyses", "isi", status=status)
        return outcome.output if status else units_of(tmp_path / "out")

    return run


def counts(table):
    return list(zip(table["unit"], table["total_spikes"], strict=True))


def test_a_rerun_notices_a_changed_selector(batch, done):
    assert counts(batch("region=CA1,trials:side=left")) == [("a", 20), ("b", 40)]
    assert counts(batch("region=CA1,trials:side=left")) == [("a", 20), ("b", 40)] and len(done) == 1
    assert counts(batch("region=CA1,trials:side=left&speed>5")) == [("a", 10), ("b", 20)]
    assert counts(batch("region=CA1&depth_um>150,trials:side=left&speed>5")) == [("b", 20)]


def test_rows_with_different_conditions_are_not_run_together(batch):
    table = batch("region=CA1", "region=CA3")
    assert [label.rpartition("-")[0] for label in table["label"]] == ["region-CA1", "region-CA1", "region-CA3"]


def test_a_result_that_a_selector_names_is_computed_first_and_follows_its_parameters(batch, tmp_path):
    selector = "isi:n_refractory_violations=0"
    (tmp_path / "list.csv").write_text(f"session,units\na.nwb,{selector}")
    cli("verify", tmp_path / "list.csv", "--analyses", "isi")
    assert list(batch(f"{selector},,0.3")["unit"]) == ["a", "b"]
    assert list(batch(f"{selector},,0.7")["unit"]) == ["a"]
    assert list(batch(selector)["unit"]) == ["a", "b", "c"]


def test_each_wrong_name_of_a_row_is_reported(batch):
    messages = batch('"a,x,y",trials:side=up', status=1)
    assert all(name in messages for name in ("'x'", "'y'", "'up'"))
