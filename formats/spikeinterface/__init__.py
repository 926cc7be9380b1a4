"""Sortings of Phy, Kilosort and the other sorters that SpikeInterface reads."""

from typing import Any

import spikeloom
from spikeloom.formats.spikeinterface import _sorting


@spikeloom.hookimpl
def spikeloom_readers() -> list[spikeloom.Reader[Any]]:
    return [
        spikeloom.Reader(
            "spikeinterface",
            version=1,
            description="A sorting of Phy, Kilosort or another sorter; needs the extra 'spikeinterface'",
            confidence=_sorting.confidence,
            sessions=lambda path: [_sorting.folder_of(path) or path],
            read=_sorting.read,
            options=_sorting.Options,
        )
    ]
