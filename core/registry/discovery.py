"""Finds the installed plugins. One that is broken is named in a warning and left out."""

import logging
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from spikeloom.errors import SpikeloomError, described, unknown, warn
from spikeloom.registry import hooks
from spikeloom.registry.analyses import Analysis
from spikeloom.registry.exporters import Exporter
from spikeloom.registry.local import local_plugin, plugin_path
from spikeloom.registry.presets import Preset
from spikeloom.registry.readers import Reader

_log = logging.getLogger(__name__)
# Each kind of declaration has a hook, a list in its plugin and a dictionary in the registry, all of one name.
_KINDS: dict[str, type] = {"analyses": Analysis, "readers": Reader, "exporters": Exporter, "presets": Preset}
plugin_files: list[Path] = []


@dataclass(frozen=True)
class Plugin:
    """One that ``is_file`` is not installed, and its version is the checksum of its files."""

    name: str
    package: str
    version: str
    is_file: bool = False
    analyses: list[Analysis[Any]] = field(default_factory=list)
    readers: list[Reader[Any]] = field(default_factory=list)
    exporters: list[Exporter] = field(default_factory=list)
    presets: list[Preset] = field(default_factory=list)


class Registry:
    def __init__(self, found: Iterable[EntryPoint], files: Iterable[Path] = ()) -> None:
        self.plugins: dict[str, Plugin] = {}
        self.analyses: dict[str, Analysis[Any]] = {}
        self.readers: dict[str, Reader[Any]] = {}
        self.exporters: dict[str, Exporter] = {}
        self.presets: dict[str, Preset] = {}
        self.problems: list[str] = []
        self._manager = pluggy.PluginManager(hooks.GROUP)
        self._manager.add_hookspecs(hooks)
        # Ours first, then by name: who keeps a contested name must not depend on the order of installation.
        for entry in sorted(found, key=lambda entry: (_package(entry) != "spikeloom", _package(entry), entry.name)):
            self._add(Plugin(entry.name, _package(entry), entry.dist.version if entry.dist else ""), entry.load)
        for path in files:
            local = local_plugin(path)
            self._add(Plugin(local.name, local.package, local.checksum, is_file=True), local.load)

    def analysis(self, name: str) -> Analysis[Any]:
        if name not in self.analyses:
            raise unknown("analysis", name, self.analyses)
        return self.analyses[name]

    def reader(self, name: str) -> Reader[Any]:
        if name not in self.readers:
            raise unknown("format", name, self.readers)
        return self.readers[name]

    def exporter(self, name: str) -> Exporter:
        if name not in self.exporters:
            raise unknown("export format", name, self.exporters)
        return self.exporters[name]

    def preset(self, name: str) -> Preset:
        key = name.strip().lower().replace(" ", "-")
        aliases = {alias: preset for preset in self.presets.values() for alias in preset.aliases}
        if not (found := self.presets.get(key) or aliases.get(key)):
            raise unknown("preset", name, self.presets)
        return found

    @property
    def default_sorter(self) -> str | None:
        """The analysis that sorts a recording with no units. Of several, the first installed."""
        return next((name for name, declared in self.analyses.items() if declared.default_sorter), None)

    def translated_configuration(self, path: Path, read: Callable[[], Mapping[str, Any]]) -> Mapping[str, Any] | None:
        """What a plugin makes of another program's settings file, or None if no plugin knows it."""
        translated: Mapping[str, Any] | None = self._manager.hook.spikeloom_configuration(path=path, read=read)
        return translated

    def plugin_of(self, declared: Analysis[Any] | Reader[Any] | Exporter | Preset) -> Plugin:
        return next(plugin for plugin in self.plugins.values() for kind in _KINDS if declared in getattr(plugin, kind))

    def with_function(self, name: str, function: Callable[..., Any]) -> "Registry":
        """A copy in which an analysis is computed by another function."""
        other, old = copy(self), self.analyses[name]
        plugin, new = self.plugin_of(old), replace(old, function=function)
        other.analyses = {**self.analyses, name: new}
        other.plugins = {**self.plugins, plugin.name: replace(plugin, analyses=[*plugin.analyses, new])}
        return other

    def _add(self, plugin: Plugin, load: Callable[[], object]) -> None:
        who = f"The plugin {plugin.name!r} of the package {plugin.package}"
        if plugin.name in self.plugins:
            self.problems.append(f"{who} is left out: the package {self.plugins[plugin.name].package} has that name.")
            return
        try:
            declarations = self._load(plugin.name, load)
        except (Exception, SystemExit) as error:
            if self._manager.has_plugin(plugin.name):
                self._manager.unregister(name=plugin.name)
            _log.debug("Loading %s failed", plugin.name, exc_info=True)
            self.problems.append(f"{who} failed to load and is left out ({described(error)}). Repair or uninstall it.")
            return
        self.plugins[plugin.name] = plugin
        for kind, items in declarations.items():
            for declared in items:
                self._claim(declared, getattr(self, kind), getattr(plugin, kind), who)

    def _load(self, name: str, load: Callable[[], object]) -> dict[str, list[Any]]:
        if not re.fullmatch(r"\w[\w.-]*", name):
            raise TypeError("the name of an entry point must be letters, digits, _, - and .")
        module = load()
        self._manager.register(module, name)
        declarations = {kind: self._listed(module, f"spikeloom_{kind}", _KINDS[kind]) for kind in _KINDS}
        if not (any(declarations.values()) or hasattr(module, "spikeloom_configuration")):
            raise TypeError("it lists nothing; give it a @spikeloom.hookimpl spikeloom_analyses or spikeloom_readers")
        return declarations

    def _listed(self, module: object, hook: str, kind: type) -> list[Any]:
        others = self._manager.get_plugins() - {module}
        items = [item for answer in self._manager.subset_hook_caller(hook, others)() for item in answer]
        for item in items:
            if not isinstance(item, kind):
                raise TypeError(f"{hook} must list {kind.__name__} declarations, not {type(item).__name__}")
        return items

    def _claim(self, declared: Any, taken: dict[str, Any], own: list[Any], who: str) -> None:
        if declared.name in taken:
            owner = self.plugin_of(taken[declared.name]).name
            self.problems.append(
                f"{who} offers {declared.name!r}, which is left out: the plugin {owner!r} has that name."
            )
        else:
            taken[declared.name] = declared
            own.append(declared)


@cache
def installed() -> Registry:
    registry = Registry(entry_points(group=hooks.GROUP), plugin_files)
    for problem in registry.problems:
        warn(problem)
    return registry


def load_plugin(path: str | os.PathLike[str] | ModuleType) -> None:
    """Loads a plugin that is not installed, for the rest of this process and its workers. Call it again after an edit.

    Args:
        path: A .py file, the folder of a package, or an imported module. The plugin is named after it.

    Example:
        >>> _ = Path("mine.py").write_text(
        ...     "import spikeloom\\n"
        ...     "spikeloom_presets = spikeloom.hookimpl(lambda: [spikeloom.Preset('timing', ['isi', 'bursts'])])"
        ... )
        >>> load_plugin("mine.py")
    """
    file = plugin_path(path)
    before, known = list(plugin_files), installed().problems
    plugin_files[:] = dict.fromkeys([*before, file])
    installed.cache_clear()
    with warnings.catch_warnings(action="ignore"):
        problems = [problem for problem in installed().problems if problem not in known]
    if problems:
        use_plugin_files(before)
        raise SpikeloomError(problems[0])


def use_plugin_files(paths: Iterable[Path]) -> None:
    if (files := list(paths)) != plugin_files:
        plugin_files[:] = files
        installed.cache_clear()


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module
