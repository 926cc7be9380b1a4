"""Finds the installed plugins. One that is broken is named in a warning and left out."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import pluggy

from spikeloom.errors import described, unknown, warn
from spikeloom.registry import hooks
from spikeloom.registry.analyses import Analysis
from spikeloom.registry.exporters import Exporter
from spikeloom.registry.readers import Reader

_log = logging.getLogger(__name__)
# Each kind of declaration has a hook, a list in its plugin and a dictionary in the registry, all of one name.
_KINDS: dict[str, type] = {"analyses": Analysis, "readers": Reader, "exporters": Exporter}


@dataclass(frozen=True)
class Plugin:
    name: str
    package: str
    version: str
    analyses: list[Analysis[Any]] = field(default_factory=list)
    readers: list[Reader[Any]] = field(default_factory=list)
    exporters: list[Exporter] = field(default_factory=list)


class Registry:
    def __init__(self, found: Iterable[EntryPoint]) -> None:
        self.plugins: dict[str, Plugin] = {}
        self.analyses: dict[str, Analysis[Any]] = {}
        self.readers: dict[str, Reader[Any]] = {}
        self.exporters: dict[str, Exporter] = {}
        self.problems: list[str] = []
        self._manager = pluggy.PluginManager(hooks.GROUP)
        self._manager.add_hookspecs(hooks)
        # Ours first, then by name: who keeps a contested name must not depend on the order of installation.
        for entry in sorted(found, key=lambda entry: (_package(entry) != "spikeloom", _package(entry), entry.name)):
            self._add(entry)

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

    def plugin_of(self, declared: Analysis[Any] | Reader[Any] | Exporter) -> Plugin:
        return next(plugin for plugin in self.plugins.values() for kind in _KINDS if declared in getattr(plugin, kind))

    def _add(self, entry: EntryPoint) -> None:
        plugin = Plugin(entry.name, _package(entry), entry.dist.version if entry.dist else "")
        who = f"The plugin {entry.name!r} of the package {plugin.package}"
        if entry.name in self.plugins:
            self.problems.append(f"{who} is left out: the package {self.plugins[entry.name].package} has that name.")
            return
        try:
            declarations = self._load(entry)
        except (Exception, SystemExit) as error:
            _log.debug("Loading %s failed", entry.name, exc_info=True)
            self.problems.append(f"{who} failed to load and is left out ({described(error)}). Repair or uninstall it.")
            return
        self.plugins[entry.name] = plugin
        for kind, items in declarations.items():
            for declared in items:
                self._claim(declared, getattr(self, kind), getattr(plugin, kind), who)

    def _load(self, entry: EntryPoint) -> dict[str, list[Any]]:
        if not re.fullmatch(r"\w[\w.-]*", entry.name):
            raise TypeError("the name of an entry point must be letters, digits, _, - and .")
        module = entry.load()
        self._manager.register(module, entry.name)
        declarations = {kind: self._listed(module, f"spikeloom_{kind}", _KINDS[kind]) for kind in _KINDS}
        if not any(declarations.values()):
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
    registry = Registry(entry_points(group=hooks.GROUP))
    for problem in registry.problems:
        warn(problem)
    return registry


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module
