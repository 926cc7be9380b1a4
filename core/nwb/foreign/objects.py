"""Finds objects by their NWB type, wherever they are and whatever extension they come from."""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import h5py

from spikeloom.nwb.datasets import text

_HOMES = ("processing", "acquisition", "analysis", "intervals", "events", "stimulus/presentation")
_UNREAD_HOMES = ("stimulus/templates", "scratch")
# The extensions are here for files that do not cache them.
_KNOWN_PARENTS = {"SpikeEventSeries": "ElectricalSeries", "PoseEstimationSeries": "SpatialSeries", "TTLs": "Events"}


class Objects:
    """The paths of a file's typed groups, processed data first. spikeloom's own results are not among them."""

    def __init__(self, file: h5py.File) -> None:
        self._parents = {**_KNOWN_PARENTS, **_extensions(file)}
        self._types, self._unread = _typed_in(file, _HOMES), _typed_in(file, _UNREAD_HOMES)

    def of_type(self, *kinds: str) -> list[str]:
        return [path for path in self._types if any(self.is_a(path, kind) for kind in kinds)]

    def is_a(self, path: str, kind: str) -> bool:
        lineage = [self._types.get(path)]
        while (parent := self._parents.get(lineage[-1] or "")) and parent not in lineage:
            lineage.append(parent)
        return kind in lineage

    def is_in(self, path: str, kind: str) -> bool:
        return self.is_a(parent_of(path), kind)

    def besides(self, used: Collection[str]) -> dict[str, str]:
        """The type of each object that is not among these, and is no mere container of others."""
        types = self._types | self._unread
        containers = set(map(parent_of, types))
        return {
            path: kind
            for path, kind in types.items()
            if path not in used and path not in containers and kind not in ("ProcessingModule", "Skeleton")
        }


def parent_of(path: str) -> str:
    return path.rpartition("/")[0]


def name_of(path: str) -> str:
    return path.rpartition("/")[2]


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


def _typed_in(file: h5py.File, homes: tuple[str, ...]) -> dict[str, str]:
    """An object in another file has the path of the link to it."""
    targets: set[tuple[str, str]] = set()

    def typed_groups(parent: h5py.Group, at: str, depth: int) -> Iterator[tuple[str, str]]:
        analyses = {name.partition(".")[0] for name in parent if re.search(r"\.provenance(@|$)", name)}
        for name in parent:
            link = parent.get(name, getlink=True)
            if isinstance(link, h5py.SoftLink) or re.split("[.@]", name)[0] in analyses:
                continue  # a soft link would count its target twice
            group = parent.get(name) if isinstance(link, h5py.ExternalLink) else parent[name]
            if isinstance(group, h5py.Group) and (target := (group.file.filename, group.name)) not in targets:
                targets.add(target)
                if "neurodata_type" in group.attrs:
                    yield f"{at}/{name}", text(group.attrs["neurodata_type"])
                if depth and "colnames" not in group.attrs:
                    yield from typed_groups(group, f"{at}/{name}", depth - 1)

    return dict(typed for home in homes for typed in typed_groups(file.get(home, {}), f"/{home}", depth=5))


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
