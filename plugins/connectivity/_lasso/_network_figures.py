"""The figures of ``lasso``."""

from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import GREY, ORANGE
from spikeloom.plugins.connectivity._common.edges import NEGATIVE, POSITIVE, UNSIGNED
from spikeloom.plugins.connectivity._common.matrix import draw_matrix
from spikeloom.plugins.connectivity._common.network import draw_network
from spikeloom.plugins.connectivity._lasso._windows import WINDOWS_S
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TERM_COLOURS = {"slow": GREY, "coupling": NEGATIVE, "history": POSITIVE, "trial time": ORANGE}


def network(result: Result, axes: "Axes") -> None:
    """Significant connections, red if excitatory and blue if inhibitory at 3-15 ms, and wider with their strength.

    A grey loop is a significant effect of a unit's own history.
    """
    import pandas as pd

    pairs, targets = result.table, result.tables["targets"]
    own = {"source": targets["unit"], "target": targets["unit"], "p_value": targets["p_history"]}
    loops = pd.DataFrame(own | {"significant": targets["has_history"], "sign": np.nan})
    table = pd.concat([part[list(loops)].astype({"significant": float}) for part in (pairs, loops) if len(part)])
    tuned = targets["unit"][targets["is_tuned"].astype(float) == 1].tolist()
    draw_network(axes, table, np.r_[pairs["direct_log_odds"], np.zeros(len(loops))], tuned, "Tuned to trial time")


def matrix(result: Result, axes: "Axes") -> None:
    """The strength of each significant connection. Grey pairs could not be tested."""
    draw_matrix(axes, result.table, result.table["direct_log_odds"], "Change in log odds at 3-15 ms")


def coupling(result: Result, pair: tuple[str, str], axes: "Axes") -> None:
    """How a spike of the source changes the target's odds. Shaded: common input, direct and indirect lags."""
    row = result.row(source=pair[0], target=pair[1])
    curves = result.arrays["coupling_log_odds"]
    for (start_s, stop_s), shade in zip(WINDOWS_S.values(), ("#eceef1", "#fdf0d0", "#eceef1"), strict=True):
        axes.axvspan(1000 * start_s, 1000 * stop_s, color=shade, linewidth=0)
    colour = {1: POSITIVE, -1: NEGATIVE}.get(row["sign"], UNSIGNED)
    _curve(axes, curves.axes["lag_s"], curves.at(source=pair[0], target=pair[1]), colour, row["p_value"])


def history(result: Result, unit: str, axes: "Axes") -> None:
    """How the unit's own spike changes its odds of firing again."""
    row, curves = _target(result, unit), result.arrays["history_log_odds"]
    _curve(axes, curves.axes["lag_s"], curves.at(unit=unit), "#333b47", row["p_history"])


def coefficient_paths(result: Result, unit: str, axes: "Axes") -> None:
    """Each coefficient as the penalty falls. The lines mark lambda_1se (dotted) and lambda_min (dashed)."""
    lambdas = _penalty_axis(result, unit, axes)
    table = result.tables["coefficients"]
    for term, colour in _TERM_COLOURS.items():
        paths = result.arrays["coefficient_paths"].values[(table["unit"] == unit) & (table["term"] == term)]
        if len(paths):
            # One broken line, as there can be hundreds.
            points = np.c_[paths, np.full(len(paths), np.nan)].ravel()
            axes.plot(np.tile(np.r_[lambdas, np.nan], len(paths)), points, color=colour, linewidth=0.8, label=term)
    axes.set_ylabel("Coefficient (log odds)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, fontsize=7, handlelength=1, columnspacing=1)


def cross_validation(result: Result, unit: str, axes: "Axes") -> None:
    """Held-out deviance with its standard error. The lines mark lambda_1se (dotted) and lambda_min (dashed)."""
    lambdas = _penalty_axis(result, unit, axes)
    mean, error = (result.arrays[name].at(unit=unit) for name in ("cv_mean_deviance", "cv_standard_error"))
    axes.fill_between(lambdas, mean - error, mean + error, color="#dfe3e8", linewidth=0)
    axes.plot(lambdas, mean, ".-", color=POSITIVE, linewidth=0.8, markersize=4)
    axes.set_ylabel("Held-out deviance (per bin)")


def time_rescaling(result: Result, unit: str, axes: "Axes") -> None:
    """Intervals between spikes, rescaled by the model's rate. If it fits, they stay within the 95% band."""
    row, intervals = _target(result, unit), result.arrays["rescaled_intervals"]
    uniform, band = intervals.axes["quantile"], 1.36 / np.sqrt(row["n_spikes"])
    axes.axhspan(-band, band, color="#dfe3e8", linewidth=0)
    axes.axhline(0, color=UNSIGNED, linewidth=0.6)
    axes.plot(uniform, intervals.at(unit=unit) - uniform, color=NEGATIVE)
    title = f"KS distance {row['ks_statistic']:.3f}, {p_text(row['p_rescaling'])}"
    axes.set(xlim=(0, 1), xlabel="Uniform quantile", ylabel="Observed minus uniform quantile", title=title)


def p_text(p_value: float) -> str:
    return "p < 1e-10" if p_value < 1e-10 else f"p = {p_value:.2g}"


def _curve(axes: "Axes", lags_s: Floats, curve: Floats, colour: str, p_value: float) -> None:
    axes.axhline(0, color=UNSIGNED, linewidth=0.6)
    axes.plot(1000 * lags_s, curve, color=colour)
    axes.set(xlim=(0, 1000 * lags_s[-1]), xlabel="Lag (ms)", ylabel="Change in log odds", title=p_text(p_value))


def _penalty_axis(result: Result, unit: str, axes: "Axes") -> Floats:
    """As logarithms, since a logarithmic axis is slow to draw."""
    row = _target(result, unit)
    for name, style in (("lambda_1se", ":"), ("lambda_min", "--")):
        axes.axvline(np.log10(row[name]), color=UNSIGNED, linestyle=style, linewidth=0.8)
    axes.invert_xaxis()
    axes.set_xlabel("Penalty (log₁₀ λ)")
    return np.asarray(np.log10(result.arrays["lambdas"].at(unit=unit)))


def _target(result: Result, unit: str) -> dict[Any, Any]:
    targets = result.tables["targets"]
    rows = targets[(targets["unit"] == unit) & (targets["lambda_min"] > 0)].to_dict("records")
    if not rows:
        raise CannotCompute("This unit has no model")
    return rows[0]
