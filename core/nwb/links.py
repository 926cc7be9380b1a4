"""External links: parts of an NWB file that lie in other files.

HDF5 follows them in a file that is read. It cannot in one that is being changed, so an edit first asks ``holds``.
"""

import os
from pathlib import Path

import h5py


def holds(group: h5py.Group, path: str) -> bool:
    """Whether the object lies in the group's own file. No external link is followed to find out."""
    name, _, rest = path.strip("/").partition("/")
    link = group.get(name, getlink=True)
    if isinstance(link, h5py.SoftLink):
        return holds(group.file if link.path.startswith("/") else group, f"{link.path}/{rest}")
    return isinstance(link, h5py.HardLink) and (not rest or holds(group[name], rest))


def external_links(group: h5py.Group) -> dict[str, h5py.ExternalLink]:
    """Those below a group, by their path from it."""
    names: list[bytes] = []

    def note(name: bytes, link: h5py.h5l.LinkInfo) -> None:
        if link.type == h5py.h5l.TYPE_EXTERNAL:
            names.append(name)

    group.id.links.visit(note, info=True)
    return {name.decode(): group.get(name, getlink=True) for name in names}


def broken_links(file: h5py.File) -> list[str]:
    """A message for each linked file that does not give what is linked, with its remedy."""
    lost: dict[Path, list[str]] = {}
    for name, link in external_links(file).items():
        if file.get(name) is None:
            lost.setdefault(_target(file, name, link), []).append(name)
    messages = []
    for target, names in lost.items():
        parts = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
        remedy = (
            "which does not give it. Check that it is the right file, is readable, and is closed in other programs"
            if os.path.exists(target)
            else "which is missing. Put that file there"
        )
        messages.append(f"{Path(file.filename).name} links to {parts} in {target}, {remedy}.")
    return messages


def redirect_links(source: h5py.File, copy: Path) -> None:
    """Makes the links of a copy in another folder lead to the files that those of its source lead to."""
    if not (links := external_links(source)):
        return
    with h5py.File(copy, "r+", locking=False) as file:  # its writer holds the lock
        for name, link in links.items():
            target = _target(source, name, link)
            is_portable = not os.path.isabs(link.filename) and target.anchor == copy.anchor
            del file[name]
            file[name] = h5py.ExternalLink(os.path.relpath(target, copy.parent) if is_portable else target, link.path)


def make_own(file: h5py.File, name: str, path: Path) -> None:
    """Replaces a link to a group by a group of links to its members, which reads alike and can be added to.

    ``file`` is ``path``, being changed.
    """
    link = file.get(name, getlink=True)
    if not isinstance(link, h5py.ExternalLink):
        return
    with h5py.File(path.resolve().parent / link.filename, "r") as other:
        del file[name]
        group = file.create_group(name)
        group.attrs.update(other[link.path].attrs)
        for member in other[link.path]:
            group[member] = h5py.ExternalLink(link.filename, f"{link.path}/{member}")


def _target(file: h5py.File, name: str, link: h5py.ExternalLink) -> Path:
    """The linked file: where it is named, or else where HDF5 finds it, which also looks beside the linking file."""
    named = Path(file.filename).parent / link.filename
    found = None if os.path.exists(named) else file.get(name)
    return (named if found is None else Path(found.file.filename)).resolve()
