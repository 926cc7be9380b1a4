"""The .evt files: a time in milliseconds and a label per line."""

import re
from pathlib import Path

import spikeloom
from spikeloom.formats.neurosuite._numbers import Unusable, blocks
from spikeloom.formats.neurosuite._timing import LONGEST_S

# A comma before a digit parts no columns: 1,000.5 must not pass for 1 ms.
_LINE = re.compile(r'\s*"?([-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d{1,3})?)"?(?:(?:[\s;]+|,(?!\d))(.*))?', re.I | re.A)
_EDGE = re.compile(r"(?<![a-z])(?:(start|begin|beginning)|stop|end)(?: of)?(?![a-z])", re.I)
_MOST_KINDS = 100


def read_evt(path: Path, context: spikeloom.ReadContext) -> spikeloom.Events:
    times_s, labels, wrong = [], [], []
    for text, _, _, first_line in blocks(path):
        for number, line in enumerate(text.split("\n"), first_line):
            found = _LINE.fullmatch(line) if len(line) < 1000 else None
            if found and abs(time_s := float(found[1].replace(",", ".")) / 1000) <= LONGEST_S:
                times_s.append(time_s)
                labels.append((found[2] or "").strip().strip('"'))
            elif line.strip(" \t,;"):
                wrong.append(number)
    if not times_s:
        raise Unusable("holds no line of a time and a label")
    if wrong:
        context.warn(f"{path.name}: {len(wrong)} lines give no possible time and are left out, first line {wrong[0]}.")
    return spikeloom.Events(times_s, {"label": labels})


def paired(name: str, events: spikeloom.Events, context: spikeloom.ReadContext) -> dict[str, spikeloom.Intervals]:
    """From each label with 'start' or 'beginning' to the next that has 'stop' or 'end' in that word's place."""
    opened: dict[str, float] = {}
    pairs: dict[str, list[tuple[float, float]]] = {}
    edges = [
        (time_s, bool(edge[1]), "_".join(re.findall(r"[\w.-]+", _EDGE.sub(" ", label))).strip("_.-"))
        for time_s, label in zip(events.times_s.tolist(), events.columns["label"].tolist(), strict=True)
        if (edge := _EDGE.search(label))
    ]
    for time_s, opens, kind in sorted(edges, key=lambda edge: edge[:2]):  # a stop comes before a start of its time
        if opens:
            opened[kind] = time_s
        elif kind in opened:
            pairs.setdefault(kind, []).append((opened.pop(kind), time_s))
    if pairs and (lone := len(edges) - 2 * sum(map(len, pairs.values()))):
        context.warn(f"{lone} of the starts and stops in the events {name!r} have no partner, and give no interval.")
    if len(pairs) > _MOST_KINDS:  # numbered labels
        pairs = {"": [pair for some in pairs.values() for pair in some]}
    return {
        f"{name}_{kind or 'intervals'}": spikeloom.Intervals(*zip(*some, strict=True)) for kind, some in pairs.items()
    }
