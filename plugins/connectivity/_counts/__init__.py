"""Time-series models of binned counts."""

from typing import Any

import spikeloom
from spikeloom.plugins.connectivity._counts.analysis import count_model
from spikeloom.plugins.connectivity._counts.plain import fit_count_series

__all__ = ["ANALYSES", "fit_count_series"]

ANALYSES: list[spikeloom.Analysis[Any]] = [count_model]
