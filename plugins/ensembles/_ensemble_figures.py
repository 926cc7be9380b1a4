"""The figures of ensembles."""

from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import GREY, colour_of
from spikeloom.plugins.ensembles._group_figures import draw_similarity, mark_groups
from spikeloom.toolbox import Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def raster(result: Result, axes: "Axes") -> None:
    """The first spikes of every unit, sorted by ensemble, and within it from the closest member down."""
    order, groups = _sorted(result)
    trains_s = result.arrays["raster_s"].values[order]
    rows = np.repeat(np.arange(len(order)), [len(train_s) for train_s in trains_s])
    times_s, height = np.concatenate(trains_s), min(280 / len(order), 10)
    for group in np.unique(groups):
        shown = groups[rows] == group
        axes.plot(times_s[shown], rows[shown], "|", markersize=height, markeredgewidth=0.5, color=colour_of(group))
    mark_groups(axes.yaxis, groups)
    population = _population(result)
    axes.margins(x=0.005)
    axes.set(xlabel="Time (s)", ylabel="Ensemble", ylim=(len(order), -1))
    axes.set_title(f"Ensembles: {population['n_ensembles']}, at a time scale of {population['smoothing_sd_s']:g} s")


def similarity(result: Result, axes: "Axes") -> None:
    """The correlation of each pair's smoothed trains, with negative ones as 0. Each ensemble has a box."""
    order, groups = _sorted(result)
    draw_similarity(axes, result.arrays["similarity"].values[np.ix_(order, order)], groups, "Ensemble")
    axes.set_title(f"Modularity {_population(result)['modularity']:.3f}")


def structure(result: Result, axes: "Axes") -> None:
    """Eigenvalues of the modularity matrix, over the central 90% of the largest one of shifted trains."""
    population = _population(result)
    values = result.arrays["eigenvalues"].values[: max(population["n_dimensions"] + 10, 20)]
    ranks, used = np.arange(len(values)) + 1, population["n_dimensions"]
    low, high = np.quantile(result.arrays["shifted_eigenvalues"].values, [0.05, 0.95])
    axes.axhspan(low, high, color=GREY, alpha=0.4, linewidth=0, label="Shifted trains")
    axes.axhline(0, color="black", linewidth=0.6)
    axes.plot(ranks[:used], values[:used], ".", color=colour_of(1), label="Used")
    axes.plot(ranks[used:], values[used:], ".", color=GREY, label="Not used")
    axes.locator_params(axis="x", integer=True)
    axes.use_sticky_edges = False
    verdict = "More" if population["has_structure"] else "No more"
    axes.set(xlabel="Rank", ylabel="Eigenvalue", title=f"{verdict} than chance (p = {population['p_structure']:.2g})")
    axes.legend()


def confidence(result: Result, axes: "Axes") -> None:
    """For each unit, the share of resamplings of the time in which its ensemble is still its nearest."""
    table = result.table.dropna(subset=["ensemble"])
    if table.empty:
        raise CannotCompute("There are no ensembles")
    spread = 0.6 * (np.arange(len(table)) * 0.618 % 1 - 0.5)
    colours = [colour_of(int(group)) for group in table["ensemble"]]
    axes.scatter(table["ensemble"] + spread, table["confidence"], s=6, c=colours, linewidths=0)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(xlabel="Ensemble", ylabel="Confidence", ylim=(-0.03, 1.03), xlim=(0.4, table["ensemble"].max() + 0.6))


def _population(result: Result) -> dict[Any, Any]:
    if result.tables["population"].empty:
        raise CannotCompute("Nothing was clustered")
    return result.tables["population"].to_dict("records")[0]


def _sorted(result: Result) -> tuple[Integers, Integers]:
    """The order in which to show the units that were clustered, and then their ensembles, with 0 for none."""
    _population(result)
    table = result.table.set_index("unit").loc[result.arrays["similarity"].axes["unit"]]
    order = np.lexsort((-table["correlation_with_ensemble"].to_numpy(float), table["ensemble"].to_numpy(float)))
    return order, table["ensemble"].fillna(0).to_numpy(np.int64)[order]
