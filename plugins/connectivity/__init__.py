"""Which units drive which. ``lasso_path`` and ``fit_count_series`` are its solvers, on plain arrays."""

from typing import Any

import spikeloom
from spikeloom.plugins.connectivity import _counts, _lasso, _pairs
from spikeloom.plugins.connectivity._counts import fit_count_series
from spikeloom.plugins.connectivity._lasso import lasso_path

__all__ = ["fit_count_series", "lasso_path"]


@spikeloom.hookimpl
def spikeloom_analyses() -> list[spikeloom.Analysis[Any]]:
    return [*_pairs.ANALYSES, *_lasso.ANALYSES, *_counts.ANALYSES]


@spikeloom.hookimpl
def spikeloom_exporters() -> list[spikeloom.Exporter]:
    return _pairs.EXPORTERS
