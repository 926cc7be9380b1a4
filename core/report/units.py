"""One table of all units, with the columns of several results side by side."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from spikeloom.errors import SpikeloomError
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.registry.analyses import Analysis
from spikeloom.registry.discovery import Registry
from spikeloom.runner.session_plan import plan_session
from spikeloom.settings.configuration import Settings

OWN_COLUMNS = {
    "total_spikes": "Spikes in all of the valid time, tracked or not",
    "overall_rate_hz": "Those spikes over the time for which the unit was observed",
}
_FIRST_COLUMNS = ["unit", "session", *OWN_COLUMNS]


def own_columns(selected: Recording) -> pd.DataFrame:
    units = selected.units
    observed_s = [unit.support.duration_s or float("nan") for unit in units]
    return pd.DataFrame(
        {
            "unit": pd.Series([unit.name for unit in units], dtype=str),
            "total_spikes": [len(unit.times_s) for unit in units],
            "overall_rate_hz": [len(unit.times_s) / seconds for unit, seconds in zip(units, observed_s, strict=True)],
        }
    )


def unit_table(selected: Recording, results: Sequence[Result], requested: Sequence[Analysis[Any]] = ()) -> pd.DataFrame:
    """``requested`` are all the analyses that were asked for, whether or not they ran. See ``headings_of``."""
    table = own_columns(selected).assign(session=selected.name)[_FIRST_COLUMNS]
    reasons = [[] if unit.support else ["The unit was not observed in the time analysed"] for unit in selected.units]
    headings = headings_of(columns_of(results), requested)
    for result in filter(is_per_unit, results):
        name = _name(result, results)
        part = result.table.set_index("unit").reindex(table["unit"]).reset_index(drop=True)
        for found, reason in zip(reasons, part.pop("reason").fillna("Not analysed"), strict=True):
            found += [f"{name}: {reason}"] if reason else []
        table = table.join(part.rename(columns={column: headings[name, column] for column in part.columns}))
    return table.assign(reason=["; ".join(found) for found in reasons])


def columns_of(results: Sequence[Result]) -> dict[str, list[str]]:
    """The columns that each result gives to the table of units."""
    return {
        _name(result, results): [
            str(name) for name in result.table if is_per_unit(result) and name not in ("unit", "reason")
        ]
        for result in results
    }


def headings_of(
    columns: Mapping[str, Sequence[str]], requested: Sequence[Analysis[Any]] = ()
) -> dict[tuple[str, str], str]:
    """The heading of each (analysis, column): plain for the first to have that column, and else ``analysis.column``.

    A requested analysis that did not run keeps its names, so that they mean the same in every session.
    """
    claims: dict[str, Iterable[str]] = {}
    for declared in requested:
        sorts = declared.default_sorter or "sortable" in declared.needs
        claims[declared.name] = declared.columns if declared.rows == "unit" and not sorts else ()
    taken = set(_FIRST_COLUMNS)
    headings: dict[tuple[str, str], str] = {}
    for name, claimed in {**claims, **columns}.items():
        headings |= {(name, column): f"{name}.{column}" if column in taken else column for column in claimed}
        taken.update(claimed)
    return headings


def requested_analyses(requests: Iterable[Settings], registry: Registry) -> list[Analysis[Any]]:
    """All that these settings ask for, in the order of their columns."""
    names: list[str] = []
    for settings in {settings.analyses: settings for settings in requests}.values():
        with suppress(SpikeloomError):  # a faulty request has been reported, and gives no columns
            names += plan_session(replace(settings, is_shared=True), registry).names
    return sorted(map(registry.analysis, dict.fromkeys(names)), key=lambda declared: declared.order)


def _name(result: Result, results: Sequence[Result]) -> str:
    has_twin = sum(other.provenance.analysis == result.provenance.analysis for other in results) > 1
    return result.provenance.name if has_twin else result.provenance.analysis


def has_unit_rows(result: Result) -> bool:
    return result.provenance.presentation.rows == "unit"


def is_per_unit(result: Result) -> bool:
    """Whether its rows are the units that it was run on. Those of a sorter are the units that it found."""
    return has_unit_rows(result) and result.sorting is None
