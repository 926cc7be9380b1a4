"""match-units on real tetrodes. SPIKELOOM_TEST_DATA names the data."""

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import spikeloom
from benchmarks.machine import real
from spikeloom import Intervals, Recording


def single_units(path):
    """Each tetrode with the sorter's labels, less its multi-units."""
    sorting = spikeloom.run(path, "sort").sorting
    for group in spikeloom.open(path).select(sorting=sorting).groups:
        own = [unit for unit in sorting.units if unit.group == group.name]
        kept = [unit.cluster for unit in own if not unit.columns["is_multi_unit"]]
        if kept:
            yield replace(group, clusters=group.clusters * np.isin(group.clusters, kept))


def session(name, group, epoch=None):
    return Recording(name=name, groups=[group], units=group.units()).select(epoch=epoch)


def matching(title, groups):
    right = wrong = single = 0
    for group in groups:
        middle_s = np.mean(group.times_s[[0, -1]])
        halves = [session("a", group, Intervals(0, middle_s)), session("b", group, Intervals(middle_s, 1e9))]
        table = spikeloom.study(halves, "match-units").table
        same = (table["unit"] == table["nearest_unit"])[table["session"] == "a"]
        matched = table["is_matched"].fillna(False)[table["session"] == "a"]
        right, wrong, single = right + sum(matched & same), wrong + sum(matched & ~same), single + sum(~matched)
    disguised = [session(str(place), replace(group, name="t1")) for place, group in enumerate(groups)]
    across = spikeloom.study(disguised, "match-units").table["is_matched"].sum()
    print(f"{title}: halves {right} right, {wrong} wrong, {single} unmatched; {across} matched on other tetrodes")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        paths = [
            spikeloom.convert(real(f"axona/{name}"), Path(folder) / f"{name}.nwb")
            for name in ("hayman-m851", "barry-r1838")
        ]
        matching("the labs' cuts", [group for path in paths for group in spikeloom.open(path).groups])
        paths.append(spikeloom.convert(real("axona/hussaini-180s"), Path(folder) / "hussaini.nwb"))
        for title, some in (("our units of the same sessions", paths[:2]), ("our units of hussaini-180s", paths[2:])):
            matching(title, [group for path in some for group in single_units(path)])
