"""The phase-distribution analysis."""

import threading
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Intervals, OnlyWith, Recording, Result, Unit
from spikeloom.plugins.lfp import _phase_figures as figures
from spikeloom.plugins.lfp._common import Floats
from spikeloom.plugins.lfp._phase import Phase, PhaseParams, load_phase, phase_methods
from spikeloom.plugins.lfp._surrogates import Occupancy, Shifts, phase_counts
from spikeloom.plugins.lfp._trace import SOURCE_TABLE
from spikeloom.toolbox import circular_statistics, monte_carlo_p

_MOST_KAPPA = 1e6  # stands for phases that are all the same
_TESTED = OnlyWith("n_shuffles above 0", lambda params: params.n_shuffles)


class Params(PhaseParams):
    bin_deg: float = Field(10.0, ge=0.5, le=90, description="Width of a bin of the histogram; it must divide 360")
    correct_occupancy: bool = Field(True, description="Weigh each spike by how little time is spent at its phase")
    n_shuffles: int = Field(1000, ge=0, le=1_000_000, description="Surrogates for p_phase; 0 leaves out the test")
    shift_block_s: Annotated[float, _TESTED] = Field(
        10.0, ge=0.01, description="Length of the blocks that are shifted, each on its own"
    )
    alpha: Annotated[float, _TESTED] = Field(0.05, gt=0, lt=1, description="Level of each unit's test")
    min_spikes: int = Field(10, ge=2, description="With fewer spikes in strong cycles, a unit gets no statistics")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if abs(self.n_bins * self.bin_deg - 360) > 1e-6:
            raise ValueError("bin_deg must divide 360")
        return self

    @property
    def n_bins(self) -> int:
        return round(360 / self.bin_deg)


def _methods(params: Params) -> str:
    weighing = "Spikes were weighted by the inverse of the time spent at their phase. " * params.correct_occupancy
    test = (
        f" The resultant length was tested against {params.n_shuffles:,} surrogates, in which the spikes of each block "
        f"of {params.shift_block_s:g} s were shifted circularly within it."
    )
    return (
        f"{phase_methods(params)} {weighing}Locking is given as the resultant length and as the pairwise phase "
        f"consistency (Vinck et al. 2010).{test if params.n_shuffles else ''}"
    )


@spikeloom.analysis(
    "phase-distribution",
    version=1,
    title="Spike phase",
    needs=["units", "lfp"],
    columns={
        "mean_phase_deg": "Circular mean of the spikes' phases; 0° is the peak of the LFP and 180° its trough",
        "resultant_length": "Length of the mean phase vector, from 0 to 1; biased upwards when spikes are few",
        "ppc": "Pairwise phase consistency: the squared resultant length, without that bias",
        "kappa": "Concentration of the von Mises distribution that fits best",
        "circular_sd_deg": "Circular standard deviation",
        "rayleigh_z": "Rayleigh's statistic",
        "p_rayleigh": "Rayleigh's test, which takes spikes as independent and so is too small for units that burst",
        "p_phase": "Share of the shifted trains that are at least as locked",
        "significant": "Whether p_phase is at most alpha, without correction for the number of units",
        "n_phase_spikes": "Spikes in strong cycles, which are those that have a phase",
        "phase_time_s": "Time in strong cycles while the unit was observed",
        "channel": "Channel of the LFP",
    },
    tables=SOURCE_TABLE,
    summary=["mean_phase_deg", "resultant_length", "p_phase"],
    methods=_methods,
    references=[
        "Vinck M, van Wingerden M, Womelsdorf T, Fries P, Pennartz CMA (2010). The pairwise phase consistency: a "
        "bias-free measure of rhythmic neuronal synchronization. NeuroImage."
    ],
    default=True,
    order=51,
)
def phase_distribution(recording: Recording, params: Params, context: Context) -> Result:
    """The phase of the LFP at which each unit fires, how tightly, and whether more so than chance."""
    n_blocks = recording.support.duration_s / params.shift_block_s + 1
    context.require_memory(40 * params.n_shuffles * n_blocks, "Lower n_shuffles, or raise shift_block_s.")
    phase = load_phase(recording, params, context)
    backgrounds = _Backgrounds(phase, params, context)
    rows = context.map_units(lambda unit: _measure(unit, phase, backgrounds, params))
    per_unit = {"unit": [unit.name for unit in recording.units]}
    per_bin = per_unit | {"phase_deg": (np.arange(params.n_bins) + 0.5) * params.bin_deg}
    arrays = {
        "counts": Array(rows.stack("counts", (params.n_bins,)), per_bin, unit="", description="Spikes per bin"),
        "rate_hz": Array(
            rows.stack("rate_hz", (params.n_bins,)), per_bin, unit="Hz", description="Spikes over the time in each bin"
        ),
        "spike_phase_deg": Array(
            rows.ragged("phases"), per_unit, unit="°", description="Phase of each spike that has one", ragged=True
        ),
        "spike_time_s": Array(
            rows.ragged("times"), per_unit, unit="s", description="Time of each of those spikes", ragged=True
        ),
    }
    return Result(rows.table, tables=phase.tables, arrays=arrays)


phase_distribution.figure(per="unit", title="Spike phase", size=(4.2, 3.8))(figures.raster_and_histogram)
phase_distribution.figure(title="Mean phases", size=(4.0, 3.8), projection="polar")(figures.mean_vectors)

Background = tuple[Occupancy, Floats, Shifts | None]


class _Backgrounds:
    """The occupancy, the time per bin and the shifts for a unit's support. Most units share one, so it is kept."""

    def __init__(self, phase: Phase, params: Params, context: Context) -> None:
        self._phase, self._params, self._context = phase, params, context
        self._lock = threading.Lock()
        self._last: tuple[Intervals, Background] | None = None

    def during(self, support: Intervals) -> Background:
        with self._lock:
            if self._last is None or self._last[0] != support:
                params = self._params
                occupancy = Occupancy(self._phase, self._phase.samples_in(support), params.correct_occupancy)
                seconds = phase_counts(occupancy.phases_deg, params.n_bins) * occupancy.step_s
                shifts = None
                if params.n_shuffles and seconds.any():
                    shifts = Shifts(occupancy, params.shift_block_s, params.n_shuffles, self._context.rng("shifts"))
                self._last = support, (occupancy, seconds, shifts)
            return self._last[1]


def _measure(unit: Unit, phase: Phase, backgrounds: _Backgrounds, params: Params) -> dict[str, Any]:
    occupancy, seconds, shifts = backgrounds.during(unit.support)
    kept, positions = phase.locate(unit.times_s)
    phases_deg = phase.analytic.phase_at_positions(positions)
    counts = phase_counts(phases_deg, params.n_bins)
    row = {
        "channel": phase.trace.name,
        "n_phase_spikes": len(kept),
        "phase_time_s": seconds.sum(),
        "counts": counts,
        "rate_hz": counts / np.where(seconds > 0, seconds, np.nan),
        "phases": phases_deg,
        "times": unit.times_s[kept],
    }
    if len(kept) < params.min_spikes:
        raise CannotCompute(
            f"Too few spikes in strong cycles: {len(kept)}, and min_spikes is {params.min_spikes}", **row
        )
    found = circular_statistics(phases_deg, occupancy.weights(phases_deg))
    row |= {"mean_phase_deg": found.mean_deg, "circular_sd_deg": found.sd_deg}
    row |= {name: getattr(found, name) for name in ("resultant_length", "ppc", "rayleigh_z", "p_rayleigh")}
    row["kappa"] = np.fmin(found.kappa, _MOST_KAPPA)
    if shifts is None:
        return row | {"reason": "No test: n_shuffles is 0"}
    if shifts.n_blocks < 3:
        return row | {"reason": "No test: the strong cycles fill under three blocks of shift_block_s"}
    lengths = shifts.lengths(positions)
    p_value = monte_carlo_p(lengths[0], lengths[1:])
    return row | {"p_phase": p_value, "significant": p_value <= params.alpha}
