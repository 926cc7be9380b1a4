"""Lasso networks and trial tuning, after Fawad (2017)."""

from typing import Any

import spikeloom
from spikeloom.plugins.connectivity._lasso._lasso_path import lasso_path
from spikeloom.plugins.connectivity._lasso._network import lasso
from spikeloom.plugins.connectivity._lasso._tuning import trial_tuning

__all__ = ["ANALYSES", "lasso_path"]

ANALYSES: list[spikeloom.Analysis[Any]] = [lasso, trial_tuning]
