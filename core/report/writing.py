"""Writes a report in the format that its file name asks for."""

from collections.abc import Sequence
from pathlib import Path

from spikeloom.errors import UsageError, warn
from spikeloom.files.atomic import write_file
from spikeloom.model.progress import Progress, unseen
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.discovery import Registry
from spikeloom.report.compose import compose
from spikeloom.report.html import as_html


def write_report(
    recording: StoredRecording,
    out: Path,
    registry: Registry,
    more_warnings: Sequence[str] = (),
    progress: Progress = unseen,
    jobs: int | None = None,
    all_figures: bool = False,
) -> bool:
    """Returns whether the report is complete. Without ``all_figures``, an analysis with views draws no figures."""
    if out.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise UsageError(f"{out}: a report's file name must end in .html or .pdf.")
    document = compose(recording, registry, more_warnings, progress, jobs, all_figures)
    if out.suffix.lower() == ".pdf":
        from spikeloom.report.pdf import as_pdf

        write_file(out, as_pdf(document, in_full=all_figures))
    else:
        write_file(out, as_html(document))
    for fault in document.faults:
        warn(fault)
    return not document.faults
