"""The figures of the analyses that find edges."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom import Analysis, CannotCompute, Result
from spikeloom.drawing import GREY, histogram, null_histogram
from spikeloom.plugins.connectivity._common.edges import NEGATIVE, POSITIVE, evidence
from spikeloom.plugins.connectivity._common.matrix import MATRIX_SIZE, draw_matrix
from spikeloom.plugins.connectivity._common.network import NETWORK_SIZE, draw_network
from spikeloom.plugins.connectivity._pairs.tables import label
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Pair = tuple[str, str]
Overview = Callable[[Result, "Axes"], None]
_PANEL_SIZE = (4.0, 3.0)
_BAND, _WIDE_BAND, _INK = "#b9c7d6", "#e1e8ef", "#1d2530"
_LAG = "Lag after the source's spike (ms)"


def matrix(result: Result, axes: "Axes") -> None:
    """Significant pairs: red if positive and blue if negative, darker with a smaller p. Grey pairs were not tested."""
    table = result.table
    draw_matrix(axes, table, evidence(table), "Sign × −log₁₀ p")


def network(result: Result, axes: "Axes") -> None:
    """An arrow from source to target for each significant pair, wider with a smaller p."""
    table = result.table
    draw_network(axes, table, evidence(table))


def forward_network(result: Result, axes: "Axes") -> None:
    """An arrow for each significant pair, from the unit that fires first at the rarest lag. Wider with a smaller p."""
    table = result.table
    draw_network(axes, table.assign(significant=table["significant"] * (table["lag_s"] >= 0)), evidence(table))


def synapse_matrix(result: Result, axes: "Axes") -> None:
    """Synapses: red if excitatory and blue if inhibitory. Grey pairs were not tested."""
    table = result.table
    draw_matrix(axes, table, table["transmission_probability"], "Spikes added per spike of the source")


def synapse_network(result: Result, axes: "Axes") -> None:
    """An arrow for each synapse, wider with the number of spikes that it adds or prevents."""
    table = result.table
    draw_network(axes, table, table["transmission_probability"])


def declare(
    analysis: Analysis[Any],
    panel: Callable[[Result, Pair, "Axes"], None],
    title: str,
    as_network: Overview = network,
    as_matrix: Overview = matrix,
) -> None:
    analysis.figure(title="Matrix", size=MATRIX_SIZE)(as_matrix)
    analysis.figure(title="Network", size=NETWORK_SIZE)(as_network)
    analysis.figure(per="pair", title=title, size=_PANEL_SIZE, only="significant")(panel)


def jittered_curve(result: Result, pair: Pair, axes: "Axes") -> None:
    """The target's rate after one spike of the source, over the mean ±2 and ±3 SD of the jittered fits."""
    row, (lags_ms, curve, mean, sd) = _row(result, pair), _curves(result, pair, "curve", "jitter_mean", "jitter_sd")
    for width, colour in ((3, _WIDE_BAND), (2, _BAND)):
        axes.fill_between(
            lags_ms, *_hertz(result, np.array([mean - width * sd, mean + width * sd])), color=colour, lw=0
        )
    axes.plot(lags_ms, _hertz(result, mean), color="#6b7f95", lw=0.8)
    _curve(axes, lags_ms, _hertz(result, curve), row, row.get("timing", row["connection"]).capitalize())


def among_jittered(result: Result, pair: Pair, axes: "Axes") -> None:
    """The statistic in the jittered surrogates, and the observed one as a line."""
    if "jittered_statistics" not in result.arrays:
        raise CannotCompute("This result holds no jittered statistics. Run jglm again")
    row, jittered = _row(result, pair), result.arrays["jittered_statistics"].at(pair=label(*pair))
    name = "Score statistic" if result.provenance.parameters["statistic"] == "score" else "Log-likelihood"
    null_histogram(axes, row["statistic"], jittered, name)
    axes.set(ylabel="Surrogates", title=_title(row, f"Observed {row['statistic']:,.1f}"))


def fitted_curve(result: Result, pair: Pair, axes: "Axes") -> None:
    """The target's rate after one spike of the source, ±2 standard errors. The dashes are its rate without coupling."""
    row = _row(result, pair)
    coefficients = result.arrays["coefficients"].at(source=pair[0], target=pair[1])
    basis = result.arrays["basis"].at(same_tetrode=row["same_tetrode"])
    terms = np.column_stack([np.where(basis.cumsum(axis=0).any(axis=1), 1, np.nan), basis])
    error = np.sqrt(np.sum((terms @ result.arrays["covariance"].at(pair=label(*pair))) * terms, axis=1))
    lags_ms, curve = 1000 * result.arrays["basis"].axes["lag_s"], terms @ coefficients
    axes.fill_between(lags_ms, *_hertz(result, np.array([curve - 2 * error, curve + 2 * error])), color=_BAND, lw=0)
    axes.axhline(float(_hertz(result, coefficients[0])), color="#6b7f95", lw=0.8, ls="--")
    _curve(axes, lags_ms, _hertz(result, curve), row, "Positive" if row["sign"] > 0 else "Negative")


def corrected_correlogram(result: Result, pair: Pair, axes: "Axes") -> None:
    """Counts less their mean under jitter, over the pointwise band (dark) and the simultaneous one (light)."""
    row, (lags_ms, corrected, mean) = _row(result, pair), _curves(result, pair, "corrected", "jitter_mean")
    for band, colour in (("simultaneous", _WIDE_BAND), ("pointwise", _BAND)):
        _, low, high = _curves(result, pair, f"{band}_low", f"{band}_high")
        axes.fill_between(lags_ms, low - mean, high - mean, color=colour, lw=0)
    axes.plot(lags_ms, corrected, color=_INK, lw=0.9)
    _mark(axes, lags_ms, corrected, row)
    axes.set(xlabel=_LAG, ylabel="Count − jitter mean", title=_title(row, f"{1000 * row['lag_s']:g} ms"))


def synapse(result: Result, pair: Pair, axes: "Axes") -> None:
    """The cross-correlogram, its fit without this synapse in black, and with it in colour."""
    row, (lags_ms, counts, fitted, without) = _row(result, pair), _curves(result, pair, "counts", "fitted", "baseline")
    bin_ms = lags_ms[1] - lags_ms[0]
    histogram(axes, lags_ms, counts, bin_ms, GREY)
    axes.plot(lags_ms, fitted, color=_colour(row), lw=1.3)
    axes.plot(lags_ms, without, color=_INK, lw=0.9)
    about = f"{row['transmission_probability']:+.2g} at {1000 * row['latency_s']:.2g} ms"
    axes.set_ylim(0, 1.05 * np.nanmax([counts, fitted, without]) or 1)
    axes.set(xlim=(-30, 30), xlabel=_LAG, ylabel=f"Count per {bin_ms:.2g} ms", title=_title(row, about))


def _row(result: Result, pair: Pair) -> dict[str, Any]:
    return result.row(source=pair[0], target=pair[1])


def _curves(result: Result, pair: Pair, *names: str) -> list[Floats]:
    curves = [result.arrays[name].at(pair=label(*pair)).astype(np.float64) for name in names]
    if np.isnan(curves).all():
        raise CannotCompute("The pair has too few spikes for a curve")
    return [1000 * result.arrays[names[0]].axes["lag_s"], *curves]


def _hertz(result: Result, log_odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-np.clip(log_odds, -50, 50))) / result.provenance.parameters["bin_s"])


def _curve(axes: "Axes", lags_ms: Floats, rate_hz: Floats, row: dict[str, Any], about: str) -> None:
    axes.plot(lags_ms, rate_hz, color=_INK, lw=1.3)
    _mark(axes, lags_ms, rate_hz, row)
    axes.set(xscale="log", xlabel=_LAG, ylabel="Target's rate (Hz)", title=_title(row, about))
    ticks = [
        tick for tick in np.outer(10.0 ** np.arange(-2, 8), [1, 2, 5]).ravel() if lags_ms[0] <= tick <= lags_ms[-1]
    ]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()


def _mark(axes: "Axes", lags_ms: Floats, values: Floats, row: dict[str, Any]) -> None:
    at = np.abs(lags_ms - 1000 * row["lag_s"]).argmin()
    axes.plot(lags_ms[at], values[at], "o", color=_colour(row), markersize=4.5)


def _colour(row: dict[str, Any]) -> str:
    return POSITIVE if row["sign"] > 0 else NEGATIVE


def _title(row: dict[str, Any], about: str) -> str:
    q_value = "q < 1e-08" if row["q_value"] < 1e-8 else f"q = {row['q_value']:.1g}"
    return f"{about}, {q_value}{', same tetrode' * bool(row['same_tetrode'])}"
