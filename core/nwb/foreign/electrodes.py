"""The electrodes that a series or a unit was recorded on."""

from typing import NamedTuple

import h5py

from spikeloom.nwb import datasets
from spikeloom.nwb.foreign.columns import columns
from spikeloom.nwb.layout import UNKNOWN_REGION

REGION_COLUMNS = ("region", "brain_region", "brain_area", "location", "area")


class Electrode(NamedTuple):
    row: int
    label: str
    group: str
    region: str


def first_region(*regions: object) -> str:
    return next((name for name in map(str, regions) if name.lower() not in ("", UNKNOWN_REGION, "n/a", "nan")), "")


def electrodes_in(table: h5py.Group) -> list[Electrode]:
    cells = columns(table, table.name, None)

    def cell(row: int, *names: str) -> str:
        return next(filter(None, (str(cells[name][row]) for name in names if name in cells)), "")

    return [
        Electrode(
            row,
            cell(row, "channel_name", "label"),
            cell(row, "group_name", "group"),
            first_region(*(cell(row, name) for name in ("location", *REGION_COLUMNS))),
        )
        for row in range(len(table["id"]))
    ]


def electrodes_of(region: h5py.Dataset) -> list[Electrode]:
    """A reference holds within its own file, which may be a linked one."""
    known = electrodes_in(region.file[region.attrs["table"]])
    return [known[row] for row in datasets.values(region).ravel().tolist()]
