"""Which analyses a request involves, in what order, and with which of the user's parameters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from spikeloom.errors import SpikeloomError, UsageError, listed, unknown
from spikeloom.model.params import validated
from spikeloom.registry.analyses import Analysis
from spikeloom.registry.discovery import Registry
from spikeloom.settings.configuration import Settings


@dataclass(frozen=True)
class Step:
    """``named`` is false for a dependency that the user did not list. ``values`` are the parameters that they gave."""

    analysis: Analysis[Any]
    named: bool
    values: Mapping[str, Any]

    @property
    def chosen(self) -> bool:
        """The user named the analysis or gave it parameters, and so meant it to be stored as asked."""
        return self.named or bool(self.values)


def plan(names: Sequence[str], settings: Settings, registry: Registry, also_known: Sequence[str] = ()) -> list[Step]:
    """``also_known`` are names that --set accepts here besides parameters, for the hint after a misspelling."""
    ordered = with_dependencies(names, registry)
    for name, section in settings.parameters.items():
        where = settings.where(name)
        if name not in registry.analyses:
            raise unknown("analysis", name, registry.analyses, where)
        fields = registry.analyses[name].params.model_fields
        if strange := sorted(section.keys() - fields.keys()):
            raise unknown("parameter", strange[0], fields, f" for {name}{where}")
    values = {declared.name: dict(settings.parameters.get(declared.name, {})) for declared in ordered}
    for parameter, value in settings.loose.items():
        owners = [declared.name for declared in ordered if parameter in declared.params.model_fields]
        if not owners:
            known = dict.fromkeys(field for declared in ordered for field in declared.params.model_fields)
            raise unknown("parameter", parameter, [*known, *also_known], f" for {listed(names)}")
        for owner in [owner for owner in owners if owner in names] or owners:
            if (owner, parameter) not in settings.addressed:
                values[owner][parameter] = value
    for owner, parameter in settings.addressed:
        if owner not in values:
            raise UsageError(
                f"{owner}.{parameter} is set, but {owner} is not among the analyses to run: {listed(values)}."
            )
    referred: list[str] = []
    for declared in ordered:
        if values[declared.name]:
            params = validated(declared.params, values[declared.name], declared.name + settings.where(declared.name))
            referred += [word for text in declared.refers(params) for word in re.findall(r"[\w-]+", text or "")]
    # An analysis whose result another's parameters name must be stored first.
    ordered = with_dependencies(sorted(names, key=lambda name: name not in referred), registry)
    return [Step(declared, declared.name in names, values[declared.name]) for declared in ordered]


def with_dependencies(names: Sequence[str], registry: Registry) -> list[Analysis[Any]]:
    """The analyses and all that they may depend on, each after its dependencies."""
    ordered: dict[str, Analysis[Any]] = {}

    def visit(name: str, chain: tuple[str, ...]) -> None:
        if name in chain:
            raise SpikeloomError(
                f"Analyses depend on each other in a circle: {' → '.join((*chain, name))}. Tell their authors."
            )
        if chain and name not in registry.analyses:
            raise SpikeloomError(f"{chain[-1]} depends on the analysis {name!r}. Install the plugin that has it.")
        if name not in ordered:
            declared = registry.analysis(name)
            for dependency in (
                *declared.depends,
                *(other for other in declared.optional if other in registry.analyses),
            ):
                visit(dependency, (*chain, name))
            ordered[name] = declared

    for name in names:
        visit(name, ())
    return list(ordered.values())


def needs_of(name: str, registry: Registry) -> list[str]:
    """What an analysis needs of a recording, itself or through the dependencies that it cannot do without."""
    declared = registry.analysis(name)
    return [*declared.needs, *(need for other in declared.depends for need in needs_of(other, registry))]


def results_named(references: Sequence[str | None]) -> list[str]:
    """Without what follows the name of the result, as in RESULT/INTERVALS."""
    return [re.split("[/:]", reference)[0] for reference in references if reference]
