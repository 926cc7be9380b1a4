"""The figures of ``trial-tuning``."""

from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import colour_of
from spikeloom.plugins.connectivity._common.edges import NEGATIVE, POSITIVE, UNSIGNED
from spikeloom.plugins.connectivity._common.matrix import shortened
from spikeloom.plugins.connectivity._lasso._trials import ALL_TRIALS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (POSITIVE, NEGATIVE, *map(colour_of, range(3, 9)))
_MOST_NAMED = len(_COLOURS) + 1


def raster(result: Result, unit: str, axes: "Axes") -> None:
    """A row for each trial, in time order within its type. Grey is past a trial's end; lines start the periods."""
    colours, trials = _colours(result), result.tables["trials"]
    types = trials["trial_type"].to_numpy(str)
    order = np.argsort(types, kind="stable")
    places = np.argsort(order) + 1
    trial, times_s = (result.arrays[name].at(unit=unit) for name in ("spike_trial", "spike_time_s"))
    trial = trial.astype(int)
    end_s = float(trials["duration_s"].max())
    end_s = min(end_s, 2 * result.arrays["stimulus_only_hz"].axes["time_s"][-1])
    ends_s = np.repeat(trials["duration_s"].to_numpy()[order].clip(0, end_s), 2)
    axes.fill_betweenx(np.repeat(np.arange(len(order) + 1), 2)[1:-1] + 0.5, ends_s, end_s, color="#eceef1", linewidth=0)
    for name in np.unique(types).tolist():
        own = types[trial] == name
        style: dict[str, Any] = {"markersize": min(6, max(1, 150 / len(order))), "markeredgewidth": 0.5}
        axes.plot(times_s[own], places[trial[own]], "|", color=colours.get(name, "#333b47"), **style)
    axes.set(xlim=(0, end_s), ylim=(len(order) + 0.5, 0.5), ylabel="Trial, sorted by type")
    _time_axis(result, axes)
    _legend(axes, {name: colour for name, colour in colours.items() if name != ALL_TRIALS})


def period_rates(result: Result, unit: str, axes: "Axes") -> None:
    """The mean rate in each period of the task, with its standard error across trials."""
    colours, table = _colours(result), result.tables["periods"]
    for name, colour in colours.items():
        rows = table[(table["unit"] == unit) & (table["trial_type"] == name)]
        axes.errorbar(
            range(len(rows)), rows["rate_hz"], rows["standard_error_hz"], fmt="o-", color=colour, markersize=3
        )
    names = [_literal(name) for name in result.arrays["period_start_s"].axes["period"]]
    axes.set_xticks(
        range(len(names)), names, rotation=45 * (len(names) > 3), ha="right" if len(names) > 3 else "center"
    )
    axes.set(xlim=(-0.4, len(names) - 0.6), ylim=(0, None), xlabel="Period", ylabel="Rate (Hz)")
    _legend(axes, colours)


def tuning_curves(result: Result, unit: str, axes: "Axes") -> None:
    """Dots are the observed rate, solid lines the model of trial time alone, and dashed ones the full model when no
    unit has just fired. A star marks the types in which the unit is tuned.
    """
    colours, table = _colours(result), result.tables["by_type"]
    styles: dict[str, dict[str, Any]] = {
        "observed_hz": {"marker": ".", "linestyle": "", "markersize": 3, "alpha": 0.6},
        "stimulus_only_hz": {"linewidth": 1.4},
        "full_model_hz": {"linewidth": 0.9, "linestyle": "--"},
    }
    for name, colour in colours.items():
        for curve, style in styles.items():
            array = result.arrays[curve]
            axes.plot(array.axes["time_s"], array.at(unit=unit, trial_type=name), color=colour, **style)
    axes.set(xlim=(0, array.axes["time_s"][-1]), ylim=(0, None), ylabel="Rate (Hz)")
    _time_axis(result, axes)
    tuned = table["trial_type"][(table["unit"] == unit) & (table["is_tuned"].astype(float) == 1)].tolist()
    _legend(axes, colours, tuned)


def _colours(result: Result) -> dict[str, str]:
    if "observed_hz" not in result.arrays:
        raise CannotCompute("There are no trials")
    types = result.arrays["observed_hz"].axes["trial_type"].tolist()[1:]
    return {ALL_TRIALS: UNSIGNED} | {name: _COLOURS[index % len(_COLOURS)] for index, name in enumerate(types)}


def _time_axis(result: Result, axes: "Axes") -> None:
    for start_s in result.arrays["period_start_s"].values:
        if start_s > 0:
            axes.axvline(start_s, color="#8a93a0", linewidth=0.6, linestyle=":")
    axes.set_xlabel("Time since the trial began (s)")


def _legend(axes: "Axes", colours: dict[str, str], starred: list[str] | None = None) -> None:
    from matplotlib.lines import Line2D

    if 0 < len(colours) <= _MOST_NAMED:
        handles = [Line2D([], [], color=colour) for colour in colours.values()]
        names = [_literal(name) + " *" * (name in (starred or ())) for name in colours]
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
        axes.legend(handles, names, ncols=3, fontsize=8, handlelength=1, columnspacing=1, **place)


def _literal(name: str) -> str:
    """Matplotlib would read the text between two dollar signs as mathematics."""
    return shortened(name).replace("$", r"\$")
