"""The ensembles analysis."""

from typing import Literal

import spikeloom
from spikeloom import Context, Field, Recording, Result
from spikeloom.plugins.ensembles import _ensemble_figures as figures

CONSENSUS_REFERENCES = [
    "Bruno AM, Frost WN, Humphries MD (2015). Modular deconstruction reveals the dynamical and physical building "
    "blocks of a locomotion motor program. Neuron.",
    "Humphries MD (2011). Spike-train communities: finding groups of similar spike trains. Journal of Neuroscience "
    "31: 2321-2336.",
]
_SHARED = {
    "smoothing_sd_s": "The time scale that was used: the SD of the Gaussian",
    "p_structure": "Chance that independently shifted trains give the population as much structure",
    "has_structure": "Whether p_structure is at most alpha",
}


class ConsensusParams(spikeloom.Params):
    n_repeats: int = Field(100, ge=1, le=10_000, description="Runs of k-means for each number of groups")


class Params(ConsensusParams):
    smoothing_sd_s: float | None = Field(
        None, gt=0, description="The time scale: SD of the Gaussian on each spike; none takes it from the intervals"
    )
    method: Literal["supported", "published"] = Field(
        "supported",
        description="Divide only as finely as the data support, or group every unit on all positive eigenvectors, even "
        "in noise",
    )
    fade_at_ends: bool = Field(
        True,
        description="Let smoothed rates fall off at the two ends of the recording, as published; that makes fast, "
        "steady units look alike",
    )
    n_shuffles: int = Field(100, ge=1, le=100_000, description="Surrogates with every train shifted")
    alpha: float = Field(0.05, gt=0, le=1, description="Level of the tests of structure and of membership")
    min_spikes: int = Field(10, ge=1, description="With fewer spikes, a unit is left out")


def _methods(params: Params) -> str:
    scale = (
        f"an SD of {params.smoothing_sd_s:g} s"
        if params.smoothing_sd_s
        else "an SD taken from the lower quartile of the intervals between spikes"
    )
    supported = (
        " Only as many eigenvectors were used as it took to leave no repeatable correlations within the groups; where "
        f"none were left, units that did not follow their group (p > {params.alpha:g}) were left out of it."
    )
    return (
        f"The trains of units with at least {params.min_spikes} spikes were smoothed with a Gaussian with {scale}, and "
        "their correlations, with negative ones set to zero, were clustered by k-means on the leading eigenvectors of "
        f"the modularity matrix (Humphries 2011), {params.n_repeats} times for each number of groups. The consensus of "
        f"those partitions gave the ensembles (Bruno et al. 2015).{supported * (params.method == 'supported')} "
        f"Structure was tested against {params.n_shuffles} surrogates in which each train was shifted circularly"
        " and, if the time had over three gaps, as many in which blocks of time got random signs."
    )


@spikeloom.analysis(
    "ensembles",
    version=1,
    needs=["units"],
    columns={
        "ensemble": "Number of the unit's ensemble, from 1 for the largest",
        "confidence": "Share of resamplings of the time in which this ensemble is still the unit's nearest",
        "p_membership": "Chance that an unrelated unit comes as near to any ensemble",
        "correlation_with_ensemble": "Correlation of the unit's trace with the sum of the other members'",
        **_SHARED,
    },
    tables={
        "population": {
            **_SHARED,
            "n_units": "Units with enough spikes",
            "n_ensembles": "Ensembles found",
            "modularity": "Modularity of the ensembles",
            "max_modularity": "Modularity of the single best partition",
            "n_dimensions": "Eigenvectors that the clustering used",
            "n_positive_eigenvalues": "Eigenvectors that the published method uses",
            "leftover_repeatability": "How well the correlations left within groups repeat between halves of the time",
        },
        "summary": {
            "ensemble": "Number of the ensemble",
            "n_units": "Its size",
            "members": "Its units",
            "mean_similarity": "Mean similarity of its pairs",
            "mean_confidence": "Mean confidence of its members",
        },
    },
    summary=["ensemble", "confidence"],
    methods=_methods,
    references=CONSENSUS_REFERENCES,
    order=80,
)
def ensembles(recording: Recording, params: Params, context: Context) -> Result:
    """Groups of units that fire together, with no number of groups to choose."""
    from spikeloom.plugins.ensembles._detection import detect

    return detect(recording, params, context)


ensembles.figure(title="Raster by ensemble", size=(7.6, 5.0))(figures.raster)
ensembles.figure(title="Similarity by ensemble", size=(5.4, 4.6))(figures.similarity)
ensembles.figure(title="Structure", size=(4.0, 3.0))(figures.structure)
ensembles.figure(title="Confidence", size=(4.0, 3.0))(figures.confidence)
