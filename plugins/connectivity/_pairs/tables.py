"""From arrays (source, target) to the table of pairs."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom import Array
from spikeloom.plugins.connectivity._pairs.arrays import Columns, Indices
from spikeloom.plugins.connectivity._pairs.pairs import Pairs
from spikeloom.plugins.connectivity._pairs.params import EdgeParams, StoringParams
from spikeloom.toolbox import Flags, Floats, adjusted_p

if TYPE_CHECKING:
    import pandas as pd

SAME_TETRODE = {"same_tetrode": "Both units were sorted from one tetrode or shank, so lags near zero are missing"}
VERDICT = {
    "q_value": "The p-value, corrected for the number of pairs",
    "significant": "Whether the q-value is at most alpha",
}


def significance(pairs: Pairs, values: Columns, params: EdgeParams) -> Columns:
    p_values = values.get("p_value", np.full(pairs.reasons.shape, np.nan))
    q_values = adjusted_p(p_values.ravel(), params.correction).reshape(p_values.shape)
    return {"q_value": q_values, "significant": q_values <= params.alpha}


def pair_table(pairs: Pairs, values: Columns, columns: Iterable[str], failure: str = "") -> "pd.DataFrame":
    """``failure`` is the reason for NaN in a pair that had enough spikes."""
    import pandas as pd

    rows = np.nonzero(~np.eye(len(pairs.units), dtype=bool))
    known = values | {"same_tetrode": pairs.same_tetrode}
    table = {name: known[name][rows] if name in known else np.full(len(rows[0]), np.nan) for name in columns}
    missing = np.any([np.isnan(column) for column in table.values() if column.dtype.kind == "f"], axis=0)
    reasons = pairs.reasons[rows]
    reasons[missing & (reasons == "")] = failure
    return pd.DataFrame({"source": pairs.names[rows[0]], "target": pairs.names[rows[1]], **table, "reason": reasons})


def to_store(values: Columns, params: StoringParams) -> Flags:
    stored = values["significant"].copy()
    if "p_value" in values:
        stored.flat[np.argsort(values["p_value"], axis=None, kind="stable")[: params.n_curves]] = True
        stored &= ~np.isnan(values["p_value"])
    return stored


def label(source: str, target: str) -> str:
    """The coordinate of a pair in an array."""
    return f"{source} -> {target}"


def labels(pairs: Pairs, edges: Indices) -> list[str]:
    return list(map(label, pairs.names[edges[0]], pairs.names[edges[1]]))


def curve_arrays(
    pairs: Pairs, edges: Indices, curves: Columns, lags_s: Floats, descriptions: Mapping[str, str], unit: str
) -> dict[str, Array]:
    axes: dict[str, Any] = {"pair": labels(pairs, edges), "lag_s": lags_s}
    return {
        name: Array(curves[name].astype(np.float32), axes, unit=unit, description=about)
        for name, about in descriptions.items()
        if curves
    }
