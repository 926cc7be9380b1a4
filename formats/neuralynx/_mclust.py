"""MClust's .t files: the spike times of one unit each, big-endian, in tenths of a millisecond."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import spikeloom
from spikeloom.formats.neuralynx._clock import Span, Ticks, in_order, possible
from spikeloom.formats.neuralynx._header import Unusable

TICK_US = 100
_EXTENSION = re.compile(r"\.(_?)t(32|64)?", re.I)
_CLUSTER = re.compile(r"(.*?\d.*?)(?:_SS)?[_-](\d{1,6})", re.I | re.A)
_NAMED_GROUP = re.compile(r"(?<![a-z])(?:tt|sc|st|se|tet|tetrode)[_-]?(\d{1,6})(?!\d)", re.I | re.A)
_ANY_GROUP = re.compile(r"[a-z]*[_-]?(\d{1,6})\D*$", re.I | re.A)
_END_OF_HEADER = re.compile(rb"%%ENDHEADER\r?\n")
_TOO_NARROW = "32 bits cannot hold this session's clock; write it again from MClust as .t64"
_LONGEST_HEADER_BYTES = 2**16
_LARGEST_BYTES = 2**28


@dataclass(frozen=True)
class UnitFile:
    """In R050-TT01_3.t, ``sorted_from`` is R050-TT01, ``prefix`` R050-, ``tetrode`` 1 and ``cluster`` 3."""

    path: Path
    sorted_from: str
    prefix: str
    tetrode: int | None
    cluster: int | None
    bits: int | None
    doubtful: bool

    @classmethod
    def named(cls, path: Path) -> "UnitFile | None":
        if not (extension := _EXTENSION.fullmatch(path.suffix)):
            return None
        bits, doubtful = int(extension[2]) if extension[2] else None, bool(extension[1])
        if (parts := _CLUSTER.fullmatch(path.stem)) and (group := group_in(parts[1])):
            return cls(path, parts[1], parts[1][: group.start()], int(group[1]), int(parts[2]), bits, doubtful)
        return cls(path, path.stem, "", None, None, bits, doubtful)


@dataclass(frozen=True)
class Train:
    file: UnitFile
    ticks: Ticks  # in microseconds; -1 where impossible
    cut_short: bool
    narrow: bool

    def sound(self, span: Span, context: spikeloom.ReadContext) -> Ticks:
        """The times that fit the session, in order."""
        ticks, name = self.ticks, self.file.path.name
        if self.narrow and span.stop > 2**32 * TICK_US and span.holds(ticks).sum() < len(ticks) / 2:
            raise Unusable(_TOO_NARROW)
        if len(ticks) and not span.holds(ticks).any():
            raise Unusable(f"all of its {len(ticks)} spikes lie days or more from the rest of the session")
        kept = in_order(ticks, span.holds(ticks), slack_us=10**6)
        if not kept.all():
            context.warn(f"{name}: {np.sum(~kept)} of {len(ticks)} spikes have impossible times, and are left out.")
        return np.sort(ticks[kept])


def group_in(name: str) -> re.Match[str] | None:
    """Where a name gives the number of its tetrode."""
    named = list(_NAMED_GROUP.finditer(name))
    return named[-1] if named else _ANY_GROUP.search(name)


def looks_like_mclust(path: Path) -> bool:
    with path.open("rb") as file:
        return b"%%BEGINHEADER" in file.read(64)


def read_train(unit: UnitFile, context: spikeloom.ReadContext) -> Train:
    if unit.path.stat().st_size > _LARGEST_BYTES:
        raise Unusable("it is larger than 256 MB, which no unit is")
    data = unit.path.read_bytes()
    if not (end := _END_OF_HEADER.search(data, 0, _LONGEST_HEADER_BYTES)):
        raise Unusable("it has no line %%ENDHEADER" if data else "it is empty")
    body = data[end.end() :]
    width = (unit.bits or (64 if _looks_wide(body) else 32)) // 8
    count, spare = divmod(len(body), width)
    if spare:
        context.warn(
            f"{unit.path.name} ends within a spike time, as after an unfinished copy. The {count} before it are read, "
            "and the unit counts as observed only up to the last of them."
        )
    words = np.frombuffer(body, f">u{width}", count).astype(np.uint64)
    if width == 4 and (clipped := words == 2**32 - 1).any():  # MATLAB clips what does not fit
        if clipped.mean() > 0.5:
            raise Unusable(_TOO_NARROW)
        words[clipped] = 2**50
    return Train(unit, possible(words.clip(max=2**50) * TICK_US), bool(spare), width == 4)


def _looks_wide(body: bytes) -> bool:
    """In a plain .t file of 64-bit times, the upper halves hardly change, and are far smaller than the lower."""
    pairs = np.frombuffer(body, ">u4", len(body) // 8 * 2).reshape(-1, 2).astype(np.int64)
    if not len(pairs):
        return False
    upper = np.sort(pairs[:, 0])[len(pairs) // 2]
    if len(pairs) == 1:  # or two early spikes
        return bool(upper == 0 or (2000 < upper < 10_000 and pairs[0, 1] > 10**7))
    steady = np.mean(np.abs(pairs[:, 0] - upper) <= 1) > 0.6
    return bool(steady and upper < 10_000 and np.mean(np.abs(pairs[:, 1] - upper) > 1) > 0.6)
