"""Divides a population into ensembles, and units that are in none."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spikeloom import Context
from spikeloom.plugins.ensembles._arrays import by_size
from spikeloom.plugins.ensembles._consensus import Consensus, Network
from spikeloom.plugins.ensembles._membership import membership_of, without_strays
from spikeloom.plugins.ensembles._smoothing import Traces, similarity_of
from spikeloom.plugins.ensembles._structure import Leftover, Structure, leftover_of, structure_of, supported_consensus
from spikeloom.toolbox import Integers

if TYPE_CHECKING:
    from spikeloom.plugins.ensembles._ensembles import Params

FEWEST_UNITS = 4


class Division(NamedTuple):
    """``labels`` count from 0 for the largest ensemble, with -1 for none. The rest is about the whole population."""

    labels: Integers
    network: Network
    structure: Structure
    consensus: Consensus
    leftover: Leftover


def divide(traces: Traces, params: "Params", context: Context, depth: int = 0) -> Division:
    """A small ensemble can hide beside large ones, so the units that are left over are divided in turn."""
    network = Network(similarity_of(traces.fading, traces.overlap))
    structure = structure_of(traces, params.n_shuffles, context, depth)
    # Those left over were picked by their correlations, so they must beat every surrogate.
    has_structure = structure.p_value <= min(params.alpha, 1.5 / (params.n_shuffles + 1) if depth else 1)
    rng = context.rng("consensus", depth)
    if params.method == "supported" and has_structure:
        consensus = supported_consensus(network, traces, structure, params.n_repeats, rng)
    else:
        consensus = network.consensus(params.n_repeats, rng, 0 if params.method == "supported" else None)
    leftover = leftover_of(traces, consensus.labels)
    labels = consensus.labels
    if params.method == "supported" and not has_structure:
        labels = np.full_like(labels, -1)
    elif params.method == "supported" and not leftover.is_strong:
        labels = without_strays(labels, membership_of(traces, labels, rng).p_value, params.alpha)
        if FEWEST_UNITS <= (strays := labels < 0).sum() < len(labels):
            more = divide(traces.only(strays), params, context, depth + 1).labels
            labels[strays] = np.where(more >= 0, more + labels.max() + 1, -1)
    return Division(by_size(labels), network, structure, consensus, leftover)
