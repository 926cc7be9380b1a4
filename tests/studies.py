"""A small study of simulated sessions in all three systems."""

import numpy as np
import pandas as pd

import spikeloom
from spikeloom.simulate.axona import write_axona
from spikeloom.simulate.neuralynx import write_neuralynx
from spikeloom.simulate.neurosuite import write_neurosuite

QUICK = ("--analyses", "isi", "--set", "timezone=UTC")


def write_study(simulated, folder):
    """Two Axona trials of one name, and a session of each other system."""
    for rat in ("rat1", "rat2"):
        write_axona(simulated, folder / rat, "trial")
    write_neuralynx(simulated, folder / "rat3" / "2024-01-01")
    write_neurosuite(simulated, folder / "rat4", "ec.1")
    return folder


def units_of(out):
    return pd.read_csv(out / "units.csv", keep_default_na=False, na_values=["NaN"])


def recording_with_columns():
    """Units a, b and c fire at 1, 2 and 4 Hz for 40 s. Left trials are 0:10 and 20:30, and running is 5:25."""
    units = [
        spikeloom.Unit(name, (np.arange(40 * rate) + 0.5) / rate, region=region, columns={"depth_um": depth})
        for name, rate, region, depth in (("a", 1, "CA1", 100), ("b", 2, "CA1", 200), ("c", 4, "CA3", 100))
    ]
    times_s = (np.arange(2000) + 0.5) / 50
    return spikeloom.Recording(
        units=units,
        support=spikeloom.Intervals([0], [40]),
        trials=spikeloom.Trials([0, 10, 20, 30], [10, 20, 30, 40], {"side": ["left", "right"] * 2}),
        series={"speed": spikeloom.Series(times_s, 10.0 * ((times_s > 5) & (times_s < 25)), "cm/s")},
    )
