"""The commands that bring PDF reports together."""

from pathlib import Path

import click

from spikeloom.cli import options
from spikeloom.cli.console import say

_sources = click.argument("sources", nargs=-1, required=True, type=options.PATH, metavar="SOURCE...")


@click.group(short_help="Merge PDF reports, or gather them in one folder.")
def pdf() -> None:
    """Bring PDF reports together. A SOURCE is a PDF, a folder to search, or a CSV or Excel list of PDFs."""


@pdf.command(cls=options.Command)
@_sources
@options.out_option("OUT.pdf", "The file to write.", required=True)
def merge(sources: tuple[Path, ...], out: Path) -> None:
    """Join PDFs into one, with a bookmark for each."""
    from spikeloom.batch import pdfs

    say(f"Merged {pdfs.merge(sources, out):,} files into {out}.")


@pdf.command(cls=options.Command)
@_sources
@options.out_option("DIR", "The folder to copy them to.", required=True)
def gather(sources: tuple[Path, ...], out: Path) -> None:
    """Copy PDFs into one folder, under names that tell them apart."""
    from spikeloom.batch import pdfs

    say(f"Copied {pdfs.gather(sources, out):,} files to {out}.")
