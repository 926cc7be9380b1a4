"""The hooks of a plugin: a module named by an entry point in the group ``spikeloom``."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from spikeloom.registry.analyses import Analysis
    from spikeloom.registry.exporters import Exporter
    from spikeloom.registry.presets import Preset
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


@_hookspec
def spikeloom_presets() -> "Iterable[Preset]":
    """The lists of analyses that this plugin offers to ``--preset``."""
    return ()


@_hookspec(firstresult=True)
def spikeloom_configuration(path: Path, read: Callable[[], Mapping[str, Any]]) -> Mapping[str, Any] | None:
    """Another program's settings file, translated to a configuration of ours. None if the file is not this plugin's.

    Args:
        path: What the user gave as ``--config``.
        read: Gives its names and values, if it is TOML, YAML or JSON.
    """
