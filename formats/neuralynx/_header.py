"""The 16 kB of text that begin every file, in all their dialects."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from math import isfinite

import spikeloom

HEADER_BYTES = 16384
_ENTRY = re.compile(r"^[ \t]*(?:-(\S+?):?(?:[ \t]+|$)|## *(File Name|NLX_Base Class Name) *:? *)(.*)$", re.I | re.M)
_OPENED = re.compile(r"^.*(?:opened|timecreated).*$", re.I | re.M)
_DATE = re.compile(r"(\d{1,4})[/-](\d{1,2})[/-](\d{1,4})\D+(\d{1,2}):(\d{1,2}):(\d{1,2})", re.A)
_FOLDER = re.compile(r"\d{4}-\d\d?-\d\d?_\d\d?-\d\d?-\d\d?", re.A)
_DAMAGE = re.compile(r"[\x00-\x08\x0e-\x1f].*\n[ \t]*-[a-z]{4}", re.I)


class Unusable(Exception):
    """One file of a session cannot be read. The others may still be."""


@dataclass(frozen=True)
class Header:
    """Each field is looked for in every form, because the version does not tell the dialect."""

    entries: dict[str, str] = field(default_factory=dict)
    opened: datetime | None = None
    damaged: bool = False

    @classmethod
    def parse(cls, data: bytes) -> "Header":
        if len(data) < HEADER_BYTES:
            raise Unusable(f"it has {len(data)} bytes, less than a header" if data else "it is empty")
        # Line by line, so that one stray byte cannot change how the others are decoded.
        lines = [spikeloom.decode_text(b"    " + line)[4:] for line in data.rstrip(b"\0 ").splitlines()]
        text = "\n".join(lines)
        entries: dict[str, str] = {}
        for key, comment, value in _ENTRY.findall(re.sub("\0+", "\n", text)):
            entries.setdefault(_normal(key or comment), value.strip())
        if "neuralynx" not in text[:200].lower() and not entries.keys() & {"recordsize", "samplingfrequency"}:
            raise Unusable("it does not begin with a Neuralynx header")
        opened = next(filter(None, map(_moment, _OPENED.findall(text))), None)
        return cls(entries, opened, any(_DAMAGE.search(f"{a[-200:]}\n{b}") for a, b in pairwise(lines)))

    def text(self, key: str) -> str:
        return " ".join(self.entries.get(_normal(key), "").replace('"', "").split())

    def numbers(self, key: str) -> list[float]:
        """Empty unless all are numbers."""
        try:
            values = [float(word.replace(",", ".")) for word in self.text(key).split()]
        except ValueError:
            return []
        return values if all(map(isfinite, values)) else []

    def number(self, key: str, least: float, most: float) -> float | None:
        """None unless it is there, and plausible."""
        values = self.numbers(key)
        return values[0] if values and least <= values[0] <= most else None

    @property
    def entity(self) -> str:
        return self.text("AcqEntName") or self.text("NLX_Base_Class_Name") or self.text("NLX_Base Class Name")

    @property
    def session(self) -> str:
        """What the files of one session share: the folder that they were first written to."""
        folders = _FOLDER.findall(self.text("OriginalFileName") or self.text("File Name"))
        return str(folders[-1]) if folders else ""

    @property
    def late_by_us(self) -> int:
        """The filter delay that the timestamps still include."""
        compensated = self.text("DspDelayCompensation").lower() != "disabled"
        return 0 if compensated else round(self.number("DspFilterDelay_µs", 0, 1e6) or 0)

    def settings(self) -> dict[str, str]:
        """Without the paths, which can name people."""
        keys = ("ApplicationName", "CheetahRev", "AcquisitionSystem", "HardwareSubSystemType", "SessionUUID")
        return {key: self.text(key) for key in keys if self.text(key)}


def _normal(key: str) -> str:
    """In lower case, and without the micro sign, which comes in several encodings."""
    return re.sub(r"[^ -~]", "", key).lower()


def _moment(line: str) -> datetime | None:
    if not (found := _DATE.search(line)):
        return None
    first, second, third, hour, minute, seconds = map(int, found.groups())
    year, month, day = (first, second, third) if len(found[1]) == 4 else (third, first, second)
    year += 0 if year > 99 else 1900 if year > 90 else 2000
    try:
        moment = datetime(year, month, day, hour, minute, seconds)  # noqa: DTZ001  the files have no zone
    except ValueError:
        return None
    return moment if 1980 <= year < 2100 else None
