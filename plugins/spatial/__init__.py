"""Where units fire."""

from typing import Any

import spikeloom
from spikeloom.plugins.spatial._rate_map import rate_map as _rate_map_analysis


@spikeloom.hookimpl
def spikeloom_analyses() -> list[spikeloom.Analysis[Any]]:
    return [_rate_map_analysis]
