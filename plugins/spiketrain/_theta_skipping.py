"""The theta-skipping analysis."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Context, Field, Recording, Result
from spikeloom.plugins.spiketrain._lags import warn_of_uneven_bins
from spikeloom.plugins.spiketrain._rhythm import QUALITY_COLUMNS, Fit, Model, RhythmParams, Shape, draw_fit, fit_units
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Above this, the fit is one slow wave, and its "first theta peak" would be that wave's trough.
_MOST_JUMP = 0.9


class Params(RhythmParams):
    max_lag_s: float = Field(0.5, gt=0, le=10, description="Longest lag")
    theta_hz: tuple[float, float] = Field((5.0, 11.0), description="Lowest and highest theta frequency")
    max_peak_width_s: float = Field(0.1, gt=0.001, description="Longest time constant of the central peak")

    @model_validator(mode="after")
    def _holds_two_cycles(self) -> Self:
        if self.theta_hz[0] * self.max_lag_s < 2:
            raise ValueError("max_lag_s must span two cycles of the lowest frequency of theta_hz")
        return self


@spikeloom.analysis(
    "theta-skipping",
    version=1,
    needs=["units"],
    columns={
        "skipping_index": "(p2 − p1) / max(p1, p2), of the fit at one and two theta cycles; above 0 means skipping",
        "jump_factor": "The slow oscillation's share of the two amplitudes, a2 / (a1 + a2)",
        "fast_frequency_hz": "Frequency of the fitted theta oscillation",
        "slow_frequency_hz": "Frequency of the fitted slow oscillation",
        "frequency_ratio": "Fast over slow frequency; near 2 if the unit fires on alternate cycles",
        "skipping_decay_s": "Time in which the fitted oscillations fall to 1/e",
        **QUALITY_COLUMNS,
    },
    summary=["skipping_index", "jump_factor"],
    methods=lambda params: (
        f"The autocorrelogram (bins of {params.bin_s * 1e3:g} ms, lags of {params.min_lag_s * 1e3:g} to "
        f"{params.max_lag_s * 1e3:g} ms) was fitted by bounded least squares, from several starts, with "
        "[a1 cos(2πf1t) + a2 cos(2πf2t)] exp(−t/τ1) + b + c1 exp(−t/τ2) − c2 exp(−t/τ3) (Jankowski et al. 2014), with "
        f"f1 between {params.theta_hz[0]:g} and {params.theta_hz[1]:g} Hz and f1 / f2 between 1.5 and 3. The skipping "
        "index is (p2 − p1) / max(p1, p2), where p1 and p2 are the fit at one and two theta cycles "
        "(Brandon et al. 2013)."
    ),
    references=[
        "Brandon MP, Bogaard AR, Schultheiss NW, Hasselmo ME (2013). Segregation of cortical head direction cell "
        "assemblies on alternating theta cycles. Nature Neuroscience.",
        "Jankowski MM, Islam MN, Wright NF, Vann SD, Erichsen JT, Aggleton JP, O'Mara SM (2014). Nucleus reuniens of "
        "the thalamus contains head direction cells. eLife.",
    ],
    order=44,
)
def theta_skipping(recording: Recording, params: Params, context: Context) -> Result:
    """Whether each unit fires on alternate theta cycles, from a fit of two oscillations to its autocorrelogram."""
    warn_of_uneven_bins(recording, context, bin_s=params.bin_s)
    shapes = {
        "frequency": Shape(*params.theta_hz, params.frequencies_hz()),
        "ratio": Shape(1.5, 3.0, (2.0, 1.7, 2.5)),
        "decay": Shape(*params.decay_s, (0.15, 1.0)),
        "peak": Shape(0.001, params.max_peak_width_s, (0.01, 0.05)),
        "dip": Shape(0.0002, 0.01, (0.002,)),
    }
    model = Model(_terms, shapes, 2, 10, ("frequency", "ratio", "decay"))
    return fit_units(recording, params, context, model, lambda fit: _scores(model, fit))


def _terms(lags_s: Floats, fast_hz: float, ratio: float, decay_s: float, peak_s: float, dip_s: float) -> list[Floats]:
    waves = [np.cos(2 * np.pi * hertz * lags_s) * np.exp(-lags_s / decay_s) for hertz in (fast_hz, fast_hz / ratio)]
    return [*waves, np.ones_like(lags_s), np.exp(-lags_s / peak_s), -np.exp(-lags_s / dip_s)]


def _scores(model: Model, fit: Fit) -> dict[str, Any]:
    fast_hz, ratio, decay_s = fit.shapes[:3]
    if not fit.weights[:2].any():
        return {"reason": "The best fit has no oscillation"}
    jump = fit.weights[1] / fit.weights[:2].sum()
    row = {"jump_factor": jump, "skipping_decay_s": decay_s}
    slow = {"slow_frequency_hz": fast_hz / ratio}
    first, second = fit.at(model, np.array([1, 2]) / fast_hz).clip(min=0)
    if jump > _MOST_JUMP or max(first, second) == 0:
        return row | slow | {"reason": "The fit has no theta peaks, so there are no cycles to skip"}
    row |= {"skipping_index": (second - first) / max(first, second), "fast_frequency_hz": fast_hz}
    if jump == 0:
        return row | {"reason": "The best fit has no slow oscillation"}
    return row | slow | {"frequency_ratio": ratio}


@theta_skipping.figure(per="unit", title="Theta skipping", size=(4.2, 3.0))
def _fit(result: Result, unit: str, axes: "Axes") -> None:
    """The autocorrelogram and the fitted curve in red. Dotted lines mark one and two theta cycles."""
    row = draw_fit(result, unit, axes)
    if np.isfinite(row["skipping_index"]):
        for cycles in (1, 2):
            axes.axvline(1e3 * cycles / row["fast_frequency_hz"], color="0.3", linewidth=0.7, linestyle=":")
        axes.set_title(f"Skipping index {row['skipping_index']:.2f}")
