"""The hooks of a plugin: a module named by an entry point in the group ``spikeloom``."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from spikeloom.registry.analyses import Analysis
    from spikeloom.registry.exporters import Exporter
    from spikeloom.registry.readers import Reader

GROUP = "spikeloom"
hookimpl = pluggy.HookimplMarker(GROUP)
_hookspec = pluggy.HookspecMarker(GROUP)


@_hookspec
def spikeloom_analyses() -> "Iterable[Analysis[Any]]":
    """The analyses of this plugin. Their results go to the NWB processing module named like the entry point."""
    return ()


@_hookspec
def spikeloom_readers() -> "Iterable[Reader[Any]]":
    """The file formats that this plugin reads."""
    return ()


@_hookspec
def spikeloom_exporters() -> "Iterable[Exporter]":
    """The formats that this plugin writes, for ``spikeloom export``."""
    return ()
