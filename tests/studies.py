"""A small study of simulated sessions in all three systems."""

import pandas as pd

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
