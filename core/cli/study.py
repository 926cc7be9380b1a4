"""The command for an analysis over many recordings."""

from pathlib import Path
from typing import Any

import click

from spikeloom.cli import options
from spikeloom.cli.console import DONE_IN_PART, progress_bar, say


@click.command(cls=options.Command, short_help="Run one analysis over many NWB files together.")
@click.argument("name", metavar="ANALYSIS")
@click.argument("files", nargs=-1, required=True, type=options.PATH, metavar="[LIST] FILE.nwb...")
@options.out_option("DIR", "The folder for ANALYSIS.csv, ANALYSIS.html and ANALYSIS.nwb.", required=True)
@options.run_options
def study(
    name: str,
    files: tuple[Path, ...],
    out: Path,
    assigned: tuple[str, ...],
    config: Path | None,
    units: tuple[str, ...],
    **given: Any,
) -> None:
    """Run an analysis over many recordings, write the study's table and report, and append to each file its own rows.

    A folder stands for all the NWB files in it and below it. A LIST, in .csv or Excel, names the sessions in its
    column 'session', and its other columns go to the analysis.
    """
    from spikeloom.errors import UsageError
    from spikeloom.files.text import file_name
    from spikeloom.model.provenance import result_name
    from spikeloom.registry.discovery import installed
    from spikeloom.report.export import write_table
    from spikeloom.report.writing import write_report
    from spikeloom.runner.study import run_across
    from spikeloom.runner.study_file import require_study_file, write_study_file
    from spikeloom.runner.study_sessions import find_sessions
    from spikeloom.settings.configuration import assignments, gather

    settings = gather(config, assignments(assigned), units=",".join(units) if units else None, **given)
    if out.exists() and not out.is_dir():
        raise UsageError(f"{out} is a file. Give a folder for the output.")
    stem = file_name(result_name(installed().analysis(name).name, settings.label))
    require_study_file(out / f"{stem}.nwb")
    result = run_across(find_sessions(files), name, settings, installed(), progress_bar)
    stored = write_study_file(result, out / f"{stem}.nwb")
    write_table(result.table, out / f"{stem}.csv")
    complete = write_report(stored, out / f"{stem}.html", installed(), progress=progress_bar, jobs=settings.jobs)
    say(f"Wrote {stem}.csv, {stem}.html and {stem}.nwb in {out}.")
    if not complete:
        raise click.exceptions.Exit(DONE_IN_PART)
