"""From a recording to the result of ensembles."""

from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom import Array, CannotCompute, Context, Recording, Result, Unit
from spikeloom.plugins.ensembles._consensus import Network
from spikeloom.plugins.ensembles._division import FEWEST_UNITS, divide
from spikeloom.plugins.ensembles._membership import Membership, membership_of
from spikeloom.plugins.ensembles._smoothing import SHORTEST_SD, Traces, default_scale_s, step_s
from spikeloom.toolbox import Integers

if TYPE_CHECKING:
    from spikeloom.plugins.ensembles._ensembles import Params

_RASTER_SD = 250
_RASTER_SPIKES = 200_000


def detect(recording: Recording, params: "Params", context: Context) -> Result:
    units = [unit for unit in recording.units if len(unit.times_s) >= params.min_spikes]
    if len(units) < FEWEST_UNITS:
        raise CannotCompute(f"{len(units)} units have min_spikes = {params.min_spikes}, and {FEWEST_UNITS} are needed")
    sd_s, duration_s = params.smoothing_sd_s or default_scale_s(units), recording.support.duration_s
    if duration_s < SHORTEST_SD * sd_s:
        raise CannotCompute(f"{duration_s:.3g} s is too short for a time scale of {sd_s:g} s. Lower smoothing_sd_s")
    trace_bytes = duration_s / step_s(sd_s, duration_s) * (len(units) * (24 + 4 * context.jobs) + 100)
    matrix_bytes = len(units) * 8 * (len(units) * (12 + 4 * context.jobs) + 30 * params.n_repeats)
    context.require_memory(trace_bytes + matrix_bytes, "Raise smoothing_sd_s, or use --epoch or --units.")
    if params.alpha * (params.n_shuffles + 1) < 1:
        context.warn(f"{params.n_shuffles} shuffles cannot reach alpha = {params.alpha:g}. Raise n_shuffles.")

    traces = Traces.of(units, recording.support, sd_s, params.fade_at_ends)
    labels, network, structure, found, leftover = divide(traces, params, context)
    membership = membership_of(traces, labels, context.rng("membership"))
    why_none = "It follows no ensemble closely enough"
    if not (has_structure := structure.p_value <= params.alpha):
        why_none = f"The units have no more structure than shifted trains (p = {structure.p_value:.2g})"
        context.warn(f"{why_none}.")
    if not found.converged:
        context.warn("The partitions reached no consensus, so the ensembles are the best of the last round.")

    shared = {"smoothing_sd_s": sd_s, "p_structure": structure.p_value, "has_structure": has_structure}
    population = shared | {
        "n_units": len(units),
        "n_ensembles": int(labels.max()) + 1,
        "modularity": network.modularity(labels),
        "max_modularity": network.modularity(found.best),
        "n_dimensions": found.n_dimensions,
        "n_positive_eigenvalues": network.n_dimensions,
        "leftover_repeatability": leftover.repeatability,
    }
    rows = {unit.name: _row(place, labels, membership, why_none) for place, unit in enumerate(units)}
    too_few = {"reason": f"Fewer spikes than min_spikes, which is {params.min_spikes}"}
    names = [unit.name for unit in units]
    pairs = {"unit": names, "other": names}
    return Result(
        [{"unit": unit.name, **shared, **rows.get(unit.name, too_few)} for unit in recording.units],
        tables={"population": [population], "summary": _summary(names, labels, network, membership)},
        arrays={
            "similarity": Array(
                network.weights.astype(np.float32), pairs, unit="", description="Correlation, or 0 if it is negative"
            ),
            "consensus": Array(
                found.joined.astype(np.float32), pairs, unit="", description="Share of the partitions that join the two"
            ),
            "most_modular_group": Array(
                found.best + 1, {"unit": names}, unit="", description="Group in the single most modular partition"
            ),
            "eigenvalues": Array(network.eigenvalues, {"rank": None}, unit="", description="Of the modularity matrix"),
            "shifted_eigenvalues": Array(
                structure.shifted_eigenvalues, {"shuffle": None}, unit="", description="The largest of each surrogate"
            ),
            "raster_s": _raster(units, sd_s),
        },
    )


def _row(place: int, labels: Integers, membership: Membership, why_none: str) -> dict[str, Any]:
    if labels[place] < 0:
        return {"reason": why_none}
    return {
        "ensemble": int(labels[place]) + 1,
        "correlation_with_ensemble": membership.correlation[place],
        "confidence": membership.confidence[place],
        "p_membership": membership.p_value[place],
        "reason": "It is alone in its group" if np.isnan(membership.p_value[place]) else "",
    }


def _summary(names: list[str], labels: Integers, network: Network, membership: Membership) -> list[dict[str, Any]]:
    rows = []
    for label in range(labels.max() + 1):
        members = np.flatnonzero(labels == label)
        n_pairs = len(members) * (len(members) - 1)
        rows.append(
            {
                "ensemble": label + 1,
                "n_units": len(members),
                "members": ", ".join(names[member] for member in members),
                "mean_similarity": network.weights[np.ix_(members, members)].sum() / n_pairs if n_pairs else np.nan,
                "mean_confidence": membership.confidence[members].mean(),
            }
        )
    return rows


def _raster(units: list[Unit], sd_s: float) -> Array:
    """Enough of the start to show the time scale."""
    all_s = np.sort(np.concatenate([unit.times_s[:_RASTER_SPIKES] for unit in units]))
    start_s = all_s[0]
    stop_s = min(start_s + _RASTER_SD * sd_s, all_s[:_RASTER_SPIKES][-1])
    spikes_s = [unit.times_s[unit.times_s <= stop_s] for unit in units]
    axes = {"unit": [unit.name for unit in units]}
    return Array(spikes_s, axes, unit="s", description="The first spikes, kept to be drawn", ragged=True)
