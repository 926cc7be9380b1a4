"""Fits a damped oscillation to an autocorrelogram: what theta-index and theta-skipping share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result, Unit
from spikeloom.drawing import GREY, RED, histogram
from spikeloom.plugins.spiketrain._curves import curve_of
from spikeloom.plugins.spiketrain._lags import Bins, conditional_rate_hz, pair_counts, require_spikes
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

QUALITY_COLUMNS = {
    "adjusted_r2": "Share of the autocorrelogram's variance that the fit explains, adjusted for its parameters",
    "fit_r": "Pearson's correlation of the fit with the autocorrelogram",
    "oscillation_r2": "Share of a fit's error beyond the central peak that the oscillation removes; near 0, no rhythm",
    "at_bounds": "Frequencies and decay times that ended on a bound of the fit",
}
_STARTS = 4
_FEWEST_BINS = 20


class RhythmParams(spikeloom.Params):
    bin_s: float = Field(0.002, gt=0, description="Width of a bin of the autocorrelogram")
    min_lag_s: float = Field(0.0, ge=0, description="Shorter lags are left out of the fit")
    max_lag_s: float = Field(0.35, gt=0, le=10, description="Longest lag")
    theta_hz: tuple[float, float] = Field((4.0, 14.0), description="Lowest and highest theta frequency")
    decay_s: tuple[float, float] = Field((0.05, 5.0), description="Shortest and longest decay time of the oscillation")
    max_peak_width_s: float = Field(0.05, gt=0.001, description="Longest time constant of the central peak")
    min_spikes: int = Field(100, ge=1, description="With fewer spikes, a unit gets no fit")
    min_pairs: int = Field(100, ge=1, description="With fewer pairs of spikes in the fitted lags, a unit gets no fit")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        bins = Bins.spanning(self.max_lag_s, self.bin_s)
        for name, (low, high) in (("theta_hz", self.theta_hz), ("decay_s", self.decay_s)):
            if not 0 < low < high:
                raise ValueError(f"{name} must be two numbers above 0, the lower first")
        if not _FEWEST_BINS <= np.sum(bins.centres_s >= self.min_lag_s) <= 5000:
            raise ValueError(f"from min_lag_s to max_lag_s there must be between {_FEWEST_BINS} and 5,000 bins")
        if self.theta_hz[1] * self.bin_s > 0.25 or self.theta_hz[0] * self.max_lag_s < 1:
            raise ValueError("every cycle within theta_hz must span at least 4 bins, and at most max_lag_s")
        return self

    def frequencies_hz(self) -> Floats:
        """Starting points, so close that one of them lies in the valley of the best fit."""
        low, high = self.theta_hz
        return np.linspace(low, high, min(200, 2 + int(5 * (high - low) * self.max_lag_s)))


class Shape(NamedTuple):
    """A parameter that enters the model non-linearly."""

    low: float
    high: float
    starts: Sequence[float] | Floats


@dataclass(frozen=True)
class Model:
    """A sum of ``terms(lags_s, *shapes)``, the oscillating ones first.

    Each term has a weight from 0 to the peak of the autocorrelogram. Those of ``reported`` are the shapes that matter.
    """

    terms: Callable[..., list[Floats]]
    shapes: Mapping[str, Shape]
    n_oscillating: int
    n_parameters: int
    reported: tuple[str, ...]


class Fit(NamedTuple):
    shapes: Floats
    weights: Floats
    squares: float

    def at(self, model: Model, lags_s: Floats) -> Floats:
        return np.asarray(self.weights @ np.array(model.terms(lags_s, *self.shapes)))


def fit_units(
    recording: Recording, params: RhythmParams, context: Context, model: Model, scores: Callable[[Fit], dict[str, Any]]
) -> Result:
    bins = Bins.spanning(params.max_lag_s, params.bin_s)

    def measure(unit: Unit) -> dict[str, Any]:
        counts = pair_counts(unit, bins)
        rate_hz = conditional_rate_hz(unit, counts, bins)
        row: dict[str, Any] = {"rate_hz": rate_hz, "at_bounds": ""}
        require_spikes(unit, params.min_spikes, row)
        fitted = bins.centres_s >= params.min_lag_s
        if (n_pairs := counts[fitted].sum()) < params.min_pairs:
            raise CannotCompute(f"Too few pairs of spikes: {n_pairs}, and min_pairs is {params.min_pairs}", **row)
        if np.isnan(rate_hz).any():
            raise CannotCompute("No unbroken stretch of the time analysed is as long as max_lag_s", **row)
        lags_s, values, peak_hz = bins.centres_s[fitted], rate_hz[fitted], rate_hz.max()
        plain = _best_fit(model, lags_s, values, peak_hz, None)
        best = _best_fit(model, lags_s, values, peak_hz, plain)
        row["fit_hz"] = np.where(fitted, best.at(model, bins.centres_s), np.nan)
        return row | _quality(model, best, plain, lags_s, values, params) | scores(best)

    rows = context.map_units(measure)
    axes: dict[str, Any] = {"unit": [unit.name for unit in recording.units], "lag_s": bins.centres_s}
    about = {"rate_hz": "Rate at each lag from a spike", "fit_hz": "The fitted curve; NaN at lags that were not fitted"}
    arrays = {
        name: Array(rows.stack(name, (bins.count,)), axes, unit="Hz", description=text) for name, text in about.items()
    }
    return Result(rows.table, arrays=arrays)


def _best_fit(model: Model, lags_s: Floats, values: Floats, peak_hz: float, plain: Fit | None) -> Fit:
    """The fit without oscillation, or, given that, the full one.

    Weights follow from the shapes by bounded linear least squares, so only the shapes need a search.
    """
    from scipy.optimize import least_squares, lsq_linear, nnls

    n_left_out = model.n_oscillating if plain is None else 0

    def solved(shapes: Floats) -> tuple[Floats, Floats]:
        design = np.array(model.terms(lags_s, *shapes)[n_left_out:]).T
        weights = nnls(design, values / peak_hz, maxiter=200)[0]
        if weights.max() > 1:
            weights = lsq_linear(design, values / peak_hz, bounds=(0, 1), method="bvls").x
        return weights, design @ weights - values / peak_hz

    def errors(shapes: Floats) -> Floats:
        return solved(shapes)[1]

    def squares(shapes: Floats) -> float:
        return float(np.sum(errors(shapes) ** 2))

    lows, highs = (np.array([shape[end] for shape in model.shapes.values()]) for end in (0, 1))
    choices = [list(shape.starts) for shape in model.shapes.values()]
    for index, name in enumerate(model.shapes):
        if name in model.reported:
            choices[index] = choices[index][: 1 if plain is None else None]
        elif plain is not None:
            # With a badly fitted centre, the oscillation would be spent on mending that.
            choices[index].append(plain.shapes[index])
    ranked = sorted(np.clip(list(product(*choices)), lows, highs), key=squares)
    # The best start at each of several frequencies, which is the first shape.
    starts = list({start[0]: start for start in reversed(ranked)}.values())
    ends = [
        least_squares(errors, start, bounds=(lows, highs), x_scale=start, ftol=1e-5).x
        for start in sorted(starts, key=squares)[:_STARTS]
    ]
    best = min(ends, key=squares)
    return Fit(best, np.r_[np.zeros(n_left_out), solved(best)[0]] * peak_hz, squares(best) * peak_hz**2)


def _quality(
    model: Model, best: Fit, plain: Fit, lags_s: Floats, values: Floats, params: RhythmParams
) -> dict[str, Any]:
    # A burst's sharp peak would swamp the errors, so they are compared from the earliest possible trough on.
    flank = lags_s >= 0.5 / params.theta_hz[1]
    error, plain_error = (np.sum((values - fit.at(model, lags_s))[flank] ** 2) for fit in (best, plain))
    fitted, oscillates = best.at(model, lags_s), best.weights[: model.n_oscillating].any()
    at_bounds = [
        name
        for (name, shape), value in zip(model.shapes.items(), best.shapes, strict=True)
        if oscillates and name in model.reported and np.isclose(value, shape[:2], rtol=2e-3, atol=0).any()
    ]
    return {
        "adjusted_r2": 1 - best.squares / (len(values) - model.n_parameters) / values.var(ddof=1),
        "fit_r": np.corrcoef(values, fitted)[0, 1] if np.ptp(fitted) else 0.0,
        "oscillation_r2": max(0.0, 1 - error / plain_error) if oscillates else 0.0,
        "at_bounds": ", ".join(at_bounds),
    }


def draw_fit(result: Result, unit: str, axes: "Axes") -> dict[str, Any]:
    """Returns the unit's row."""
    lags_s, fit_hz = curve_of(result, "fit_hz", unit)
    rate_hz = result.arrays["rate_hz"].at(unit=unit)
    lags_ms = np.r_[-lags_s[::-1], lags_s] * 1e3
    histogram(axes, lags_ms, np.r_[rate_hz[::-1], rate_hz], result.provenance.parameters["bin_s"] * 1e3, GREY)
    axes.plot(lags_ms, np.r_[fit_hz[::-1], fit_hz], color=RED, linewidth=1.2)
    flank_hz = rate_hz[len(rate_hz) // 7 :].max()
    axes.set(xlabel="Lag (ms)", ylabel="Rate (Hz)", ylim=(0, min(1.05 * rate_hz.max(), 2 * flank_hz or np.inf)))
    return result.row(unit=unit)
