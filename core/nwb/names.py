"""Names that HDF5 and NWB accept, for users' own tables and columns."""

import re
from collections.abc import Collection, Iterable

from spikeloom.model.columns import RESERVED_COLUMNS
from spikeloom.model.text import storable

TIME_COLUMNS = ("start_time", "stop_time", "tags", "timeseries", "timestamp", "duration")
# pynwb warns of a column that would hide one of these attributes of its tables.
TABLE_ATTRIBUTES = ("columns", "fields", "parent", "children", "modified", "data_type", "container_source", "get")


def free_name(wanted: str, taken: Collection[str]) -> str:
    """A name that HDF5 and NWB accept, as near as can be to a user's own."""
    name = re.sub(r"[/\\:]|^\.+$|^$", "_", storable(wanted))
    while name in taken:
        name += "_"
    return name


def column_names(wanted: Iterable[str], standard: Collection[str]) -> dict[str, str]:
    """The name that each column is stored under, in a table whose type has the ``standard`` columns."""
    taken = {*RESERVED_COLUMNS, *standard, *(f"{name}_index" for name in standard)}
    names = {}
    for name in wanted:
        names[name] = free_name(name, taken)
        taken.add(names[name])
    return names
