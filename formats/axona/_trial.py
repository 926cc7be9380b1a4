"""Which files make up a trial."""

import re
from dataclasses import dataclass
from pathlib import Path

import spikeloom
from spikeloom.formats.axona._header import looks_like_axona

_READ = re.compile(r"\.(set|pos|stm|inp|eeg\d{0,3}|[1-9]\d?)", re.I | re.A)
_NOT_READ = re.compile(r"\.(egf\d*|bin|clu\.\d+)", re.I)


@dataclass(frozen=True)
class Trial:
    """``files`` are by lower-case extension. ``cuts`` are by tetrode, then by the letters between stem and number."""

    folder: Path
    stem: str
    files: dict[str, Path]
    cuts: dict[int, dict[str, Path]]
    not_read: list[Path]

    @classmethod
    def around(cls, member: Path) -> "Trial":
        paths = _files_in(member.parent)
        stems = _stems(paths).keys() | {member.stem}
        trial = cls(member.parent, member.stem, {}, {}, [])
        for path in paths:
            if _owner(path, stems) != trial.stem:
                continue
            rest = path.name[len(trial.stem) :]
            if _READ.fullmatch(rest):
                _put(trial.files, rest[1:].lower(), path)
            elif _NOT_READ.fullmatch(rest):
                trial.not_read.append(path)
            # Digits right after the stem would make it the cut of another trial.
            elif cut := re.fullmatch(r"(|[a-z_-][^.]*)_(\d{1,2})\.cut", rest, re.I | re.A):
                _put(trial.cuts.setdefault(int(cut[2]), {}), cut[1], path)
        return trial

    @property
    def tetrodes(self) -> dict[int, Path]:
        return dict(sorted((int(extension), path) for extension, path in self.files.items() if extension.isdigit()))

    @property
    def eegs(self) -> list[tuple[int, Path]]:
        """Each with its number in the .set file."""
        found = ((int(extension[3:] or 1), path) for extension, path in self.files.items() if extension[:3] == "eeg")
        return sorted(found)


def find(path: Path) -> list[Path]:
    """A file of each trial in a folder, or of the trial that a file belongs to."""
    if path.is_dir():
        return list(_stems(_files_in(path)).values())
    stems = _stems(_files_in(path.parent))
    owner = _owner(path, set(stems))
    known = owner is not None and (path.suffix.lower() == ".cut" or path.name[len(owner) :].startswith("."))
    return [stems[owner]] if owner is not None and known and path.suffix.lower() != ".nwb" else []


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith("._") and path.is_file())


def _stems(paths: list[Path]) -> dict[str, Path]:
    stems: dict[str, Path] = {}
    for path in sorted(paths, key=lambda path: (path.suffix.lower() != ".set", path)):
        if path.stem not in stems and _READ.fullmatch(path.suffix) and looks_like_axona(path):
            stems[path.stem] = path
    return dict(sorted(stems.items()))


def _owner(path: Path, stems: set[str]) -> str | None:
    """The trial that a file belongs to. The longest stem wins: rat1b_1.cut is of rat1b if there is such a trial."""
    if _READ.fullmatch(path.suffix) and path.stem in stems:
        return path.stem
    # The tetrode's number is no part of the stem: rat_1.cut is of rat, even beside a trial rat_1.
    name = re.sub(r"_\d+\.cut$", "", path.name, flags=re.I)
    return max((stem for stem in stems if name.startswith(stem)), key=len, default=None)


def _put(files: dict[str, Path], key: str, path: Path) -> None:
    if key in files:
        raise spikeloom.SpikeloomError(f"{files[key]} and {path.name} stand for the same file. Move one of them away.")
    files[key] = path
