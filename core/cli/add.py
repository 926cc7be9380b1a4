"""The add command."""

from pathlib import Path

import click

from spikeloom.cli import options


@click.command(cls=options.Command, short_help="Add tables or metadata to a converted file.")
@click.argument("file", type=options.PATH, metavar="FILE.nwb")
@options.set_option(
    "KEY=VALUE", "trials=, epochs=, events=, position=, regions= or unit_columns= and a table; or a tracking option."
)
@options.metadata_option
@click.option("--force", is_flag=True, help="Replace what the file already holds of that kind and name.")
def add(file: Path, assigned: tuple[str, ...], metadata: Path | None, force: bool) -> None:
    """Add tables or metadata to a converted file. Results that this outdates are marked so, and the others stay."""
    from spikeloom.runner.adding import add_to
    from spikeloom.settings.configuration import assignments

    add_to(file, {**assignments(assigned), **({"metadata": metadata} if metadata else {})}, force=force)
