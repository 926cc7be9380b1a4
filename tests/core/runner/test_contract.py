"""What the runner promises an analysis, and holds it to."""

import threading
from importlib import import_module

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import spikeloom
from helpers import cli, store
from spikeloom import CannotCompute, Intervals, Params, Recording, Result, SpikeloomError, Trials, UsageError

SPIKES = Recording(units={"a": [1, 2, 3], "b": [], "c": [4, 8]})


@pytest.fixture
def run_once(install):
    def run(body, recording=SPIKES, jobs=1, **declaration):
        def function(recording, params: Params, context):
            """Under test."""
            return body(recording, context)

        install(spikeloom.analysis("probe", version=1, **{"columns": {"value": "A value"}, **declaration})(function))
        return spikeloom.run(recording, "probe", jobs=jobs)

    return run


def test_blas_has_one_thread_during_an_analysis_and_gets_its_others_back(install):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    @spikeloom.analysis("threads", version=1, rows="session", columns={"most": "Threads of BLAS"})
    def count(recording, params: spikeloom.Params, context):
        """Counts threads."""
        return spikeloom.Result([{"most": max(threads())}])

    install(count)
    import_module("scipy.linalg")
    with threadpool_limits(2):
        assert spikeloom.run(spikeloom.Recording(units={"a": [1.0, 2.0]}), "threads").row()["most"] == 1
        assert threads() == {2}


def test_randomness_follows_the_seed_and_the_unit_but_not_jobs_or_selection(strangers):
    def draws(**options):
        return spikeloom.run(SPIKES, "count", **options).table.set_index("unit")["draw"]

    assert draws(jobs=1)["c"] == draws(jobs=3)["c"] == draws(units=["c"])["c"]
    assert len({draws()["a"], draws()["c"], draws(seed=1)["c"]}) == 3


def test_jobs_are_threads_that_run_at_once(run_once):
    meeting = threading.Barrier(3, timeout=20)
    result = run_once(lambda _, context: Result(context.map_units(lambda _: {"value": meeting.wait()}).table), jobs=3)
    assert sorted(result.table["value"]) == [0, 1, 2]


def test_a_unit_that_cannot_be_computed_gets_nan_and_a_reason(strangers):
    result = spikeloom.run(SPIKES, "count")
    assert result.table["reason"].tolist() == ["", "No spikes", ""]
    assert result.table["count"].tolist() == [3, 0, 2]
    assert result.table[["draw", "odd"]].isna().to_numpy().tolist() == [[False] * 2, [True] * 2, [False] * 2]
    assert result.provenance.failures == 0


def test_a_crash_on_one_unit_is_done_in_part_and_is_tried_again(nwb, strangers):
    for _ in range(2):
        assert (
            "failed on t1c2 (ZeroDivisionError" in cli("run", nwb, "count", "--set", "crash_on=t1c2", status=3).stderr
        )
    assert strangers.calls == ["count", "count"]
    assert spikeloom.open(nwb).result("count").table["count"].isna().tolist() == [False, True, False]


def test_a_crash_on_every_unit_fails_and_debug_shows_where(nwb, strangers):
    arguments = ["run", nwb, "count", "--set", "crash_on=t1c1,t1c2,t3c1"]
    assert "was not stored" in cli(*arguments, status=1).stderr
    for debugging in ([*arguments, "--debug"], ["--debug", *arguments]):
        assert "strangers.py" in cli(*debugging, status=1).stderr
    assert spikeloom.open(nwb).results == {}


def test_no_nan_is_left_without_a_reason(run_once):
    table = run_once(lambda *_: Result([{"unit": "c", "value": np.nan}, {"unit": "a", "value": 1}])).table
    assert table["unit"].tolist() == ["a", "b", "c"]
    assert [bool(reason) for reason in table["reason"]] == [False, True, True]

    def refuse(*_):
        raise CannotCompute("Too short")

    table = run_once(refuse).table
    assert (table["value"].isna().all(), set(table["reason"])) == (True, {"Too short"})


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ({"value": 1}, "must return a spikeloom.Result"),
        (Result([{"unit": "a", "value": 1, "typo": 2}]), "not declared: typo"),
        (Result([{"unit": "a"}]), "lacks declared columns: value"),
        (Result([{"value": 1}]), "needs the column 'unit'"),
        (Result([{"unit": "z", "value": 1}]), "not in the recording: z"),
        (Result([{"unit": "a", "value": 1}] * 2), "two rows"),
        (Result(tables={"more": [{"x": 1}]}), "not declared: x"),
        (Result(intervals={"a/b": Intervals()}), "cannot name"),
    ],
)
def test_a_result_that_breaks_its_declaration_is_refused(run_once, returned, words):
    with pytest.raises(SpikeloomError, match=words):
        run_once(lambda *_: returned)


def test_unmet_needs_and_oversized_requests_are_refused(run_once):
    with pytest.raises(SpikeloomError, match="needs head direction and trials"):
        run_once(lambda *_: Result(), needs=["units", "heading", "trials"])
    with pytest.raises(UsageError, match=r"would need .* GB .* Use wider bins"):
        run_once(lambda _, context: context.require_memory(1e12 / 0.001 * 8, "Use wider bins."))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("epoch", "count"),
    [
        ("early", 2),
        ("trials", 3),
        ("0:2,7:", 3),
        ((2, 4), 2),
        ([(0, 1), (8, 9)], 2),
        (Intervals(3, 99), 7),
        ("everything/bouts", 2),
    ],
)
def test_an_epoch_can_be_given_in_many_ways(strangers, tmp_path, epoch, count):
    times = [0.5, 2.2, 2.7, 4.5, 5.5, 6.1, 6.2, 6.3, 7.5, 8.5]
    recording = Recording(
        units={"a": times},
        epochs={"early": Intervals(0, 2.5)},
        trials=Trials([5, 6.15], [6, 7]),
        support=Intervals(0, 9),
    )
    path = store(recording, tmp_path / "a.nwb")
    spikeloom.run(path, "everything")
    assert spikeloom.run(path, "count", epoch=epoch).row(unit="a")["count"] == count


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (["--epoch", "30:10"], "START before STOP"),
        (["--epoch", "1,5:7"], "START before STOP"),
        (["--epoch", "0:nan"], "START before STOP"),
        (["--epoch", "100:200"], "none of the valid time"),
        (["--epoch", "sleep"], "no epoch 'sleep'"),
        (["--units", "t1c9"], "Available: t1c1, t1c2, t3c1"),
        (["--units", ""], "empty"),
        (["--sorting", "auto"], "no stored sorting"),
        (["--label", "../x"], "A label is"),
        (["--seed", "-1"], "seed must be"),
        (["--jobs", "0"], "jobs must be"),
        (["--set", "bin=2"], "Did you mean 'bin_cm'"),
        (["--set", "bin_cm"], "NAME=VALUE"),
        (["--set", "bin_cm=2,5"], "valid number"),
        (["--set", "bin_cm=nan"], "finite"),
        (["--set", "smoothing_bins=4"], "must be odd"),
        (["--set", "ratemap.bin_cm=2"], "no analysis 'ratemap'"),
        (["--set", "count.scale=2"], "not among the analyses"),
    ],
)
def test_wrong_usage_gets_one_message(nwb, strangers, option, words):
    (line,) = cli("run", nwb, "rate-map", *option, status=2).stderr.splitlines()
    assert words in line


def test_a_sorting_made_in_an_epoch_serves_other_analyses_with_its_waveforms(nwb, strangers):
    sorting = spikeloom.run(nwb, "split", epoch=(20, 40)).sorting
    recording = spikeloom.open(nwb)
    group = recording.group("t3")
    rows = np.flatnonzero((group.times_s >= 20) & (group.times_s < 40))[1::2]
    resorted = recording.select(sorting=sorting)
    np.testing.assert_array_equal(resorted.waveforms(resorted.unit("t3c2")), group.read(rows))
    row = spikeloom.run(nwb, "rate-map", sorting="split", units="t3c2").row(unit="t3c2")
    assert (row["n_spikes"], row["time_in_map_s"]) == (len(rows), pytest.approx(20))
    assert [unit.name for unit in spikeloom.open(nwb).units] == ["t1c1", "t1c2", "t3c1"]
