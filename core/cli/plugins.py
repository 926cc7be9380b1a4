"""The plugins commands."""

import json
from typing import TYPE_CHECKING, Any

import click

from spikeloom.cli import listing, options
from spikeloom.cli.console import emit
from spikeloom.errors import unknown

if TYPE_CHECKING:
    from spikeloom.registry.analyses import Analysis
    from spikeloom.registry.discovery import Plugin, Registry
    from spikeloom.registry.params import Params
    from spikeloom.registry.readers import Reader


@click.group(short_help="List the installed analyses and readers, or show one.")
def plugins() -> None:
    """The installed plugins, with their analyses and readers."""


@plugins.command("list", cls=options.Command)
@options.json_option
def list_plugins(as_json: bool) -> None:
    """List each plugin with its analyses and readers."""
    from spikeloom.registry.discovery import installed

    registry = installed()
    if as_json:
        content = {"plugins": [_as_data(plugin) for plugin in registry.plugins.values()], "problems": registry.problems}
        emit(json.dumps(content, indent=1, ensure_ascii=False) + "\n")
    else:
        for plugin in registry.plugins.values():
            _print_plugin(plugin)


@plugins.command(cls=options.Command)
@click.argument("name")
def show(name: str) -> None:
    """Show the parameters and columns of an analysis, the options of a reader, or the contents of a plugin."""
    from spikeloom.registry.discovery import installed

    registry = installed()
    if name in registry.analyses:
        _print_analysis(registry.analyses[name], registry)
    if name in registry.readers:
        _print_reader(registry.readers[name], registry)
    if name in registry.exporters:
        listing.heading(f"{name}: an exporter of the plugin {registry.plugin_of(registry.exporters[name]).name}")
        listing.paragraph(registry.exporters[name].description)
    if name not in {*registry.analyses, *registry.readers, *registry.exporters}:
        if name not in registry.plugins:
            known = dict.fromkeys([*registry.analyses, *registry.readers, *registry.exporters, *registry.plugins])
            raise unknown("analysis, reader or plugin", name, known)
        _print_plugin(registry.plugins[name])


def _as_data(plugin: "Plugin") -> dict[str, Any]:
    from spikeloom.registry.params import describe

    return {
        "name": plugin.name,
        "package": plugin.package,
        "version": plugin.version,
        "analyses": [
            {
                **{field: getattr(declared, field) for field in ("name", "version", "description", "needs", "depends")},
                **{field: getattr(declared, field) for field in ("default", "across", "rows", "columns", "tables")},
                "optional": list(declared.optional),
                "parameters": [parameter._asdict() for parameter in describe(declared.params)],
            }
            for declared in plugin.analyses
        ],
        "readers": [
            {
                **{field: getattr(reader, field) for field in ("name", "version", "description")},
                "options": [option._asdict() for option in describe(reader.options)],
            }
            for reader in plugin.readers
        ],
        "exporters": [{"name": exporter.name, "description": exporter.description} for exporter in plugin.exporters],
    }


def _print_plugin(plugin: "Plugin") -> None:
    listing.heading(f"{plugin.name} ({plugin.package} {plugin.version})")
    listing.columns(
        [[declared.name, "analysis", declared.description.splitlines()[0]] for declared in plugin.analyses]
        + [[reader.name, "reader", reader.description] for reader in plugin.readers]
        + [[exporter.name, "exporter", exporter.description] for exporter in plugin.exporters]
    )


def _print_analysis(declared: "Analysis[Any]", registry: "Registry") -> None:
    from spikeloom.registry.analyses import KEY_COLUMNS

    listing.heading(f"{declared.name}: version {declared.version}, of the plugin {registry.plugin_of(declared).name}")
    listing.paragraph(" ".join(declared.description.split()))
    facts = [["Needs", ", ".join(declared.needs)], ["Depends on", ", ".join(declared.depends)]]
    facts.append(["May also use", ", ".join(declared.optional)])
    listing.columns([*(row for row in facts if row[1]), ["Run by", _commands(declared)]])
    _print_parameters("Parameters", declared.params)
    tables = {f"Columns, a row per {declared.rows}": {**KEY_COLUMNS[declared.rows], **declared.columns}}
    tables |= {f"Columns of {declared.name}/{name}": dict(columns) for name, columns in declared.tables.items()}
    sections = {title: [list(item) for item in columns.items()] for title, columns in tables.items()}
    sections["Figures"] = [[figure.title, f"per {figure.per}", figure.caption] for figure in declared._figures]
    sections["References"] = [["-", work] for work in declared.references]
    for title, rows in sections.items():
        if rows:
            listing.heading(title)
            listing.columns(rows)


def _commands(declared: "Analysis[Any]") -> str:
    return "study" if declared.across else "run, analyse" if declared.default else "run"


def _print_reader(reader: "Reader[Any]", registry: "Registry") -> None:
    from spikeloom.runner.options import SharedOptions

    listing.heading(f"{reader.name}: version {reader.version}, of the plugin {registry.plugin_of(reader).name}")
    listing.paragraph(reader.description)
    _print_parameters("Options", reader.options)
    _print_parameters("Options of every format", SharedOptions)


def _print_parameters(title: str, model: "type[Params]") -> None:
    from spikeloom.registry.params import describe

    if described := describe(model):
        listing.heading(f"{title}, with their defaults")
        listing.columns(
            [[f"{name}={default}", f"{about.rstrip('.')} [{accepts}]"] for name, accepts, default, about in described]
        )
