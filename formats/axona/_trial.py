"""Which files make up a trial. A folder can hold thousands, so as few as possible are opened."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import spikeloom
from spikeloom.formats.axona._cut import trials_named_in
from spikeloom.formats.axona._header import looks_like_axona
from spikeloom.formats.axona._txt import looks_like_export

_EXTENSION = re.compile(r"set|pos|stm|inp|bin|e(eg|gf)\d{0,3}|[1-9]\d?", re.I | re.A)
# Digits right after the stem would make it the cut of another trial.
_CUT = re.compile(r"(|[a-z_-][^.]*)_(\d{1,2})\.cut", re.I | re.A)
_CLU = re.compile(r"\.clu\.([1-9]\d?)", re.I | re.A)
_TXT = re.compile(r"(_[^._]+)?\.txt", re.I)
_CONVERTED = (".nwb", ".hdf5")


@dataclass(frozen=True)
class Trial:
    """``files`` are by lower-case extension. ``cuts`` are by tetrode, then by the letters between stem and number.

    ``neighbours`` names every file of the folder.
    """

    folder: Path
    stem: str
    neighbours: list[str]
    files: dict[str, Path] = field(default_factory=dict)
    cuts: dict[int, dict[str, Path]] = field(default_factory=dict)
    exports: list[Path] = field(default_factory=list)

    @classmethod
    def around(cls, member: Path) -> "Trial":
        trial = cls(member.parent, member.stem, _names_in(member.parent))
        names = [name for name in trial.neighbours if name.startswith(trial.stem)]
        stems = {path.stem for path in _one_file_each(trial.folder, names)} | {trial.stem}
        for name in names:
            if _owner(name, stems) != trial.stem:
                continue
            path, rest = trial.folder / name, name[len(trial.stem) :]
            if (rest[:1] == "." and _EXTENSION.fullmatch(rest[1:])) or _CLU.fullmatch(rest):
                _put(trial.files, rest[1:].lower(), path)
            elif cut := _CUT.fullmatch(rest):
                _put(trial.cuts.setdefault(int(cut[2]), {}), cut[1], path)
            elif _TXT.fullmatch(rest) and looks_like_export(path):
                trial.exports.append(path)
        return trial

    @property
    def tetrodes(self) -> dict[int, Path]:
        return dict(self._numbered(""))

    @property
    def clus(self) -> dict[int, Path]:
        return dict(self._numbered("clu."))

    def lfps(self, kind: str) -> list[tuple[int, Path]]:
        """The "eeg" or "egf" files, each with its number in the .set file."""
        return self._numbered(kind)

    def neighbour(self, name: str) -> Path | None:
        """The folder's file of that name, in whatever letter case, as on the Windows computer that wrote it."""
        matches = [known for known in self.neighbours if known.casefold() == name.casefold()]
        return self.folder / (name if name in matches else matches[0]) if matches else None

    def _numbered(self, prefix: str) -> list[tuple[int, Path]]:
        matches = (re.fullmatch(rf"{prefix}(\d*)", extension) for extension in self.files)
        return sorted((int(match[1] or 1), self.files[match[0]]) for match in matches if match)


def confidence(path: Path) -> float:
    return 0.9 if next(_trials(path), None) else 0.0


def find(path: Path) -> list[Path]:
    """A file of each trial in a folder, or of the trial that a file belongs to."""
    return sorted(_trials(path), key=lambda member: member.stem)


def _trials(path: Path) -> Iterator[Path]:
    if path.is_dir():
        yield from _one_file_each(path, _names_in(path))
        return
    names, suffix = _names_in(path.parent), path.suffix.lower()
    possible = [name for name in names if path.name.startswith(name.rpartition(".")[0])]
    members = {member.stem: member for member in _one_file_each(path.parent, possible)}
    if (owner := _owner(path.name, members)) is not None:
        named_like_it = path.name[len(owner) :].startswith(".") and suffix not in _CONVERTED
        if named_like_it or suffix == ".cut" or (suffix == ".txt" and looks_like_export(path)):
            yield members[owner]
    elif suffix == ".cut" and len(combined := {stem.casefold() for stem in trials_named_in(path)}) > 1:
        yield from _one_file_each(path.parent, [name for name in names if Path(name).stem.casefold() in combined])


def _names_in(folder: Path) -> list[str]:
    with os.scandir(folder) as entries:
        return sorted(entry.name for entry in entries if not entry.name.startswith("._") and entry.is_file())


def _one_file_each(folder: Path, names: list[str]) -> Iterator[Path]:
    """The first file of each stem that Axona wrote, the .set if it is one."""
    seen = set()
    for name in sorted(names, key=lambda name: not name.lower().endswith(".set")):
        stem, _, extension = name.rpartition(".")
        # KlustaKwik leaves files such as rat.fet.1 by the thousand.
        wanted = stem and stem not in seen and not (extension.isdigit() and stem.endswith((".clu", ".fet", ".klg")))
        if wanted and _EXTENSION.fullmatch(extension) and looks_like_axona(folder / name):
            seen.add(stem)
            yield folder / name


def _owner(name: str, stems: Iterable[str]) -> str | None:
    """The trial that a file belongs to. The longest stem wins: rat1b_1.cut is of rat1b if there is such a trial."""
    stem, _, extension = name.rpartition(".")
    if _EXTENSION.fullmatch(extension) and stem in stems:
        return stem
    # The tetrode's number is no part of the stem: rat_1.cut is of rat, even beside a trial rat_1.
    name = re.sub(r"_\d+\.(cut|txt)$", "", name, flags=re.I)
    return max((stem for stem in stems if name.startswith(stem)), key=len, default=None)


def _put(files: dict[str, Path], key: str, path: Path) -> None:
    if key in files:
        raise spikeloom.SpikeloomError(f"{files[key]} and {path.name} stand for the same file. Move one of them away.")
    files[key] = path
