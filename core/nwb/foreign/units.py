"""Units from any tool's Units table."""

from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from spikeloom.errors import listed
from spikeloom.model.arrays import Floats
from spikeloom.model.intervals import Intervals
from spikeloom.model.spikes import Unit
from spikeloom.nwb import datasets
from spikeloom.nwb.foreign import waveforms
from spikeloom.nwb.foreign.columns import Columns, columns
from spikeloom.nwb.foreign.electrodes import REGION_COLUMNS, Electrode, electrodes_in, electrodes_of, first_region
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.objects import Objects, name_of
from spikeloom.nwb.foreign.signals import Lazy
from spikeloom.nwb.foreign.spike_groups import Sorted, SortedRow, with_spike_groups

_REMARK_COLUMNS = ("quality", "cell_type", "KSLabel")
_READ_APART = (
    "unit_name",
    "spike_times",
    "obs_intervals",
    "electrodes",
    "electrode_group",
    "waveform_mean",
    "waveforms",
)
_ELECTRODES = "general/extracellular_ephys/electrodes"


class _Origin(NamedTuple):
    group: str
    region: str


def units_path(file: h5py.File) -> str | None:
    """The file's own table, or else the first in a processing module."""
    if file.get("units/spike_times") is not None:
        return "units"
    return next((path for path in Objects(file).of_type("Units") if file[path].get("spike_times") is not None), None)


def sorted_spikes(file: h5py.File, objects: Objects, lazy: Lazy, findings: Findings) -> Sorted:
    path = units_path(file)
    if path != "units" and file.get("units") is not None:
        findings.refuse("/units", "it has no spike times")
    rows = _rows(file, f"/{path.lstrip('/')}", lazy, findings) if path else []
    return with_spike_groups(file, objects, rows, lazy, findings)


def _rows(file: h5py.File, path: str, lazy: Lazy, findings: Findings) -> list[SortedRow]:
    table = file[path]
    findings.used.add(path)
    names, cells = datasets.unit_names(table), columns(table, path, findings, *_READ_APART)
    trains = [train.ravel() for train in _per_unit(table, "spike_times")]
    if untimed := sum(int(np.sum(~np.isfinite(train))) for train in trains):
        findings.warn(f"{untimed:,} spike times in {path} are NaN or infinite, and are left out.")
    nothing: list[Any] = [None] * len(names)
    supports, means, singles = nothing, nothing, nothing
    electrodes: list[list[Electrode]] = [[] for _ in names]
    origins = [_Origin("", "")] * len(names)
    if table.get("obs_intervals") is not None:
        supports = [
            _support(spans, name, findings)
            for name, spans in zip(names, _per_unit(table, "obs_intervals"), strict=True)
        ]
    with findings.reading(f"{path}/electrodes"):
        electrodes = _electrodes(table, cells)
    if table.get("electrode_group") is not None:
        with findings.reading(f"{path}/electrode_group"):
            origins = [_origin(table, entry) for entry in _per_unit(table, "electrode_group")]
    if table.get("waveform_mean") is not None:
        with findings.reading(f"{path}/waveform_mean"):
            means = waveforms.means(table, path, list(map(len, electrodes)), findings)
    if table.get("waveforms") is not None:
        with findings.reading(f"{path}/waveforms"):
            singles = waveforms.singles(table, path, lazy(file, f"{path}/waveforms"), list(map(len, trains)), findings)
    rate_hz = findings.choices.waveform_rate_hz or waveforms.rate_hz(table)
    found = []
    for row, (name, train) in enumerate(zip(names, trains, strict=True)):
        first = electrodes[row][0] if electrodes[row] else Electrode(-1, "", "", "")
        own = {column: values[row] for column, values in cells.items()}
        unit = Unit(
            name,
            train[np.isfinite(train)],
            support=supports[row],
            group=origins[row].group or first.group,
            region=first_region(*(own.get(column, "") for column in REGION_COLUMNS), origins[row].region, first.region),
            notes="; ".join(f"{column}: {own[column]}" for column in _REMARK_COLUMNS if column in own),
            columns={
                column: cell for column, cell in own.items() if cell == cell and cell != "" and column != "region"
            },
            mean_waveform_v=means[row],
            waveform_rate_hz=None if means[row] is None else rate_hz,
        )
        found.append(SortedRow(unit, train, electrodes[row], singles[row], rate_hz))
    units = [row.unit for row in found]
    if unseen := [one.name for one in units if len(one.times_s) and one.support.contains(one.times_s).mean() < 0.5]:
        findings.warn(
            f"Most spikes of the units {listed(unseen, 5)} lie outside their obs_intervals. Analyses leave those out."
        )
    return found


def _per_unit(table: h5py.Group, name: str) -> list[NDArray[Any]]:
    """A column without an index has one row of values for each unit, unless there is only one unit."""
    if f"{name}_index" in table:
        return datasets.ragged(table, name)
    values = datasets.values(table[name])
    return [values] if len(table["id"]) == 1 else list(values[:, None])


def _support(spans: Floats, name: str, findings: Findings) -> Intervals | None:
    starts_s, stops_s = np.reshape(spans, (-1, 2)).T
    sound = np.isfinite(starts_s) & np.isfinite(stops_s) & (stops_s >= starts_s)
    if not sound.all():
        findings.warn(
            f"{np.sum(~sound):,} obs_intervals of the unit {name} lack a start or a later stop, and are ignored."
        )
    return Intervals(starts_s[sound], stops_s[sound]) if sound.any() else None


def _electrodes(table: h5py.Group, cells: Columns) -> list[list[Electrode]]:
    """Those of each unit. The Allen Institute names one by its id instead."""
    n_units = len(table["id"])
    if (region := table.get("electrodes")) is not None:
        every = electrodes_of(region)
        if "electrodes_index" in table:
            ends = datasets.values(table["electrodes_index"]).tolist()
        else:
            ends = [len(every) * (row + 1) // n_units for row in range(n_units)]
        return [every[first:last] for first, last in zip([0, *ends], ends, strict=False)]
    if "peak_channel_id" in cells and (known := table.file.get(_ELECTRODES)) is not None:
        by_id = dict(zip(datasets.values(known["id"]).tolist(), electrodes_in(known), strict=True))
        return [[by_id[key]] if key in by_id else [] for key in cells["peak_channel_id"].tolist()]
    return [[] for _ in range(n_units)]


def _origin(table: h5py.Group, entries: NDArray[Any]) -> _Origin:
    entry = next(iter(entries.ravel()), "")
    if isinstance(entry, h5py.Reference) and entry:
        group = table.file[entry]
        return _Origin(name_of(group.name), datasets.text(group.attrs.get("location", "")))
    return _Origin("" if isinstance(entry, h5py.Reference) else str(entry), "")
