"""The versions of the software behind a conversion or a result."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from spikeloom import __version__
from spikeloom.registry.discovery import Plugin

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "statsmodels", "pynwb", "hdmf", "h5py")


def package_versions(plugin: Plugin) -> dict[str, str]:
    return {"spikeloom": __version__, plugin.package: plugin.version} | _library_versions()


@cache
def _library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return versions
