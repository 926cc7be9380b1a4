"""One unit's predictions, and the checks of its chosen model."""

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from spikeloom import CannotCompute, Result
from spikeloom.drawing import GREY
from spikeloom.plugins.connectivity._common.edges import NEGATIVE, POSITIVE, UNSIGNED
from spikeloom.plugins.connectivity._counts.params import FAMILY_WORDS
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BINS_SHOWN = 400


def predictions(result: Result, unit: str, axes: "Axes") -> None:
    """Counts in the first test trials, laid end to end, and the chosen model's mean for each, one bin ahead."""
    predicted = _values(result, "predicted_counts", unit)
    shown = np.flatnonzero(result.arrays["in_test"].at(unit=unit))[:_MOST_BINS_SHOWN]
    edges_s = np.arange(len(shown) + 1) * result.provenance.parameters["bin_s"]
    counts = result.arrays["counts"].at(unit=unit)[shown]
    axes.stairs(counts, edges_s, fill=True, color=GREY, label="Observed")
    axes.stairs(predicted[shown], edges_s, baseline=None, color=POSITIVE, linewidth=0.9, label="Predicted")
    for edge_s in edges_s[1:-1][np.diff(result.arrays["trial"].values[shown]) > 0]:
        axes.axvline(edge_s, color=UNSIGNED, linewidth=0.5, linestyle=":")
    row = result.row(unit=unit)
    orders = f"{row['p_bins']:g}" if row["model"] == "glar" else f"{row['p_bins']:g}, {row['q_bins']:g}"
    axes.set_title(
        f"{row['model'].upper()}({orders}), {FAMILY_WORDS[row['family']]}, predictors: {row['n_predictors']:g} "
        f"({row['scope']}). NMSE {row['test_nmse']:.3g}, history only {row['history_nmse']:.3g}",
        fontsize=9,
    )
    axes.set(xlabel="Time in the test trials (s)", ylabel="Spikes per bin", xlim=(0, edges_s[-1]))
    axes.set_ylim(0, 1.3 * max(counts.max(), 1))
    axes.legend(loc="upper right", ncols=2)


def residuals(result: Result, unit: str, axes: "Axes") -> None:
    """Pearson residuals through the session. Those of the test trials are red."""
    values, in_test = _values(result, "pearson_residuals", unit), result.arrays["in_test"].at(unit=unit)
    times_s = result.arrays["pearson_residuals"].axes["time_s"]
    for shown, colour in ((~in_test, UNSIGNED), (in_test, POSITIVE)):
        axes.plot(times_s[shown], values[shown], ".", markersize=1.5, color=colour)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xlabel="Time (s)", ylabel="Pearson residual (SD)")


def autocorrelation(result: Result, unit: str, axes: "Axes") -> None:
    """Autocorrelation of the Pearson residuals. The band holds about 95% of it if the model has left none."""
    values, lags_s = _values(result, "residual_acf", unit), result.arrays["residual_acf"].axes["lag_s"]
    limit = 1.96 / np.sqrt(np.isfinite(result.arrays["pearson_residuals"].at(unit=unit)).sum())
    axes.axhspan(-limit, limit, color=GREY, alpha=0.5, linewidth=0)
    axes.vlines(lags_s, 0, values, color=NEGATIVE)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.use_sticky_edges = False
    axes.set(xlabel="Lag (s)", ylabel="Correlation")


def quantiles(result: Result, unit: str, axes: "Axes") -> None:
    """Randomised quantile residuals against normal quantiles. A right model follows the line."""
    values = _values(result, "quantile_residuals", unit)
    values = np.sort(values[~np.isnan(values)])
    expected = [NormalDist().inv_cdf(share) for share in (np.arange(len(values)) + 0.5) / len(values)]
    axes.axline((0, 0), slope=1, color="black", linewidth=0.6)
    axes.plot(expected, values, ".", markersize=2, color=NEGATIVE)
    axes.set(xlabel="Normal quantile (SD)", ylabel="Quantile residual (SD)")


def calibration(result: Result, unit: str, axes: "Axes") -> None:
    """The predicted share of bins with at most so many spikes, less the observed share. A right model stays near 0."""
    values = _values(result, "marginal_calibration", unit)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.plot(values, ".-", color=NEGATIVE, linewidth=0.9)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Spikes per bin", ylabel="Predicted − observed share")


def pit(result: Result, unit: str, axes: "Axes") -> None:
    """The probability integral transform. It is flat for a right model, and U-shaped if counts vary more than that."""
    densities = _values(result, "pit", unit)
    axes.axhline(1, color="black", linewidth=0.6)
    for family, density in zip(result.arrays["pit"].axes["family"], densities, strict=True):
        colour, edges = POSITIVE if family == "poisson" else NEGATIVE, np.linspace(0, 1, len(density) + 1)
        axes.stairs(density, edges, baseline=None, color=colour, linewidth=1.4, label=FAMILY_WORDS[family])
    axes.set(xlabel="Probability integral transform", ylabel="Density", xlim=(0, 1), ylim=(0, 1.15 * densities.max()))
    axes.legend(loc="lower center")


def _values(result: Result, name: str, unit: str) -> Floats:
    if name not in result.arrays or np.isnan(values := result.arrays[name].at(unit=unit)).all():
        raise CannotCompute("The unit was not modelled")
    return values
