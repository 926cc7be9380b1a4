"""The ``key value`` lines that make up a .set file and begin every binary one."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from math import isfinite
from pathlib import Path

import spikeloom

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_KEYS = re.compile(
    r"^\s*(trial_date|ADC_fullscale_mv|samples_per_spike|pos_format|num_(EEG|EGF|inp|stm)_samples)\s", re.I | re.M
)


class Unusable(Exception):
    """One file of a trial cannot be read. The others may still be."""


@dataclass(frozen=True)
class Header:
    entries: dict[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, data: bytes) -> "Header":
        entries: dict[str, str] = {}
        for line in spikeloom.decode_text(data).split("\n"):
            if words := line.split(maxsplit=1):
                key = words[0].lower()
                entries[key] = entries.get(key) or "".join(words[1:]).strip()  # keys repeat, sometimes without a value
        return cls(entries)

    def text(self, key: str) -> str:
        return self.entries.get(key.lower(), "")

    def number(self, key: str) -> float | None:
        """None if the key is absent, blank or no number."""
        try:
            value = float(self.text(key).lower().removesuffix("hz"))
        except ValueError:
            return None
        return value if isfinite(value) else None

    def whole(self, key: str) -> int | None:
        value = self.number(key)
        return int(value) if value is not None and value.is_integer() else None

    def required(self, key: str, least: float, most: float, *, absent: float | None = None) -> float:
        """A number within its plausible range. ``absent`` is what files that lack the key always hold."""
        value = self.number(key) if self.text(key) else absent
        if value is None or not least <= value <= most:
            raise Unusable(f"its header gives {key} as {self.text(key)[:40]!r}")
        return value

    def start_time(self) -> datetime | None:
        """Month names are English whatever the locale, so strptime will not do."""
        date = re.search(r"(\d{1,2})\s+([a-z]{3})[a-z]*\s+(\d{4})", self.text("trial_date").lower())
        time = re.fullmatch(r"(\d{1,2}):(\d{1,2}):(\d{1,2})(\.\d+)?", self.text("trial_time"))
        if not date or not time:
            return None
        try:
            day = (int(date[3]), _MONTHS.index(date[2]) + 1, int(date[1]))
            return datetime(*day, int(time[1]), int(time[2]), int(time[3]))  # noqa: DTZ001  the files have no zone
        except ValueError:
            return None


def looks_like_axona(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4096)
    if path.suffix.lower() == ".bin":
        return start.startswith((b"ADU1", b"ADU2"))
    return bool(_KEYS.search(spikeloom.decode_text(start.partition(b"data_start")[0])))
