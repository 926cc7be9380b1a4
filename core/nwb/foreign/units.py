"""Units from any tool's Units table."""

from collections.abc import Callable

import h5py
import numpy as np

from spikeloom.errors import listed
from spikeloom.model.intervals import Intervals
from spikeloom.model.spikes import Unit
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.objects import Objects
from spikeloom.nwb.layout import UNKNOWN_REGION

_REGION_COLUMNS = ("region", "brain_region", "brain_area", "location", "area")
_REMARK_COLUMNS = ("quality", "cell_type", "KSLabel")


def units_path(file: h5py.File) -> str | None:
    """The file's own table, or else the first in a processing module."""
    if "units/spike_times" in file:
        return "units"
    return next((path for path in Objects(file).of_type("Units") if "spike_times" in file[path]), None)


def units(table: h5py.Group, warn: Callable[[str], None]) -> list[Unit]:
    names, columns = datasets.unit_names(table), datasets.plain_columns(table)
    trains = datasets.ragged(table, "spike_times")
    if untimed := sum(int(np.sum(~np.isfinite(train))) for train in trains):
        warn(f"{untimed:,} spike times in {table.name} are NaN or infinite, and are left out.")
    observed = (
        datasets.ragged(table, "obs_intervals")
        if datasets.is_ragged(table, "obs_intervals")
        else [np.empty(0)] * len(names)
    )
    if "waveforms" in table:
        warn(f"The waveforms in {table.name} are not read.")
    found = []
    for row, (name, train, spans) in enumerate(zip(names, trains, observed, strict=True)):
        group, place = _origin(table, row)
        regions = [*(str(columns[column][row]) for column in _REGION_COLUMNS if column in columns), place]
        found.append(
            Unit(
                name,
                train[np.isfinite(train)],
                support=Intervals(*np.reshape(spans, (-1, 2)).T) if len(spans) else None,
                group=group,
                region=next((region for region in regions if region.lower() not in ("", UNKNOWN_REGION, "n/a")), ""),
                notes="; ".join(f"{column}: {columns[column][row]}" for column in _REMARK_COLUMNS if column in columns),
            )
        )
    if unseen := [
        unit.name for unit in found if len(unit.times_s) and unit.support.contains(unit.times_s).mean() < 0.5
    ]:
        warn(f"Most spikes of the units {listed(unseen, 5)} lie outside their obs_intervals. Analyses leave those out.")
    return found


def _origin(table: h5py.Group, row: int) -> tuple[str, str]:
    """The electrode group of a unit and its location, directly or through the unit's first electrode."""
    file = table.file
    if "electrode_group" in table and h5py.check_ref_dtype(table["electrode_group"].dtype):
        group = file[table["electrode_group"][row]]
        return group.name.rpartition("/")[2], datasets.text(group.attrs.get("location", ""))
    if datasets.is_ragged(table, "electrodes"):
        first, last = (int(table["electrodes_index"][index]) if index >= 0 else 0 for index in (row - 1, row))
        if last > first:
            electrodes, electrode = file[table["electrodes"].attrs["table"]], int(table["electrodes"][first])
            name, place = (
                datasets.text(electrodes[column][electrode]) if column in electrodes else ""
                for column in ("group_name", "location")
            )
            return name, place
    return "", ""
