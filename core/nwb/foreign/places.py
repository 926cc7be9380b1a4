"""The series of a file that could be the animal's position."""

import re
from dataclasses import dataclass, replace

import h5py
import numpy as np

from spikeloom.errors import UsageError
from spikeloom.model.params import shown
from spikeloom.nwb.foreign.findings import Findings
from spikeloom.nwb.foreign.objects import name_of, parent_of
from spikeloom.nwb.foreign.spatial import CM, Track, factor, read, side_by_side, unit_of, width

_AXES = "xyz"


@dataclass(frozen=True)
class Place:
    """One series, or the series of x and of y of one point."""

    paths: tuple[str, ...]
    name: str
    width: int

    @property
    def parent(self) -> str:
        return parent_of(self.paths[0])


def places_of(file: h5py.File, paths: list[str]) -> list[Place]:
    single = [path for path in paths if width(file[path]) == 1]
    paired = {place.paths[0]: place for path in single if (place := _with_other_axes(file, path, single))}
    later = {path for place in paired.values() for path in place.paths[1:]}
    return [paired.get(path) or Place((path,), name_of(path), width(file[path])) for path in paths if path not in later]


def read_place(file: h5py.File, place: Place, chosen: tuple[str, ...] | None, findings: Findings) -> Track:
    """An x and a y for each LED. Unless columns are ``chosen``, one is a place along x, and a third is height."""
    track = side_by_side([read(file, path, findings) for path in place.paths])
    values = track.values
    if chosen:
        numbers = [_AXES.index(name) if name in _AXES else int(name) for name in chosen]
        if max(numbers) >= place.width:
            raise UsageError(
                f"position_columns={shown(chosen)} does not fit {place.paths[0]}, whose columns are 0 to "
                f"{place.width - 1}. Choose among those."
            )
        values = values[:, numbers]
    elif place.width == 3:
        _tell_of_height(track, findings)
        values = values[:, :2]
    return replace(track, values=np.c_[values, np.zeros_like(values)] if values.shape[1] == 1 else values)


def cm_per_unit(track: Track, findings: Findings) -> float | None:
    cm = factor(track.unit, CM)
    if cm is None and not re.fullmatch("px|pixels?|", track.unit.lower()):
        findings.warn(
            f"The unit of {track.paths[0]}, {track.unit!r}, is no length that spikeloom knows. It is read as pixels."
        )
    return cm


def _with_other_axes(file: h5py.File, path: str, others: list[str]) -> Place | None:
    """Names that differ only in an x and a y, as pos_x and pos_y do."""
    for letter in reversed(list(re.finditer("[xX]", path))):
        before, after = path[: letter.start()], path[letter.end() :]
        y, z = (f"{before}{axis}{after}" for axis in ("yz" if letter[0] == "x" else "YZ"))
        if y in others and unit_of(file[y]) == unit_of(file[path]):
            paths = (path, y, z) if z in others else (path, y)
            return Place(paths, name_of(f"{before}_{after}"), len(paths))
    return None


def _tell_of_height(track: Track, findings: Findings) -> None:
    if len(known := track.values[np.isfinite(track.values).all(axis=1)]):
        spans = np.ptp(np.percentile(known, [1, 99], axis=0), axis=0)
        if (flat := int(np.argmin(spans))) < 2 and 5 * spans[flat] < spans[2] < 5 * spans[1 - flat]:
            findings.warn(
                f"The columns x, y and z of {track.paths[0]} span {spans[0]:.3g}, {spans[1]:.3g} and {spans[2]:.3g}, "
                f"and x and y are read. If {_AXES[flat]} is the height, convert with "
                f"--set position_columns={_AXES[1 - flat]},z."
            )
