"""The ensemble-types analysis, over many recordings."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import Context, Member, Result
from spikeloom.plugins.ensembles import _type_figures as figures
from spikeloom.plugins.ensembles._ensembles import CONSENSUS_REFERENCES, ConsensusParams
from spikeloom.plugins.ensembles._families import COORDINATES, MEASURES, WORDS, similarity_in_fit_space
from spikeloom.plugins.ensembles._fit_space import FIT_SPACE_REFERENCE, POINT_COLUMNS

if TYPE_CHECKING:
    import pandas as pd


def _methods(params: ConsensusParams) -> str:
    return (
        "The ensembles of all recordings were compared by exp(−d²), where d is the Euclidean distance between their "
        "points in fit-space (Humphries 2014). Types are the consensus (Bruno et al. 2015) of k-means partitions on "
        f"the positive eigenvectors of the modularity matrix (Humphries 2011), {params.n_repeats} for each number of "
        "groups."
    )


@spikeloom.study_analysis(
    "ensemble-types",
    version=1,
    needs=["units"],
    depends=["fit-space"],
    rows="ensemble",
    columns={
        "type": "Number of the ensemble's type, from 1 for the commonest",
        "distance_to_type": "Distance in fit-space from the mean of its type; 2 between opposite points",
        **POINT_COLUMNS,
    },
    tables={
        "types": {
            "type": "Number of the type",
            "n_ensembles": "Its ensembles, in the whole study",
            "n_sessions": "Recordings in which it occurs",
            **{f"{measure}_model": f"The likeliest family for its mean {label}" for measure, label in MEASURES.items()},
            **{column: f"Mean P(model) for {words}" for column, words in COORDINATES.items()},
        }
    },
    summary=["type", "distance_to_type", "isi_model", "cv2_model"],
    methods=_methods,
    references=[*CONSENSUS_REFERENCES, FIT_SPACE_REFERENCE],
    order=84,
)
def ensemble_types(members: Sequence[Member], params: ConsensusParams, context: Context) -> Result:
    """Types of ensemble that recur across recordings: clusters of their points in fit-space."""
    from spikeloom.plugins.ensembles._consensus import Network

    table = _all_points(members, context)
    known = table[list(COORDINATES)].notna().all(axis=1)
    if (n := int(known.sum())) < 2:
        reason = f"Types need at least 2 ensembles with a point in fit-space, and the recordings have {n}"
        context.warn(f"{reason}. grouping=units compares single units.")
        return Result(table.assign(reason=table["reason"].mask(known, reason)))
    context.require_memory(8 * n * (12 * n + 30 * params.n_repeats), "Give fewer recordings.")
    network = Network(similarity_in_fit_space(table.loc[known, list(COORDINATES)].to_numpy(float)))
    found = network.consensus(params.n_repeats, context.rng())
    if not found.converged:
        context.warn("The partitions reached no consensus, so the types are the best of the last round.")
    typed = table[known].assign(type=found.labels + 1)
    centres = typed.groupby("type")[list(COORDINATES)].transform("mean")
    distances = np.sqrt(((typed[list(COORDINATES)] - centres) ** 2).sum(axis=1))
    types = [_described(number, typed[typed["type"] == number]) for number in range(1, found.labels.max() + 2)]
    return Result(table.assign(type=typed["type"], distance_to_type=distances), tables={"types": types})


ensemble_types.figure(title="Fit-space by type", size=(5.6, 5.0))(figures.points_by_type)
ensemble_types.figure(title="Map of fit-space", size=(5.6, 4.2))(figures.projection)
ensemble_types.figure(title="Similarity by type", size=(5.0, 4.2))(figures.similarity)
ensemble_types.figure(title="Types by recording", size=(5.6, 4.2))(figures.by_recording)


def _all_points(members: Sequence[Member], context: Context) -> "pd.DataFrame":
    import pandas as pd

    results = {member.name: member.results["fit-space"] for member in members}
    if len({result.provenance.parameters["criterion"] for result in results.values()}) > 1:
        context.warn("Some points in fit-space rest on the BIC and others on the AIC. Set criterion for all of them.")
    tables = {name: result.table.assign(session=name) for name, result in results.items() if len(result.table)}
    if empty := [name for name in results if name not in tables]:
        context.warn(f"These recordings have no ensembles: {', '.join(empty)}.")
    table = pd.concat([*tables.values()] or [pd.DataFrame()], ignore_index=True)
    table = table.reindex(columns=["session", "ensemble", *POINT_COLUMNS, "reason"])
    return table if pd.api.types.is_integer_dtype(table["ensemble"]) else table.astype({"ensemble": str})


def _described(number: int, rows: "pd.DataFrame") -> dict[str, Any]:
    centre = {column: rows[column].mean() for column in COORDINATES}
    likeliest = {
        f"{measure}_model": max((centre[f"p_{measure}_{family}"], family) for family in WORDS)[1]
        for measure in MEASURES
    }
    return {"type": number, "n_ensembles": len(rows), "n_sessions": rows["session"].nunique(), **likeliest, **centre}
