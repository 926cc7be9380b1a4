"""How far two sortings of one recording agree."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from spikeloom import Context, Unit, UsageError
from spikeloom.plugins.sorting._quality.trains import n_shared

ORIGINAL = "original"
_SHARES = {
    "agreement": "Shared spikes over the spikes of either unit: hits / (hits + misses + false)",
    "share_in_partner": "The share of this unit's spikes that the partner has too",
    "share_of_partner": "The share of the partner's spikes that this unit has too",
}
COLUMNS = {"partner": "The unit of the other sorting that agrees best; empty if none shares a spike", **_SHARES}
PAIR_COLUMNS = {"partner": "A unit of the other sorting", "n_shared": "Spikes that both have", **_SHARES}


def other_units(name: str, context: Context) -> Sequence[Unit]:
    stored = context.stored_result(name)
    if stored is not None and stored.sorting is not None:
        return stored.sorting.units
    if name == ORIGINAL and (units := context.original_units()):
        return units
    raise UsageError(
        f"There are no units called {name!r} to compare with. Name a stored sorting, as 'spikeloom info' lists it, "
        f"or {ORIGINAL} if the files came with units."
    )


def partners(unit: Unit, others: Sequence[Unit], groups: Collection[str], tolerance_s: float) -> list[dict[str, Any]]:
    """The units that share spikes with this one, best first, over the time for which both were observed."""
    rows = []
    for other in others:
        if other.group != unit.group and other.group in groups and unit.group in groups:
            continue  # two tetrodes share spikes only by chance
        own_s, their_s = (one.times_s[two.support.contains(one.times_s)] for one, two in ((unit, other), (other, unit)))
        if shared := n_shared(own_s, their_s, tolerance_s):
            shares = shared / np.array([len(own_s) + len(their_s) - shared, len(own_s), len(their_s)])
            rows.append({"partner": other.name, "n_shared": shared, **dict(zip(_SHARES, shares, strict=True))})
    return sorted(rows, key=lambda row: -row["agreement"])


def best_of(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: rows[0][name] for name in COLUMNS} if rows else {"partner": "", **dict.fromkeys(_SHARES, 0.0)}
