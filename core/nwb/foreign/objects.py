"""Finds objects by their NWB type, wherever they are and whatever extension they come from."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import h5py

from spikeloom.nwb.datasets import text

_HOMES = ("processing", "acquisition", "analysis", "intervals", "events", "stimulus/presentation")
_CORE_PARENTS = {"SpikeEventSeries": "ElectricalSeries"}


class Objects:
    """The paths of a file's typed groups, processed data first. spikeloom's own results are not among them."""

    def __init__(self, file: h5py.File) -> None:
        self._parents = {**_extensions(file), **_CORE_PARENTS}
        self._types = dict(typed for home in _HOMES if home in file for typed in _typed_groups(file[home], depth=5))

    def of_type(self, *kinds: str) -> list[str]:
        return [path for path in self._types if any(self.is_a(path, kind) for kind in kinds)]

    def is_a(self, path: str, kind: str) -> bool:
        lineage = [self._types.get(path)]
        while (parent := self._parents.get(lineage[-1] or "")) and parent not in lineage:
            lineage.append(parent)
        return kind in lineage

    def is_in(self, path: str, kind: str) -> bool:
        return self.is_a(path.rpartition("/")[0], kind)


def short_names(paths: list[str]) -> dict[str, str]:
    """The last part of each path, with as many parts before it as it takes to tell them apart."""

    def tail(path: str, parts: int) -> str:
        return ".".join(path.strip("/").split("/")[-parts:])

    return {
        path: next(
            (tail(path, n) for n in range(1, 9) if sum(tail(other, n) == tail(path, n) for other in paths) == 1), path
        )
        for path in paths
    }


def _typed_groups(parent: h5py.Group, depth: int) -> Iterator[tuple[str, str]]:
    analyses = {name.partition(".")[0] for name in parent if re.search(r"\.provenance(@|$)", name)}
    for name in parent:
        # A soft link would count its target twice, and an external one leads out of the file.
        is_here = isinstance(parent.get(name, getlink=True), h5py.HardLink)
        if is_here and re.split("[.@]", name)[0] not in analyses and isinstance(group := parent[name], h5py.Group):
            if "neurodata_type" in group.attrs:
                yield group.name, text(group.attrs["neurodata_type"])
            if depth and "colnames" not in group.attrs:
                yield from _typed_groups(group, depth - 1)


def _extensions(file: h5py.File) -> dict[str, str]:
    """What each type of the cached extensions is a kind of."""
    parents: dict[str, str] = {}

    def collect(spec: Any) -> None:
        if defined := spec.get("neurodata_type_def"):
            parents[defined] = spec.get("neurodata_type_inc", "")
        for inner in spec.get("groups", ()):
            collect(inner)

    for namespace, versions in file.get("specifications", {}).items():
        if namespace not in ("core", "hdmf-common", "hdmf-experimental"):
            for source in (source for version in versions.values() for source in version.values()):
                with suppress(ValueError, AttributeError, TypeError):
                    collect(json.loads(text(source[()])))
    return parents
