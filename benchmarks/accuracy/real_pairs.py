"""False and found edges among real trains, at default parameters. SPIKELOOM_TEST_DATA names the data.

python -m benchmarks.accuracy.real_pairs FOLDER KIND ANALYSIS...

FOLDER keeps the converted sessions. KIND is shifted, foreign, planted or planted:CHANCE.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import spikeloom
from benchmarks.machine import real
from spikeloom import Intervals, Recording, Unit

# The raw files, the options of their conversion, and theta's frequency.
SESSIONS = {
    "hc2": ("neuroscope/hc2-ec013.527", {"arena_width_cm": 180}, 8.0),
    "hc3": ("neuroscope/hc3-ec013.626", {}, 8.0),
    "barry": ("axona/barry-r1838", {}, 9.25),
    "m851": ("axona/hayman-m851", {}, 8.5),
}
FEWEST_SPIKES, MOST_UNITS = 150, 20
# The lasso takes far longer, and so gets fewer units and less time.
LASSO_UNITS, LASSO_S = 6, 600


def session(folder, name, analysis):
    """The recording, and units from all over its list."""
    path, (raw, options, _) = Path(folder, f"{name}.nwb"), SESSIONS[name]
    recording = spikeloom.open(path if path.exists() else spikeloom.convert(real(raw), path, **options))
    if analysis == "lasso":
        recording = recording.select(epoch=(0, LASSO_S))
    units = [unit for unit in recording.units if len(unit.times_s) >= FEWEST_SPIKES]
    n_units = min(len(units) // 2 * 2, LASSO_UNITS if analysis == "lasso" else MOST_UNITS)
    return recording, [units[index] for index in np.linspace(0, len(units) - 1, n_units).astype(int)]


def table_of(recording, units, analysis):
    support = recording.support.intersect(Intervals(1, min(unit.support.stops_s[-1] for unit in recording.units)))
    units = [Unit(name, times_s[support.contains(times_s)], group=group) for name, times_s, group in units]
    parts = {"tracking": recording.tracking, "signals": recording.signals, "events": recording.events}
    params = {"n_curves": 0} if analysis in ("synapses", "jcc") else {}  # curves take time, and change no verdict
    params |= {"shared_terms": True} if analysis == "lasso" else {}
    table = spikeloom.run(Recording(units=units, support=support, **parts), analysis, jobs=1, **params).table
    return table.set_index(["source", "target"])


def across(recording, kept, moved, analysis):
    """The rows of the pairs of one kept and one moved unit."""
    units = [(unit.name, unit.times_s, unit.group) for unit in kept]
    units += [(f"moved{index}", times_s, "") for index, times_s in enumerate(moved)]
    table = table_of(recording, units, analysis)
    return table[[source.startswith("moved") != target.startswith("moved") for source, target in table.index]]


def false_edges(table):
    p_values = table["p_value"].dropna()
    shares = ", ".join(f"p ≤ {level} in {np.mean(p_values <= level):.1%}" for level in (0.05, 0.01))
    return f"{table['significant'].sum()} of {len(p_values)} significant; {shares}"


def shifted(folder, name, analysis):
    """Every other unit is delayed by two theta cycles. The edges within each half stay, and ease the correction."""
    recording, units = session(folder, name, analysis)
    moved = [unit.times_s + 2 / SESSIONS[name][2] for unit in units[1::2]]
    return false_edges(across(recording, units[::2], moved, analysis))


def foreign(folder, name, analysis):
    """Half of the units come from the next session, and the time is that which both have."""
    names = list(SESSIONS)
    recording, units = session(folder, name, analysis)
    other, others = session(folder, names[(names.index(name) + 1) % len(names)], analysis)
    recording = recording.select(epoch=other.support)
    return false_edges(across(recording, units[::2], [unit.times_s for unit in others[1::2]], analysis))


def planted(folder, name, analysis, chances=(0.01, 0.02, 0.05)):
    """Synapses at 1.5 to 3 ms between neighbours in the list, most of which share a shank; in hc3, between shanks.

    Each pair is analysed alone.
    """
    recording, units = session(folder, name, analysis)
    half = len(units) // 2
    pairs = list(zip(*((units[:half], units[half:]) if name == "hc3" else (units[::2], units[1::2])), strict=True))
    found = []
    for chance in chances:
        rng, parts = np.random.default_rng(0), []
        for source, target in pairs:
            passed_s = source.times_s[rng.random(len(source.times_s)) < chance]
            added_s = rng.normal(passed_s + rng.uniform(0.0015, 0.003), 0.0004)
            trains = [(source.name, source.times_s, source.group)]
            trains += [(target.name, np.sort(np.r_[target.times_s, added_s]), target.group)]
            parts.append(table_of(recording, trains, analysis).loc[[(source.name, target.name)]])
        rows = pd.concat(parts)
        found.append(f"{rows['significant'].sum()} ({np.sum(rows['significant'] & (rows['sign'] > 0))} positive)")
        if "timing" in rows:
            found[-1] += f" {rows['timing'][rows['significant']].value_counts().to_dict()}"
    return f"{', '.join(found)} of {len(pairs)} at {chances}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder, (kind, *chances) = sys.argv[1], sys.argv[2].split(":")
    for analysis in sys.argv[3:]:
        for name in SESSIONS:
            started, options = time.process_time(), [tuple(map(float, chances))] if chances else []
            found = {"shifted": shifted, "foreign": foreign, "planted": planted}[kind](folder, name, analysis, *options)
            print(f"{kind} {analysis} {name}: {found} ({time.process_time() - started:.0f} s)", flush=True)
