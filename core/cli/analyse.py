"""The commands that do the whole job: analyse and demo."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spikeloom.cli import options
from spikeloom.cli.console import DONE_IN_PART, progress_bar, say
from spikeloom.errors import SpikeloomError

if TYPE_CHECKING:
    from spikeloom.settings.configuration import Settings


@click.command(cls=options.Command, short_help="Convert a session, analyse it, and write a table and a report.")
@click.argument("source", type=options.PATH)
@options.out_option("DIR", "The folder for NAME.nwb, units.csv and report.html.", required=True)
@options.set_option("[ANALYSIS.]NAME=VALUE", "An option of the conversion, or a parameter.")
@options.metadata_option
@options.config_option
@options.analyses_option
@options.preset_option
@options.format_option
@options.seed_option
@options.jobs_option
@options.figures_option
@options.no_report_option
def analyse(
    source: Path,
    out: Path,
    assigned: tuple[str, ...],
    metadata: Path | None,
    config: Path | None,
    format_name: str | None,
    figures: str | None,
    no_report: bool | None,
    **given: Any,
) -> None:
    """Convert a session and run the default analyses that its data allow. Also spelt 'analyze'.

    SOURCE is the session's folder or any one of its files. A second run redoes only what is out of date.
    """
    from spikeloom.settings.configuration import assignments, gather

    values = {**assignments(assigned), **({"metadata": metadata} if metadata else {})}
    _analyse(
        source, out, format_name, gather(config, values, **given), report=not no_report, all_figures=figures == "all"
    )


@click.command(cls=options.Command, short_help="Simulate a session and analyse it.")
@options.out_option("DIR", "The folder for the raw files and the output.", default="spikeloom-demo", show_default=True)
def demo(out: Path) -> None:
    """Simulate a rat with place, grid, border and head-direction cells, write Axona files, and analyse them."""
    from spikeloom.settings.configuration import Settings
    from spikeloom.simulate.axona import MARGIN_CM, MARK, write_axona
    from spikeloom.simulate.session import DEMO_CELLS, simulate

    raw = out / "raw"
    if any(raw.glob("demo[._]*")):
        settings = raw / "demo.set"
        if not (settings.is_file() and MARK.encode() in settings.read_bytes()):
            raise SpikeloomError(
                f"{raw} holds files named demo that are not the simulator's. Choose another folder with -o."
            )
    source = write_axona(simulate(), raw, "demo")
    say(f"Simulated a session in {raw}. The corner of the box is at {MARGIN_CM:g}, {MARGIN_CM:g} cm. Planted in it:")
    for tetrode, cells in DEMO_CELLS.items():
        for cluster, cell in enumerate(cells, 1):
            say(f"  t{tetrode}c{cluster}  {cell}")
    _analyse(source, out, None, Settings(convert={"timezone": "UTC"}))


def _analyse(
    source: Path,
    out: Path,
    format_name: str | None,
    settings: "Settings",
    *,
    report: bool = True,
    all_figures: bool = False,
) -> None:
    from spikeloom.registry.discovery import installed
    from spikeloom.report.export import write_table
    from spikeloom.report.units import requested_analyses, unit_table
    from spikeloom.runner.analyse import analyse as update

    done = update(source, out, format_name, settings, installed(), progress_bar)
    requested = requested_analyses([settings], installed())
    write_table(unit_table(done.selection.view(), done.results, requested), out / "units.csv")
    say(f"Wrote {out / 'units.csv'}.")

    complete = True
    if report:
        from spikeloom.report.writing import write_report

        notices = [*done.skipped, *done.failures]
        complete = write_report(
            done.recording, out / "report.html", installed(), notices, progress_bar, settings.jobs, all_figures
        )
        say(f"Wrote {out / 'report.html'}. Open it in a browser.")
    elif (out / "report.html").exists():
        say(f"{out / 'report.html'} is from an earlier run, and may show other results.", "Warning", "yellow")
    if done.failures or not complete or any(result.provenance.failures for result in done.results):
        raise click.exceptions.Exit(DONE_IN_PART)
