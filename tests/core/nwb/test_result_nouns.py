"""Series, interval tables and units' columns in stored results."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pynwb
import pytest

import spikeloom
from spikeloom import Intervals, IntervalTable, Result, Series, Sorting, Unit
from spikeloom.model.comparison import differences

SERIES = {
    "path": Series([1, 2, 9], [[1, 2], [np.nan, 4], [5, 6]], "cm", columns=["x", "y/z"], description="Decoded"),
    "angle": Series([1, 2, 3], [350, 10, 20], circular=True, support=Intervals([0, 2.5], [2.5, 4])),
    "unseen": Series([1, 2], [3, 4], support=Intervals()),
    "hollow": Series([], np.empty((0, 2)), "V"),
}
TABLES = {
    "laps": IntervalTable([0, 1], [5, 1], {"id": [7, 8], "a/b": ["µ", ""], "tags": [True, False], "id_": [0.5, 1]}),
    "none": IntervalTable([], [], {"route": np.array([], str)}),
}
UNITS = [
    Unit("a", [1.0], support=Intervals(0, 9), columns={"depth": 3}, mean_waveform_v=[[1, 2]], waveform_rate_hz=3e4),
    Unit("b", [2.0], support=Intervals(0, 9), columns={"cluster": "x"}),
]


def saved(nwb, result):
    like = spikeloom.run(nwb, "count").provenance
    provenance = like.model_copy(update={"label": "v1.5", "digest": result._digest()})
    spikeloom.open(nwb)._store.save(result._with_provenance(provenance), lambda _: None)
    return spikeloom.open(nwb).result("count", "v1.5")


@pytest.mark.slow
def test_they_come_back_equal_and_plain_pynwb_reads_them(nwb, strangers):
    table = pd.DataFrame({"trial": [0, 1], "condition": ["a", "b"], "group": ["t1", "t3"]})
    about = {"": dict.fromkeys(table, "A key")}
    result = Result(table, series=SERIES, interval_tables=TABLES, sorting=Sorting(UNITS), descriptions=about)
    saved(nwb, result)
    loaded = saved(nwb, result)  # the second replaces the first
    assert differences(result, loaded) == differences(loaded, result) == []
    assert loaded.series["path"].description == "Decoded"
    assert loaded.series["angle"].circular
    assert loaded.series["angle"].support == Intervals([0, 2.5], [2.5, 4])
    assert loaded.interval_tables["none"].columns["route"].dtype.kind == "U"
    assert [dict(unit.columns) for unit in loaded.sorting.units] == [{"depth": 3}, {"cluster": "x"}]
    assert pynwb.validate(path=nwb) == []
    with warnings.catch_warnings(action="error"), pynwb.NWBHDF5IO(nwb) as io:
        module = io.read().processing["strangers"]
        assert module["count.path@v1.5"].timestamps[:].tolist() == [1, 2, 9]
        assert module["count.path@v1.5"].unit == "cm"
        assert module["count.laps@v1.5"].to_dataframe()["stop_time"].tolist() == [5, 1]
        assert module["count.units@v1.5"].waveform_rate == 3e4


@pytest.mark.parametrize(
    "change", [{"values": [350, 10, 21]}, {"unit": "deg"}, {"support": Intervals(0, 4)}, {"circular": False}]
)
def test_a_changed_series_differs(change):
    assert differences(Result(series=SERIES), Result(series=SERIES | {"angle": replace(SERIES["angle"], **change)}))


def test_rows_differ_by_a_column_and_by_a_second_on_unix_times():
    def laps(start_s, route):
        return Result(interval_tables={"laps": IntervalTable([start_s], [1.7e9 + 9], {"route": [route]})})

    assert differences(laps(1.7e9, "A"), laps(1.7e9, "A")) == []
    assert differences(laps(1.7e9, "A"), laps(1.7e9, "B"))
    assert differences(laps(1.7e9, "A"), laps(1.7e9 + 1, "A"))
