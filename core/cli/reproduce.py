"""The reproduce command."""

import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import click

from spikeloom.cli import listing, options
from spikeloom.cli.console import DONE_IN_PART, FAILED, emit, progress_bar, say


@click.command(cls=options.Command, short_help="Rerun every stored result, and say which differ.")
@click.argument("file", type=options.PATH, metavar="FILE.nwb")
@options.jobs_option
@options.json_option
def reproduce(file: Path, jobs: int | None, as_json: bool) -> None:
    """Rerun every stored result from its provenance, and compare. The file is not changed.

    The exit status is 1 if any result differs, and otherwise 3 if any could not be checked.
    """
    from spikeloom.nwb.stored import StoredRecording
    from spikeloom.registry.discovery import installed
    from spikeloom.runner import reproduction
    from spikeloom.settings.configuration import Settings

    verdicts = reproduction.reproduce(StoredRecording(file), installed(), Settings(jobs=jobs).jobs, progress_bar)
    if as_json:
        emit(json.dumps([asdict(verdict) for verdict in verdicts], indent=1) + "\n")
    elif verdicts:
        listing.columns([[verdict.result, verdict.status, "; ".join(verdict.details[:6])] for verdict in verdicts])
    counts = Counter(verdict.status for verdict in verdicts)
    say(f"{file}: {', '.join(f'{count} {status}' for status, count in counts.items()) or 'no stored results'}.")
    if counts.keys() - {"same"}:
        raise click.exceptions.Exit(FAILED if counts["differs"] else DONE_IN_PART)
