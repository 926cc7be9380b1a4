"""Selectors that name stored results, and results that an analysis asks its context for."""

import importlib
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import spikeloom
from helpers import cli
from spikeloom import Array, CannotCompute, Field, IntervalTable, Params, Recording, Result, Series, SpikeloomError
from spikeloom.registry import discovery


class Scale(Params):
    scale: float = Field(1.0, description="A factor; 0 refuses")


class Choice(Params):
    where: str = Field("route/laps:side=left", description="A selector")


@spikeloom.analysis("size", version=1, columns={"n": "Scaled count"})
def size(recording, params: Scale, context):
    """Counts spikes."""
    if not params.scale:
        raise CannotCompute("No scale")
    rows = context.map_units(lambda unit: {"n": params.scale * len(unit.times_s), "pair": [1, 2]})
    pairs = Array(rows.stack("pair", (2,)), {"unit": rows.table["unit"], "k": None}, unit="", description="P")
    return Result(rows.table, arrays={"pair": pairs})


@size.figure(per="unit")
def pair(result, unit, axes):
    """Two points."""
    axes.plot(result.arrays["pair"].at(unit=unit))


@spikeloom.analysis("route", version=1, rows="trial", columns={"length_s": "Length"})
def route(recording, params: Scale, context):
    """Two laps and a ramp."""
    laps = IntervalTable([0, 20], [10 * params.scale, 30], {"side": ["left", "right"]})
    ramp = Series(np.arange(60), np.arange(60), "cm")
    return Result([{"trial": 1, "length_s": 10.0}], series={"linear_cm": ramp}, interval_tables={"laps": laps})


@spikeloom.analysis("part", version=1, depends=["size"], rows="condition", columns={"n": "Count", "top": "Highest"})
def part(recording, params: Choice, context):
    """The size within a condition."""
    n = context.run("size", epoch=params.where, units="t1c2").row()["n"]
    return Result([{"condition": params.where, "n": n, "top": context.series("route/linear_cm").values.max()}])


@spikeloom.study_analysis("by-animal", version=1, columns={"n": "Count", "animal": "From the list", "age": "Likewise"})
def by_animal(members, params: Params, context):
    """Counts, with the list's columns."""
    table = context.map_units(lambda unit: {"n": len(unit.times_s)}).table
    columns = {member.name: member.columns for member in members}
    return Result(table.assign(**{key: [columns[name][key] for name in table["session"]] for key in ("animal", "age")}))


@pytest.fixture(autouse=True)
def _installed(install):
    install(size, route, part, by_animal)


def outdated(path):
    return [name for name, record in spikeloom.open(path).results.items() if record.out_of_date]


def test_what_selects_is_recorded_reproduced_and_outdates(nwb):
    times_s = spikeloom.open(nwb).unit("t1c2").times_s
    spikeloom.run(nwb, "route")
    counts = spikeloom.run(nwb, "size", scale=2).table.set_index("unit")["n"]
    busiest = f"size:n>={counts.max()}"
    chosen = spikeloom.run(nwb, "size", units=busiest, epoch="route/laps:side=right&route/linear_cm>24.5", label="a")
    assert chosen.provenance.units == (counts.idxmax(),)
    assert list(spikeloom.open(nwb).select(epoch=chosen.provenance.epoch).support) == [(24.5, 30)]
    with pytest.raises(SpikeloomError, match="rests on size"):
        spikeloom.run(nwb, "size", units=busiest, force=True)
    asked = spikeloom.run(nwb, "part")
    assert asked.row() == {"condition": "route/laps:side=left", "n": 2 * np.sum(times_s < 10), "top": 59, "reason": ""}
    assert spikeloom.run(nwb, "part").provenance == asked.provenance
    assert "4 same" in cli("reproduce", nwb).stderr
    spikeloom.run(nwb, "route", scale=1.5, force=True)
    assert outdated(nwb) == ["part", "size@a"]
    assert spikeloom.run(nwb, "part").row()["n"] == 2 * np.sum(times_s < 15)


def test_a_result_is_not_reused_once_an_analysis_that_it_ran_has_a_new_version(nwb, install):
    @spikeloom.analysis("outer", version=1, columns={"n": "Count"})
    def outer(recording, params: Params, context):
        """Passes on a result."""
        return Result(context.run("size", epoch=(0, 5), scale=3).table)

    install(size, outer)
    spikeloom.run(nwb, "outer")
    install(replace(size, version=2), outer)
    assert [use.request.version for use in spikeloom.run(nwb, "outer").provenance.used] == [2]


def test_event_times_come_as_an_array():
    result = spikeloom.run(Recording(units={"a": np.arange(0.02, 20, 0.1)}), "psth", events=np.array([5, 7.5, 10]))
    assert (result.row()["events"], result.row()["n_events"]) == ("3 given times", 3)


@pytest.mark.parametrize("per_unit", [False, True])
def test_a_dependency_that_could_not_be_computed_gives_rows_with_its_reason(install, per_unit):
    @spikeloom.analysis("next", version=1, depends=["size"], columns={"first": "A value"})
    def following(recording, params: Params, context):
        """Takes an array for granted."""
        arrays = context.result("size").arrays
        if not per_unit:
            arrays["pair"]
        table = context.map_units(lambda unit: {"first": arrays["pair"].at(unit=unit.name)[0]}).table
        return Result(table.assign(first=2 * table["first"]))

    following.figure(per="unit")(lambda result, unit, axes: axes.plot(result.arrays["pair"].values))
    install(size, following)
    result = spikeloom.run(Recording(units={"a": [1.0], "b": [2.0]}), "next", scale=0)
    assert result.table["reason"].tolist() == ["size could not be computed. No scale."] * 2
    assert result.table["first"].isna().all()
    assert not result.provenance.failures
    assert "No scale" in result.plot(unit="a", ax=Figure().subplots()).texts[0].get_text().replace("\n", " ")


def test_members_carry_the_columns_of_a_list_through_reproduce(nwb):
    shutil.copy(nwb, nwb.with_name("other.nwb"))
    (listed := nwb.with_name("list.csv")).write_text("session,animal,age\nrat.nwb,r1,3\nother,r2,\n")
    table = spikeloom.study(listed, "by-animal", units="t1c1").table
    assert table[["session", "unit", "animal"]].values.tolist() == [["other", "t1c1", "r2"], ["rat", "t1c1", "r1"]]
    np.testing.assert_array_equal(table["age"], [np.nan, 3])
    listed.unlink()
    assert "1 same" in cli("reproduce", nwb).stderr


@pytest.mark.parametrize("as_module", [False, True])
def test_a_package_is_loaded_and_loaded_again_after_an_edit(tmp_path, monkeypatch, as_module):
    monkeypatch.setattr(discovery, "plugin_files", [])
    monkeypatch.setattr(sys, "path", [*sys.path, *[str(tmp_path)] * as_module])
    (package := tmp_path / f"lab_{as_module}").mkdir()
    (package / "value.py").write_text("VALUE = 1")
    (package / "__init__.py").write_text(
        "import spikeloom\nfrom .value import VALUE\n"
        "@spikeloom.analysis('value', version=1, rows='session', columns={'value': 'A constant'})\n"
        "def value(recording, params: spikeloom.Params, context):\n"
        "    'A constant.'\n    return spikeloom.Result([{'value': VALUE}])\n"
        "spikeloom_analyses = spikeloom.hookimpl(lambda: [value])\n"
    )
    for value in (1, 2):
        (package / "value.py").write_text(f"VALUE = {value}")
        spikeloom.load_plugin(importlib.import_module(package.name) if as_module else package)
        assert spikeloom.run(Recording(), "value").row()["value"] == value
    assert discovery.plugin_files == [package]  # what worker processes are given
