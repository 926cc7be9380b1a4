"""The multiple-regression analysis."""

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import CannotCompute, Context, Field, Recording, Result, Unit, drawing
from spikeloom.plugins.spatial._bins import Binned, Indices, Map, enough_spikes, per_support
from spikeloom.plugins.spatial._compass import Compass
from spikeloom.plugins.spatial._gains import folds_of
from spikeloom.plugins.spatial._maps import Mapper
from spikeloom.plugins.spatial._results import per_unit_arrays
from spikeloom.plugins.spatial._trends import rate_curve
from spikeloom.plugins.spatial._variables import DEPENDS, LABELS, OPTIONAL, Binner, Variables
from spikeloom.toolbox import Flags

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TERMS = ("total", *LABELS)
_FEWEST_BINS = 20  # per fold


class Params(spikeloom.Params):
    bin_s: float = Field(0.1, ge=0.001, le=60, description="Length of the bins of time whose rates are explained")
    block_s: float = Field(30.0, ge=1, description="Length of the blocks of time that are dealt out in turn")
    n_folds: int = Field(5, ge=3, le=10, description="Sets of blocks; each is held out once")


@spikeloom.analysis(
    "multiple-regression",
    version=1,
    needs=["units", "tracking"],
    depends=DEPENDS,
    optional=OPTIONAL,
    columns={
        "total_r2": "Share of the variance of held-out rates that all variables together explain",
        **{
            f"{name}_r2": f"What total_r2 loses without {label.lower()}: its semi-partial R²"
            for name, label in LABELS.items()
        },
    },
    summary=["total_r2", "place_r2", "heading_r2"],
    methods=lambda params: (
        f"The rate in bins of {params.bin_s:g} s was regressed on speed, on clockwise and counter-clockwise angular "
        "velocity, and on the rates that the unit's tuning to place, head direction and distance from the wall "
        f"predicted. Blocks of {params.block_s:g} s were dealt into {params.n_folds} folds. Tuning curves, regression "
        "weights and R² each came from different folds. A variable's semi-partial R² is the loss in R² without it."
    ),
    order=35,
)
def multiple_regression(recording: Recording, params: Params, context: Context) -> Result:
    """How much of a unit's moment-to-moment rate place, direction, speed, turning and the walls each explain."""
    binner = Binner(recording, context)
    n_bytes = 120 * params.n_folds**2 * len(binner.places.tracking.times_s) * context.jobs
    context.require_memory(n_bytes, "Lower n_folds or --jobs.")
    design_of = per_support(recording, lambda tracking, support: _Design(binner(tracking, support), params))
    _warn_of_idle_parameters(binner.places.tracking, params, context)

    def measure(unit: Unit) -> dict[str, Any]:
        design = design_of(unit)
        errors = design.held_out_errors(enough_spikes(design.rows, unit, binner.places.params.min_spikes))
        if not (errors["none"] > 0).all():
            raise CannotCompute("The rate does not vary in some fold")
        lost = {name: errors.get(name, np.nan) - errors["total"] for name in LABELS}
        lost["total"] = errors["none"] - errors["total"]
        row = {f"{name}_r2": lost[name].sum() / errors["none"].sum() for name in _TERMS}
        by_fold = [lost[name] / errors["none"] for name in _TERMS]
        return row | {"fold_r2": by_fold, "reason": design.variables.lacking}

    rows = context.map_units(measure)
    axes = {"term": list(_TERMS), "fold": np.arange(params.n_folds)}
    return Result(rows.table, arrays=per_unit_arrays(rows, recording, axes, {"fold_r2": ("", "Each R² in each fold")}))


def _warn_of_idle_parameters(tracking: spikeloom.Tracking, params: Params, context: Context) -> None:
    frame_s = float(np.median(tracking.durations_s[tracking.tracked]))
    longest_s = tracking.support.duration_s / (2 * params.n_folds)
    idle = {
        "bin_s": (params.bin_s < 0.99 * frame_s, f"a bin is never shorter than a frame of tracking, {frame_s:.3g} s"),
        "block_s": (params.block_s > longest_s, f"each fold needs two blocks, so they last at most {longest_s:.3g} s"),
    }
    for name, (overruled, why) in idle.items():
        if overruled and (value := getattr(params, name)) != Params.model_fields[name].default:
            context.warn(f"{name}={value:g} has no effect on multiple-regression: {why}.")


class _Design:
    """A row is the frames that lie in one bin of time, one stretch of tracking and one fold."""

    def __init__(self, variables: Variables, params: Params) -> None:
        self.variables, self._n_folds = variables, params.n_folds
        frames = variables.mapper.binned
        tracking = frames.tracking
        self._linear = {"speed": [tracking.speed_cm_s]}
        if variables.compass and (turning := tracking.angular_velocity_deg_s) is not None:
            frames = frames.only(variables.compass.binned.counted)
            self._linear["turning"] = [np.minimum(turning, 0), np.maximum(turning, 0)]
        frames = frames.only(np.isfinite(np.concatenate(list(self._linear.values())).sum(axis=0)))
        folds, stretch = folds_of(frames, params.n_folds, params.block_s), tracking.support.index_of(tracking.times_s)
        step = (tracking.times_s - tracking.support.starts_s[stretch]) // params.bin_s
        opens = np.diff(np.array([folds, stretch, step])[:, frames.counted], axis=1, prepend=-1).any(axis=0)
        labels = np.full(len(folds), -1)
        labels[frames.counted] = np.cumsum(opens) - 1
        self.rows = Binned(tracking, labels, (int(opens.sum()),))
        self._folds = folds[frames.counted][opens]
        if np.bincount(self._folds, minlength=params.n_folds).min() < _FEWEST_BINS:
            raise CannotCompute(f"A fold has under {_FEWEST_BINS} bins of time in which every variable is known")
        self._fixed = {name: np.array([self.rows.mean(one) for one in both]) for name, both in self._linear.items()}
        left_out = [subset for size in (1, 2) for subset in combinations(range(params.n_folds), size)]
        self._tuners = {subset: self._tuners_over(frames.counted & ~np.isin(folds, subset)) for subset in left_out}

    def held_out_errors(self, frames: Indices) -> dict[str, Map]:
        """Squared errors by fold: of the whole model, of none, and of the model without each variable.

        The weights are fitted on rows whose tuning curves came from neither their own fold nor the held-out one.
        """
        rate_hz, root_s = rate_curve(self.rows, frames), np.sqrt(self.rows.occupancy_s)
        tuned = {subset: self._predictions(tuners, frames) for subset, tuners in self._tuners.items()}
        errors: dict[str, list[float]] = {}
        for fold in range(self._n_folds):
            subsets = [tuple(sorted({fold, other})) for other in range(self._n_folds)]
            terms = {name: np.choose(self._folds, [tuned[one][name] for one in subsets])[None] for name in tuned[0,]}
            terms |= self._fixed
            models = {"total": list(terms), "none": []} | {
                name: [one for one in terms if one != name] for name in terms
            }
            tested, target = self._folds == fold, rate_hz * root_s
            for model, names in models.items():
                design = (np.vstack([np.ones(len(target)), *(terms[name] for name in names)]) * root_s).T
                seen = design[~tested]
                weights = np.linalg.lstsq(seen.T @ seen, seen.T @ target[~tested], rcond=1e-12)[0]
                errors.setdefault(model, []).append(np.sum((target[tested] - design[tested] @ weights) ** 2))
        return {model: np.array(by_fold) for model, by_fold in errors.items()}

    def _tuners_over(self, kept: Flags) -> dict[str, Mapper | Compass | Binned]:
        wholes = {"place": self.variables.mapper, "heading": self.variables.compass, "border": self.variables.border}
        return {name: whole.only(kept) for name, whole in wholes.items() if whole is not None}

    def _predictions(self, tuners: dict[str, Mapper | Compass | Binned], frames: Indices) -> dict[str, Map]:
        """Each row's rate by each tuning, less the mean rate. A bin about which nothing is known predicts the mean."""
        predictions = {}
        for name, tuner in tuners.items():
            if isinstance(tuner, Mapper):
                seen, whole = tuner.binned, self.variables.mapper.binned
                rate_hz = tuner.filled_rate_hz(seen.counts(frames))
            elif isinstance(tuner, Compass):
                assert self.variables.compass
                seen, whole, rate_hz = tuner.binned, self.variables.compass.binned, tuner.curve_of(frames)
            else:
                assert self.variables.border
                seen, whole, rate_hz = tuner, self.variables.border, rate_curve(tuner, frames)
            mean_hz = len(seen.among(frames)) / (seen.occupancy_s.sum() or 1)
            predictions[name] = self.rows.mean(np.nan_to_num(rate_hz - mean_hz).ravel()[whole.labels])
        return predictions


@multiple_regression.figure(per="unit", title="Variance explained", size=(4.6, 2.4))
def _variance_explained(result: Result, unit: str, axes: "Axes") -> None:
    """R² of all variables together, and what each adds to the others, with the SD over folds."""
    by_fold, row = drawing.unit_values(result, "fold_r2", unit), result.row(unit=unit)
    values = [row[f"{name}_r2"] for name in _TERMS]
    drawing.bar_chart(axes, ["All", *LABELS.values()], values, "Held-out R²", errors=by_fold.std(axis=1, ddof=1))
