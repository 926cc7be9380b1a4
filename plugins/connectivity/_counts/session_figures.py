"""All units at once: their correlations, the models compared, and who predicts whom."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.plugins.connectivity._common.edges import NEGATIVE, POSITIVE, UNSIGNED
from spikeloom.plugins.connectivity._common.matrix import label_units, shortened
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SCOPES = {
    "within": ("Within the region", NEGATIVE),
    "between": ("From other regions", POSITIVE),
    "all": ("From all units", UNSIGNED),
}


def correlations(result: Result, axes: "Axes") -> None:
    """The strongest correlation of the source's counts with the target's, in the same bin or a later one."""
    if "correlation" not in result.arrays:
        raise CannotCompute("Nothing was counted")
    values, lags_s = result.arrays["correlation"].values, result.arrays["correlation"].axes["lag_s"]
    strongest = np.take_along_axis(values, np.nan_to_num(np.abs(values)).argmax(axis=2, keepdims=True), 2)[..., 0]
    _by_region(axes, result, strongest, "Correlation")
    axes.set_title(f"Lags of 0 to {lags_s[-1]:g} s")


def who_predicts_whom(result: Result, axes: "Axes") -> None:
    """The predictors in each target's chosen models, one for its own region and one for the others.

    White is a unit that was not taken, and grey a target that was not modelled.
    """
    names, taken = result.tables["regions"]["unit"].tolist(), result.tables["predictors"]
    weights = np.where(np.isin(names, _fits(result)["unit"].tolist()), 0.0, np.full((len(names), len(names)), np.nan))
    for row in taken[taken["is_best"].astype(bool)].to_dict("records"):
        weights[names.index(row["source"]), names.index(row["target"])] += row["standardised_coefficient"]
    _by_region(axes, result, weights, "Change in log mean per SD of the source")
    lags = result.provenance.parameters["predictor_lag_bins"]
    title = f"Lags of {', '.join(map(str, lags))} bins" if any(lags) else "Same bin: association, not direction"
    axes.set_title(title)


def comparison(result: Result, axes: "Axes") -> None:
    """Test error of each model, a point per unit and a bar at the median. Below 1 beats a constant rate."""
    fits = _fits(result).dropna(subset=["constant_nmse"])
    if fits.empty:
        raise CannotCompute("No unit's counts vary in the test trials")
    fits["label"] = fits["model"].str.upper() + np.where(fits["family"] == "poisson", "\nPoisson", "\nneg. binomial")
    labels, scopes = list(dict.fromkeys(fits["label"])), [scope for scope in _SCOPES if scope in set(fits["scope"])]
    kinds = [("History only", "#9aa3b0", fits.drop_duplicates(["unit", "label"]), "history_mse")]
    kinds += [(*_SCOPES[scope], fits[fits["scope"] == scope], "test_mse") for scope in scopes]
    width, top = 0.8 / len(kinds), 1.5
    for place, (words, colour, rows, column) in enumerate(kinds):
        ratios = (rows[column] / rows["constant_mse"]).fillna(np.inf)
        centres = rows["label"].map(labels.index) + width * (place + 0.5) - 0.4
        spread = width * 0.6 * (np.arange(len(rows)) * 0.618 % 1 - 0.5)
        axes.plot(centres + spread, ratios.clip(upper=top), ".", markersize=3, color=colour, label=words)
        medians = ratios.groupby(centres).median().clip(upper=top)
        axes.hlines(medians, medians.index - width / 2, medians.index + width / 2, color="black", zorder=3)
    axes.axhline(1, color="black", linewidth=0.6, linestyle=":")
    axes.set_xticks(range(len(labels)), labels)
    axes.set_ylabel(f"Test MSE over a constant rate's\n(cut at {top:g})")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(kinds), markerscale=2, handletextpad=0)


def errors_by_unit(result: Result, axes: "Axes") -> None:
    """Each unit's test error under its chosen models, beside the two baselines."""
    fits, table = _fits(result), result.table.dropna(subset=["constant_nmse"])
    if table.empty:
        raise CannotCompute("No unit's counts vary in the test trials")
    names, top = table["unit"].tolist(), 2.0
    for column, words, marker in (("constant_nmse", "Constant rate", "_"), ("history_nmse", "History only", "x")):
        axes.plot(table[column].clip(upper=top).to_numpy(), marker, color="#7d8794", markersize=5, label=words)
    for scope, (words, colour) in _SCOPES.items():
        if len(rows := fits[fits["is_best"] & (fits["scope"] == scope) & fits["unit"].isin(names)]):
            axes.plot(rows["unit"].map(names.index), rows["test_nmse"].clip(upper=top), ".", color=colour, label=words)
    ticks = range(0, len(names), -(-len(names) // 64))
    axes.set_xticks(ticks, [shortened(names[tick]) for tick in ticks], rotation=90, fontsize=6)
    axes.set(xlabel="Target", ylabel=f"Test NMSE (cut at {top:g})", xlim=(-1, len(names)))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, handletextpad=0)


def _fits(result: Result) -> "pd.DataFrame":
    if (fits := result.tables["fits"]).empty:
        raise CannotCompute("No unit was modelled")
    return fits


def _by_region(axes: "Axes", result: Result, values: Floats, label: str) -> None:
    """A matrix (source, target) without its diagonal, with the units of each region together."""
    from matplotlib.colors import LinearSegmentedColormap

    table = result.tables["regions"]
    if len(table) < 2:
        raise CannotCompute("There is no pair of units")
    codes, regions = table["region"].factorize()
    order = np.argsort(codes, kind="stable")
    values = np.where(np.eye(len(order), dtype=bool), np.nan, values)[np.ix_(order, order)]
    sizes = np.abs(values[np.nan_to_num(values) != 0])
    limit = float(np.percentile(sizes, 98)) if len(sizes) else 1.0
    colours = LinearSegmentedColormap.from_list("signed", [NEGATIVE, "white", POSITIVE], 255)
    image = axes.imshow(
        values, cmap=colours.with_extremes(bad="#e3e6ea"), vmin=-limit, vmax=limit, interpolation="nearest"
    )
    label_units(axes, table["unit"].to_numpy()[order].tolist())
    edges = np.r_[0, np.cumsum(np.bincount(codes))] - 0.5
    for edge in edges[1:-1]:
        axes.axhline(edge, color="black", linewidth=0.5)
        axes.axvline(edge, color="black", linewidth=0.5)
    if 1 < len(regions) <= 20:
        above = axes.secondary_xaxis("top")
        above.set_xticks((edges[1:] + edges[:-1]) / 2, [shortened(region) for region in regions], fontsize=7)
        above.tick_params(length=0)
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.8, aspect=24, extend="both")
