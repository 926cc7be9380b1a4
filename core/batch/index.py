"""A study's index.html. Each session leaves its share in its folder, and the page is written a share at a time."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from markupsafe import Markup

from spikeloom.batch.study_tables import RowOutcome
from spikeloom.batch.summary import Summary
from spikeloom.files.atomic import write_file, writing
from spikeloom.registry.discovery import Registry
from spikeloom.report.html import rendered
from spikeloom.report.labels import display_of
from spikeloom.report.page_data import PALETTE, as_script, page_value, study_data
from spikeloom.report.unit_pages import unit_set
from spikeloom.report.views import ResultViews

if TYPE_CHECKING:
    from spikeloom.runner.analyse import Analysed

_MOST_BINS = 1600  # of a map in the gallery


def write_share(done: "Analysed", label: str | None, folder: Path, registry: Registry) -> str:
    """Write what the study's page shows of one run on a session, and return the file's name."""
    results = [result for result in done.results if result.sorting is None]
    shown = [ResultViews(result, display_of(result, registry), _MOST_BINS) for result in results]
    units = unit_set(done.selection.view(), done.selection.sorting_name, shown)
    # The epoch and the label differ from row to row of the study, and have columns of their own.
    titles = {
        place: result.provenance.presentation.title
        for result, section in zip(results, units.sections, strict=True)
        for place in section.columns
    }
    units.headings[:] = [heading._replace(group=titles.get(place, "")) for place, heading in enumerate(units.headings)]
    warnings = [*done.recording.warnings, *done.skipped, *(text for one in results for text in one.provenance.warnings)]
    data = study_data(units) | {"warnings": warnings}
    content, path = as_script(data).encode(errors="replace"), folder / _share_name(label)
    if not path.is_file() or path.read_bytes() != content:
        write_file(path, content)
    return path.name


def write_index(out: Path, title: str, summary: Summary, rows: Sequence[RowOutcome]) -> None:
    # The template reads the shares first, and so has each session's warnings by the time that it lists them.
    warnings = {session.name: dict.fromkeys(session.warnings) for session in summary.sessions}
    values = {"title": title, "summary": summary, "palette": as_script(PALETTE), "warnings": warnings}
    with writing(out) as file:
        file.writelines(rendered("index.html", ["study.js"], shares=_shares(rows, warnings), **values))


def _shares(rows: Sequence[RowOutcome], warnings: dict[str, dict[str, None]]) -> Iterator[Markup]:
    """The units of each row of the list, as in units.csv."""
    for row in (row for row in rows if row.part.pieces):
        part, job = row.part, row.job
        share, wanted = json.loads((job.folder / _share_name(part.label)).read_bytes()), set(part.units)
        warnings.setdefault(job.name, {}).update(dict.fromkeys(share.pop("warnings")))
        share["units"] = [unit for unit in share["units"] if unit["name"] in wanted]
        choices = {"epoch": part.epoch, "sorting": part.sorting, "label": part.label}
        carried = {name: page_value(value) for name, value in row.carried.items()}
        share["about"] = [(name, value) for name, value in (*carried.items(), *choices.items()) if value is not None]
        share["session"] = job.name
        share["report"] = f"sessions/{quote(job.name, errors='replace')}/report.html" if job.report else None
        yield as_script(share)


def _share_name(label: str | None) -> str:
    return f".page@{label}.json" if label else ".page.json"
