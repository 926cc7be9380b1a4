"""The figure command."""

from pathlib import Path
from typing import Any

import click

from spikeloom.cli import options
from spikeloom.cli.console import say


@click.command(cls=options.Command, short_help="Draw stored results as a figure for print.")
@click.argument("file", type=options.PATH, metavar="FILE.nwb")
@click.argument("names", nargs=-1, required=True, metavar="ANALYSIS[/FIGURE]...")
@click.option("--units", multiple=True, metavar="NAMES", help="The rows: names, in their order, or a selector.")
@click.option("--label", metavar="NAME", help="The label that the results were stored under; or write ANALYSIS@NAME.")
@click.option("--colour-map", "--cmap", metavar="NAME", help="One of Matplotlib's for all maps, such as jet or magma.")
@click.option("--shared-scale", is_flag=True, help="Give the maps of a column one colour scale.")
@click.option("--dpi", type=click.IntRange(30, 1200), default=300, show_default=True, help="Resolution of pixels.")
@options.out_option("OUT.svg|pdf|png", "The file to write.", required=True)
def figure(file: Path, names: tuple[str, ...], out: Path, units: tuple[str, ...], **given: Any) -> None:
    """Draw a row per unit and a column per figure. Text stays editable in SVG and PDF.

    ANALYSIS alone stands for its main figure; 'spikeloom plugins show ANALYSIS' lists the others.
    """
    from spikeloom.nwb.stored import StoredRecording
    from spikeloom.report.figure_grid import write_figure

    write_figure(StoredRecording(file), names, out, units=",".join(units) if units else None, **given)
    say(f"Wrote {out}.")
