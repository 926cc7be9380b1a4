"""The cluster-quality analysis."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, OnlyWith, Recording, Result, SpikeGroup, Unit
from spikeloom.plugins.sorting._arrays import thinned
from spikeloom.plugins.sorting._features import hellinger
from spikeloom.plugins.sorting._quality import agreement, figures, trains
from spikeloom.plugins.sorting._quality.isolation import SHOWN, GroupFeatures
from spikeloom.plugins.sorting._timing import REFRACTORY_S, dead_time_s

_POINTS_PER_UNIT, _POINTS_UNASSIGNED = 250, 1000


class Params(spikeloom.Params):
    min_spikes: int = Field(30, ge=2, description="With fewer spikes, a unit gets only its presence")
    refractory_s: float = Field(
        REFRACTORY_S, gt=0, le=1, description="A shorter interval violates the refractory period"
    )
    dead_time_s: float | None = Field(
        None, ge=0, description="How long detection pauses after a spike; by default each group's shortest intervals"
    )
    presence_bin_s: float = Field(60.0, ge=0.001, description="Length of the bins in which a unit must be present")
    compare_with: str | None = Field(None, description="A stored sorting, or 'original' for the lab's own units")
    same_spike_s: Annotated[float, OnlyWith("compare_with", lambda params: params.compare_with)] = Field(
        0.0004, ge=0, le=0.01, description="Spikes of two sortings this close are the same"
    )


def _methods(params: Params) -> str:
    return (
        "The overlap of two clusters is the Bhattacharyya coefficient of Gaussians fitted to the peak, the trough and "
        "two principal components on each wire. Isolation distance and L-ratio (Schmitzer-Torbert et al. 2005) were "
        "computed from the energy and the first principal component of the normalised waveform on each wire. Where "
        "waveforms were absent, the lab's features served for all three. Contamination was estimated from pairs of "
        f"spikes under {1000 * params.refractory_s:g} ms apart (Llobet et al. 2022), and presence in bins of "
        f"{params.presence_bin_s:g} s."
    )


_COLUMNS = {
    "nearest_cluster": "The cluster of the same group that overlaps this one most",
    "bhattacharyya_coefficient": "The overlap with that cluster, from 0 (none) to 1 (the same distribution)",
    "hellinger_distance": "The square root of 1 less that overlap",
    "isolation_distance": "The squared Mahalanobis distance within which there are as many other spikes as own ones",
    "l_ratio": "The other spikes' chi-square tail probabilities, summed, over the unit's spikes; small is good",
    "signal_to_noise": "Peak of the mean waveform over the robust SD of the spikes' departures from it",
    "refractory_contamination": "Estimated share of the spikes that come from other cells",
    "max_refractory_contamination": "The upper 95% limit of that share",
    "presence_ratio": "The share of the time bins in which the unit fires",
    "drift_sd": "How far the cluster moves from the first third of its spikes to the last, in its own SDs",
    "height_change": "Median height of the last third of the spikes less that of the first, over that of all",
}


@spikeloom.analysis(
    "cluster-quality",
    version=2,
    needs=["units"],
    refers=lambda params: [params.compare_with],
    columns=_COLUMNS,
    tables={
        "overlaps": {
            "other_cluster": "Another cluster of the same group",
            "bhattacharyya_coefficient": "The overlap of the two",
            "hellinger_distance": _COLUMNS["hellinger_distance"],
        }
    },
    summary=["isolation_distance", "l_ratio", "refractory_contamination"],
    methods=_methods,
    references=[
        "Llobet V, Wyngaard A, Barbour B (2022). Automatic post-processing and merging of multiple spike-sorting "
        "analyses with Lussac. bioRxiv.",
        "Schmitzer-Torbert N, Jackson J, Henze D, Harris K, Redish AD (2005). Quantitative measures of cluster quality "
        "for use in extracellular recordings. Neuroscience.",
    ],
    default=True,
    order=47,
)
def cluster_quality(recording: Recording, params: Params, context: Context) -> Result:
    """How well each unit is isolated, how stable it is, and how far another sorting agrees."""
    others = None if params.compare_with is None else agreement.other_units(params.compare_with, context)
    groups = {group.name: group for group in recording.groups}
    wanted = {unit.group for unit in recording.units if unit.cluster is not None}
    described = [group for group in recording.groups if group.name in wanted and _has_features(group)]
    separations: dict[str, dict[str, Any]] = {}
    arrays: dict[str, Array] = {}
    for place, group in enumerate(context.progress(described)):
        features = GroupFeatures(group)
        if features.shapes.size:
            own = [unit for unit in recording.units if unit.group == group.name and unit.cluster is not None]
            names = {unit.cluster: unit.name for unit in own}
            separations |= {unit.name: _separation(unit, names, features, params) for unit in own}
            arrays[f"points_{place + 1}"] = _points(features, own)
    dead_s = {name: _dead_time_s(group) for name, group in groups.items()}
    pairs = {unit.name: agreement.partners(unit, others or (), groups, params.same_spike_s) for unit in recording.units}

    def measure(unit: Unit) -> dict[str, Any]:
        row: dict[str, Any] = dict.fromkeys(_COLUMNS, np.nan)
        row["presence_ratio"] = trains.presence_ratio(unit, params.presence_bin_s)
        if others is not None and len(unit.times_s):
            row |= agreement.best_of(pairs[unit.name])
        if len(unit.times_s) < params.min_spikes:
            raise CannotCompute(f"Too few spikes: {len(unit.times_s)}, and min_spikes is {params.min_spikes}", **row)
        row |= separations.get(unit.name, {"reasons": ["It has no waveforms or features that vary"]})
        reasons = list(row.pop("reasons"))
        blind_s = dead_s.get(unit.group, 0.0) if params.dead_time_s is None else params.dead_time_s
        if blind_s < 0.95 * params.refractory_s:
            shares = trains.contamination(unit, params.refractory_s, blind_s)
            row["refractory_contamination"], row["max_refractory_contamination"] = shares
        else:
            reasons.append(f"The dead time of {1000 * blind_s:.3g} ms hides the refractory period")
        if np.isnan(row["presence_ratio"]):
            reasons.append("It was observed for less than two bins of presence_bin_s")
        return row | {"reason": "; ".join(reasons)}

    table = context.map_units(measure).table
    tables = {"overlaps": _flattened({name: row.get("overlaps", []) for name, row in separations.items()})}
    if others is None:
        return Result(table, tables=tables, arrays=arrays)
    descriptions = {"": agreement.COLUMNS, "agreement": agreement.PAIR_COLUMNS}
    return Result(table, tables=tables | {"agreement": _flattened(pairs)}, arrays=arrays, descriptions=descriptions)


cluster_quality.figure(per="unit", title="Isolation and drift", size=(6.4, 3.0))(figures.isolation_and_drift)
cluster_quality.figure(title="Clusters", size=(9.0, 6.0))(figures.clusters)
cluster_quality.figure(title="Agreement", size=(6.0, 5.0))(figures.agreement)


def _dead_time_s(group: SpikeGroup) -> float:
    """Only spikes of different cells show it. With few of those close together, it is taken to be 1 ms at most."""
    n_telling = np.sum((np.diff(group.times_s) < 0.01) & ((np.diff(group.clusters) != 0) | (group.clusters[1:] == 0)))
    return min(dead_time_s(group.times_s), np.inf if n_telling >= 50 else 0.001)


def _has_features(group: SpikeGroup) -> bool:
    return len(group.times_s) > 1 and (group.waveforms is not None or group.features is not None)


def _separation(unit: Unit, names: Mapping[int | None, str], features: GroupFeatures, params: Params) -> dict[str, Any]:
    assert unit.cluster is not None
    count = len(features.rows_of(unit.cluster))
    if count < max(params.min_spikes, features.fewest_spikes) or unit.cluster == 0:
        return {"reasons": [f"{count} spikes are too few for a covariance of {features.shapes.shape[1]} features"]}
    overlaps = [
        {
            "other_cluster": names.get(other, f"{unit.group}c{other}"),
            "bhattacharyya_coefficient": overlap,
            "hellinger_distance": hellinger(overlap),
        }
        for other, overlap in sorted(features.overlaps(unit.cluster).items(), key=lambda item: -item[1])
    ]
    row: dict[str, Any] = {"overlaps": overlaps, "drift_sd": features.drift_sd(unit.cluster)}
    row["isolation_distance"], row["l_ratio"] = features.isolation(unit.cluster)
    if overlaps:
        row |= overlaps[0]
        row["nearest_cluster"] = row.pop("other_cluster")
    if features.group.waveforms is not None:
        row["signal_to_noise"], heights = features.heights(unit.cluster)
        early, late = np.median(heights[: count // 3]), np.median(heights[-(count // 3) :])
        row["height_change"] = float(late - early) / (float(np.median(heights)) or np.nan)
    faults = {
        "Its group has no other cluster to overlap with": not overlaps,
        "It has most of the spikes of its group, so no isolation distance": np.isnan(row["isolation_distance"]),
        "It has features but no waveforms": features.group.waveforms is None,
        "Its waveforms have no noise": np.isnan(row.get("signal_to_noise", 0.0)),
    }
    return row | {"reasons": [reason for reason, applies in faults.items() if applies]}


def _points(features: GroupFeatures, units: Sequence[Unit]) -> Array:
    """Some spikes of each cluster, to be drawn. Each is labelled with its unit, or with nothing."""
    group = features.group
    names = {unit.cluster: unit.name for unit in units}
    rest = np.flatnonzero(~np.isin(group.clusters, [unit.cluster for unit in units if unit.cluster is not None]))
    parts = {"": thinned(rest, _POINTS_UNASSIGNED)}
    parts |= {name: thinned(features.rows_of(cluster or 0), _POINTS_PER_UNIT) for cluster, name in names.items()}
    rows = np.concatenate(list(parts.values()))
    axes: dict[str, Any] = {
        "owner": np.repeat(list(parts), [len(part) for part in parts.values()]),
        "quantity": ["Time (s)", *features.names[:SHOWN]],
    }
    values = np.column_stack([group.times_s[rows], features.shown[rows]])
    return Array(values, axes, unit="", description=f"Some spikes of {group.name}")


def _flattened(rows: dict[str, list[dict[str, Any]]]) -> list[dict[str, Any]]:
    return [{"unit": name, **row} for name, own in rows.items() for row in own]
