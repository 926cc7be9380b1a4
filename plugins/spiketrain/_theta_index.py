"""The theta-index analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import Context, Recording, Result
from spikeloom.plugins.spiketrain._lags import warn_of_uneven_bins
from spikeloom.plugins.spiketrain._rhythm import QUALITY_COLUMNS, Fit, Model, RhythmParams, Shape, draw_fit, fit_units
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@spikeloom.analysis(
    "theta-index",
    version=1,
    needs=["units"],
    columns={
        "theta_index": "Amplitude of the fitted oscillation over the fitted baseline, a / b",
        "theta_frequency_hz": "Frequency of the fitted oscillation",
        "theta_decay_s": "Time in which the fitted oscillation falls to 1/e",
        **QUALITY_COLUMNS,
    },
    summary=["theta_index", "theta_frequency_hz", "oscillation_r2"],
    methods=lambda params: (
        f"The autocorrelogram (bins of {params.bin_s * 1e3:g} ms, lags of {params.min_lag_s * 1e3:g} to "
        f"{params.max_lag_s * 1e3:g} ms) was fitted by bounded least squares, from several starts, with "
        f"a cos(2πft) exp(−t/τ1) + b + c exp(−t²/τ2²), with f between {params.theta_hz[0]:g} and "
        f"{params.theta_hz[1]:g} Hz. The theta index is a / b (Royer et al. 2010)."
    ),
    references=[
        "Royer S, Sirota A, Patel J, Buzsáki G (2010). Distinct representations and theta dynamics in dorsal and "
        "ventral hippocampus. Journal of Neuroscience."
    ],
    order=43,
)
def theta_index(recording: Recording, params: RhythmParams, context: Context) -> Result:
    """How strongly, and at what frequency, each unit's autocorrelogram oscillates in the theta band."""
    warn_of_uneven_bins(recording, context, bin_s=params.bin_s)
    shapes = {
        "frequency": Shape(*params.theta_hz, params.frequencies_hz()),
        "decay": Shape(*params.decay_s, (0.1, 0.3, 2.0)),
        "peak": Shape(0.001, params.max_peak_width_s, (0.006, 0.02, 0.05)),
    }
    return fit_units(recording, params, context, Model(_terms, shapes, 1, 6, ("frequency", "decay")), _scores)


def _terms(lags_s: Floats, frequency_hz: float, decay_s: float, peak_s: float) -> list[Floats]:
    peak = np.exp(-((lags_s / peak_s) ** 2))
    # The centre can be a peak or a dip.
    return [np.cos(2 * np.pi * frequency_hz * lags_s) * np.exp(-lags_s / decay_s), np.ones_like(lags_s), peak, -peak]


def _scores(fit: Fit) -> dict[str, Any]:
    amplitude, baseline = fit.weights[:2]
    if amplitude == 0:
        return {"theta_index": 0.0, "reason": "No frequency: the best fit has no oscillation"}
    row = {"theta_frequency_hz": fit.shapes[0], "theta_decay_s": fit.shapes[1]}
    if baseline < 1e-3 * amplitude:
        return row | {"reason": "No theta index: the fitted baseline is zero"}
    return row | {"theta_index": amplitude / baseline}


@theta_index.figure(per="unit", title="Theta rhythm", size=(4.2, 3.0))
def _fit(result: Result, unit: str, axes: "Axes") -> None:
    """The autocorrelogram, with the fitted curve in red. The central peak may run off the scale."""
    row = draw_fit(result, unit, axes)
    if row["theta_index"] > 0:
        axes.set_title(f"Index {row['theta_index']:.2f} at {row['theta_frequency_hz']:.1f} Hz")
