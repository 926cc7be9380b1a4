"""A plugin as a stranger would write it, with every kind of result."""

import numpy as np

import spikeloom
from spikeloom import Array, CannotCompute, Field, Intervals, Params, Result, Sorting

calls = []


class CountParams(Params):
    scale: float = Field(1.0, gt=0, description="Factor on the count")
    crash_on: list[str] = Field([], description="Units on which to raise")
    band_hz: tuple[float, float] | None = Field(None, description="Only recorded")


@spikeloom.analysis(
    "count",
    version=1,
    needs=["units"],
    columns={"count": "Scaled count", "draw": "A random number", "odd": "Is it odd"},
)
def count(recording, params: CountParams, context):
    """Counts spikes."""
    calls.append("count")
    print("a plugin that prints")

    def measure(unit):
        if unit.name in params.crash_on:
            return {"count": 1 / 0}
        if not len(unit.times_s):
            raise CannotCompute("No spikes", count=0.0)
        size = len(unit.times_s)
        return {"count": size * params.scale, "draw": context.rng(unit).random(), "odd": size % 2 == 1}

    return Result(context.map_units(measure).table)


@count.figure(per="unit")
def bar(result, unit, axes):
    """One bar."""
    axes.bar([0], [result.row(unit=unit)["count"]])
    axes.set_title(unit)


@spikeloom.analysis("double", version=1, depends=["count"], columns={"twice": "Twice the count"})
def double(recording, params: Params, context):
    """Doubles the count."""
    calls.append("double")
    table = context.result("count").table
    return Result({"unit": table["unit"], "twice": 2 * table["count"]})


@spikeloom.analysis("total", version=1, depends=["double"], rows="session", columns={"total": "Sum over units"})
def total(recording, params: Params, context):
    """Adds up."""
    calls.append("total")
    return Result([{"total": context.result("double").table["twice"].sum()}])


@spikeloom.analysis(
    "everything",
    version=1,
    rows="pair",
    columns={"lead_s": "Difference of first spikes", "theta_index": "Ends like an NWB index", "strong": "A flag"},
    tables={"none": {"size": "Never has rows"}, "notes": {"text": "Any text", "rank": "An integer"}},
)
def everything(recording, params: Params, context):
    """One of each kind of part."""
    rows = context.map_pairs(
        lambda a, b: {"lead_s": b.times_s[0] - a.times_s[0], "theta_index": 0.5, "strong": a.name < b.name}
    )
    names = [unit.name for unit in recording.units]
    cube = np.arange(len(names) * 12, dtype=np.int16).reshape(-1, 2, 3, 2)
    return Result(
        rows.table,
        tables={
            "notes": [
                {"text": "=1+1 µ<b>", "rank": 2**60 + 1, "band_7": np.inf},
                {"text": None, "rank": 2, "band_7": 1},
            ]
        },
        descriptions={"notes": {"band_7": "A column that depends on parameters"}},
        arrays={
            "cube": Array(
                cube, {"unit": names, "side": ["l", "r"], "lag_s": [0, 0.1, 0.2], "k": None}, unit="", description="C"
            ),
            "first": Array(
                [u.times_s[:i] for i, u in enumerate(recording.units)],
                {"unit": names},
                unit="s",
                description="F",
                ragged=True,
            ),
            "blank": Array([[] for _ in names], {"unit": names}, unit="s", description="B", ragged=True),
            "hollow": Array(np.empty((2, 0)), {"row": None, "column": None}, unit="V", description="H"),
            "void": Array(np.empty((0, 2)), {"row": None, "column": None}, unit="V", description="V"),
        },
        intervals={"bouts": Intervals([1, 10], [3, 20]), "never": Intervals()},
    )


@everything.figure(per="pair", only="strong", projection="polar", size=(2, 2))
def spoke(result, pair, axes):
    """A spoke per strong pair."""
    axes.plot([0, 0], [0, abs(result.row(source=pair[0], target=pair[1])["lead_s"])])


class SplitParams(Params):
    parts: int = Field(2, ge=1, description="Clusters per tetrode")


@spikeloom.analysis("split", version=1, needs=["waveforms"])
def split(recording, params: SplitParams, context):
    """Deals the spikes out in turn."""
    labels = {group.name: np.arange(len(group.times_s)) % params.parts + 1 for group in recording.groups}
    return Result(sorting=Sorting.from_clusters(recording.groups, labels))


@spikeloom.hookimpl
def spikeloom_analyses():
    return [count, double, total, everything, split]
