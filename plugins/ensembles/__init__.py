"""Groups of units that fire together, and their types."""

from typing import Any

import spikeloom
from spikeloom.plugins.ensembles import _ensembles, _fit_space, _types


@spikeloom.hookimpl
def spikeloom_analyses() -> list[spikeloom.Analysis[Any]]:
    return [_ensembles.ensembles, _fit_space.fit_space, _types.ensemble_types]
