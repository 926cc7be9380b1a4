"""Where units fire, and how their firing follows the animal's direction and speed."""

from typing import Any

import spikeloom
from spikeloom.plugins.spatial import _fields, _place_shuffle, _rate_map, _stability


@spikeloom.hookimpl
def spikeloom_analyses() -> list[spikeloom.Analysis[Any]]:
    return [_rate_map.rate_map, _place_shuffle.place_shuffle, _fields.place_fields, _stability.stability]
