"""Analyses of one pair of units at a time."""

from typing import Any

from spikeloom import Analysis
from spikeloom.plugins.connectivity._pairs import correlogram, coupling_glm, graphml, jcc, jglm, synapses

ANALYSES: list[Analysis[Any]] = [
    synapses.synapses,
    correlogram.cross_correlogram,
    jcc.jcc,
    jglm.jglm,
    coupling_glm.coupling_glm,
]
EXPORTERS = [graphml.graphml]
