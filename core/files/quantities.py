"""Columns whose heading ends in a unit, and the tracking that a table holds."""

from collections.abc import Mapping
from math import pi

import numpy as np

from spikeloom.errors import SpikeloomError
from spikeloom.files.tables import Table
from spikeloom.model.arrays import Floats
from spikeloom.model.tracking import RawTracking

# How many of each unit make a second, a centimetre or a degree. A heading without a unit is listed under "".
PER_SECOND = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e3, "msec": 1e3, "us": 1e6, "": 1.0}
_PER_CM = {"cm": 1.0, "mm": 10.0, "m": 0.01}
_PIXELS = ("px", "pixels", "pixel", "")
_PER_DEGREE = {"deg": 1.0, "degrees": 1.0, "rad": pi / 180, "radians": pi / 180, "": 1.0}
TIME = ("time", "times", "timestamp", "timestamps", "t")


def spellings(stems: tuple[str, ...], units: Mapping[str, float]) -> dict[str, float]:
    return {f"{stem}_{unit}".rstrip("_"): size for stem in stems for unit, size in units.items()}


def quantity(table: Table, names: Mapping[str, float], *, complete: bool = False) -> Floats | None:
    """The first of these columns that the table has, divided by the size of its unit."""
    for name, size in names.items():
        if heading := table.find(name):
            return table.numbers(heading, complete=complete) / size
    return None


def seconds(table: Table, stems: tuple[str, ...]) -> Floats:
    """Return a column of times in seconds. ``read_table`` must have been told to require it."""
    times_s = quantity(table, spellings(stems, PER_SECOND), complete=True)
    assert times_s is not None
    return times_s


def _lengths(*stems: str) -> dict[str, float]:
    return spellings(stems, {**_PER_CM, **dict.fromkeys(_PIXELS, 1.0)})


POSITION_HEADINGS = ([*spellings(TIME, PER_SECOND)], [*_lengths("x", "x1")], [*_lengths("y", "y1")])


def tracking_of(table: Table, where: object) -> RawTracking:
    axes = [("x", "x1"), ("y", "y1"), ("x2",), ("y2",)]
    columns = [values for stems in axes if (values := quantity(table, _lengths(*stems))) is not None]
    scaled = [bool(table.find(*spellings(stems, _PER_CM))) for stems in axes[: len(columns)]]
    if len(columns) == 3 or any(scaled) != all(scaled):
        raise SpikeloomError(f"{where} must have an x and a y for each LED, all with a length unit or all in pixels.")
    times_s = seconds(table, TIME)
    try:
        return RawTracking(
            times_s,
            np.column_stack(columns).reshape(len(table), len(columns) // 2, 2),
            unit="cm" if all(scaled) else "pixels",
            heading_deg=quantity(table, spellings(("heading", "head_direction", "hd"), _PER_DEGREE)),
        )
    except SpikeloomError as error:
        raise SpikeloomError(f"{where}: {error} Check that it is the right table.") from error
