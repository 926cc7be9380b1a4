"""The .nev files: messages, TTL words, and the starts and stops of recording."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neuralynx._clock import SECOND, Span, Ticks, possible
from spikeloom.formats.neuralynx._header import Header
from spikeloom.formats.neuralynx._records import Records, Source
from spikeloom.toolbox import flags_to_runs

_RECORD = np.dtype(
    {
        "names": ["time", "id", "ttl", "text"],
        "formats": ["<u8", "<i2", "<u2", "S128"],
        "offsets": [6, 14, 16, 56],
        "itemsize": 184,
    }
)
_PORT = re.compile(r"TTL (In|Out)put on (\S+) board (\d+) port (\d+)", re.I)
_OTHER_PORT = re.compile(r"\bTTL\b.*\b0x[0-9a-f]+", re.I)


@dataclass(frozen=True)
class Log:
    source: Source
    ticks: Ticks
    columns: dict[str, NDArray[Any]]

    def checked(self, span: Span, context: spikeloom.ReadContext) -> "Log":
        """Events may come in any order, so only their distance from the session shows them up."""
        kept = span.holds(self.ticks)
        if not kept.all():
            context.warn(
                f"{self.source.name}: {np.sum(~kept)} of {len(kept)} events are left out, because their timestamps "
                "are blank or garbled."
            )
        return Log(self.source, self.ticks[kept], {name: values[kept] for name, values in self.columns.items()})


def read_log(source: Source, header: Header, context: spikeloom.ReadContext) -> Log:
    times, ids, words, texts = Records(source, header, _RECORD, context).fields("time", "id", "ttl", "text")
    distinct, places = np.unique(texts, return_inverse=True)
    labels = [spikeloom.decode_text(text.partition(b"\0")[0]).strip() for text in distinct.tolist()]
    columns = {
        "label": np.array(labels, str)[places],
        "event_id": ids.astype(np.int64),
        "ttl": words.astype(np.int64),
        "port": np.array(_ports(labels), str)[places],
    }
    return Log(source, np.where((times == 0) & (texts != b""), 0, possible(times, first=False)), columns)


def events_of(logs: list[Log], origin_us: int) -> dict[str, spikeloom.Events]:
    """A table for each log, with the files that continue it. A session's only one is named events."""
    logs = [log for log in logs if len(log.ticks)]
    bases = list(dict.fromkeys(log.source.base for log in logs))
    events = {}
    for base in bases:
        parts = [log for log in logs if log.source.base == base]
        columns = {name: np.concatenate([log.columns[name] for log in parts]) for name in parts[0].columns}
        times_s = (np.concatenate([log.ticks for log in parts]) - origin_us) / SECOND
        events[base if len(bases) > 1 else "events"] = spikeloom.Events(times_s, columns)
    return events


def recorded_periods(events: spikeloom.Events) -> spikeloom.Intervals:
    """From each start to its stop. Where a crash took one of the two, the events beside it stand in."""
    times_s, labels = events.times_s, events.columns["label"]
    starts, stops = (
        np.isin(
            labels, [label for label in np.unique(labels).tolist() if label.lower().startswith(f"{word} recording")]
        )
        for word in ("starting", "stopping")
    )
    if not (starts.any() or stops.any()):
        return spikeloom.Intervals()
    firsts = np.flatnonzero(starts | np.r_[True, stops[:-1]])
    periods = []
    for first, end in zip(firsts.tolist(), [*firsts[1:].tolist(), len(times_s)], strict=True):
        if (starts[first] or stops[end - 1]) and times_s[end - 1] > times_s[first]:
            periods.append((times_s[first], times_s[end - 1] + 1 / SECOND))
    return spikeloom.Intervals(*zip(*periods, strict=True))


def high_periods(events: spikeloom.Events) -> dict[str, spikeloom.Intervals]:
    """When each line of each port was high. A word is the state of its whole port; before the first, all are low."""
    periods = {}
    for port in filter(None, np.unique(events.columns["port"]).tolist()):
        own = events.columns["port"] == port
        times_s, words = np.r_[events.times_s[own], events.times_s[-1] + 1 / SECOND], events.columns["ttl"][own]
        for bit in range(16):
            rises, falls = flags_to_runs(words >> bit & 1 == 1)
            if high := spikeloom.Intervals(times_s[rises], times_s[falls]):
                periods[f"{port}_bit{bit}"] = high
    return periods


def _ports(labels: list[str]) -> list[str]:
    """Only the text tells which port a word is from. Empty for an event that is no TTL."""
    matches = [_PORT.search(label) for label in labels]
    several = len({match[2] for match in matches if match}) > 1
    ports = []
    for label, match in zip(labels, matches, strict=True):
        if match:
            device = re.sub(r"\W", "", match[2]) + "_" if several else ""
            ports.append(f"ttl_{match[1].lower()}_{device}board{match[3]}_port{match[4]}")
        else:
            ports.append(("ttl_out" if "output" in label.lower() else "ttl_in") if _OTHER_PORT.search(label) else "")
    return ports
