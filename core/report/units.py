"""One table of all units, with the columns of several results side by side."""

from collections.abc import Sequence

import pandas as pd

from spikeloom.model.recording import Recording
from spikeloom.model.result import Result

OWN_COLUMNS = {
    "total_spikes": "Spikes in all of the valid time, tracked or not",
    "overall_rate_hz": "Those spikes over the time for which the unit was observed",
}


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


def unit_table(selected: Recording, results: Sequence[Result]) -> pd.DataFrame:
    """The first result to have a column keeps its plain name. In later ones it is ``analysis.column``."""
    table = own_columns(selected).assign(session=selected.name)[["unit", "session", *OWN_COLUMNS]]
    reasons = [[] if unit.support else ["The unit was not observed in the time analysed"] for unit in selected.units]
    for result in filter(is_per_unit, results):
        has_twin = sum(other.provenance.analysis == result.provenance.analysis for other in results) > 1
        name = result.provenance.name if has_twin else result.provenance.analysis
        part = result.table.set_index("unit").reindex(table["unit"]).reset_index(drop=True)
        for found, reason in zip(reasons, part.pop("reason").fillna("Not analysed"), strict=True):
            found += [f"{name}: {reason}"] if reason else []
        table = table.join(part.rename(columns={column: f"{name}.{column}" for column in table.columns}))
    return table.assign(reason=["; ".join(found) for found in reasons])


def has_unit_rows(result: Result) -> bool:
    return result.provenance.presentation.rows == "unit"


def is_per_unit(result: Result) -> bool:
    """Whether its rows are the units that it was run on. Those of a sorter are the units that it found."""
    return has_unit_rows(result) and result.sorting is None
