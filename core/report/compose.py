"""Gathers a file's stored results into a report. Nothing is recomputed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spikeloom import __version__
from spikeloom.files.machine import usable_cores
from spikeloom.model.progress import Progress, unseen
from spikeloom.model.provenance import STUDY_ROWS
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.model.text import storable
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.analyses import Figure
from spikeloom.registry.discovery import Registry
from spikeloom.registry.plotting import keys_of
from spikeloom.report.document import Block, Cell, Document, Gallery, Heading, Table, UnitPage, UnitSet
from spikeloom.report.drawing import Painter
from spikeloom.report.formatting import counted, formatted, is_missing, label_and_unit, selection_text
from spikeloom.report.methods import methods, title_of
from spikeloom.report.parallel_drawing import draw_all
from spikeloom.report.summary import tracking_summary
from spikeloom.report.units import OWN_COLUMNS, has_unit_rows, is_per_unit, own_columns
from spikeloom.runner.study_file import is_study

_MOST_ROWS = 200
_MOST_PICTURES = 100


def compose(
    recording: StoredRecording,
    registry: Registry,
    more_warnings: Sequence[str] = (),
    progress: Progress = unseen,
    jobs: int | None = None,
) -> Document:
    results, damaged = recording._store.load_all()
    faults = [str(error).replace(str(recording.path), recording.path.name) for error in damaged]
    warnings = [*recording.warnings, *more_warnings]
    figures = {result.provenance.name: figures_of(result, registry, warnings) for result in results}
    warnings += [
        f"The units of the sorting {result.provenance.name} are automatic. Nobody has checked them."
        for result in results
        if result.provenance.analysis == registry.default_sorter
    ]
    for provenance in (result.provenance for result in results):
        warnings += provenance.warnings
        if provenance.out_of_date:
            warnings.append(f"{provenance.name} is out of date: what it rests on has changed. Run it again.")

    sortings: dict[str | None, Recording] = {None: recording.select()}
    sortings |= {
        result.provenance.name: recording.select(sorting=result.sorting) for result in results if result.sorting
    }
    painter = Painter([recording.name, *(unit.name for selected in sortings.values() for unit in selected.units)])
    orders = [
        (result, number, keys_of(result, figure)[: None if figure.per == "unit" else _MOST_PICTURES])
        for result in results
        for number, figure in enumerate(figures[result.provenance.name])
        if figure.per != "unit" or any(is_about(result, sorting) for sorting in sortings)
    ]
    with progress("drawing", sum(len(keys) for *_, keys in orders)) as advance:
        draw_all(painter, orders, figures, jobs or usable_cores(), advance)
    composer = _Composer(painter, figures)
    unit_sets = [composer.unit_set(name, selected, results) for name, selected in sortings.items() if selected.units]
    blocks = [block for result in results if (block := composer.session_block(result))]
    faults += painter.faults.values()

    conversion = recording._conversion
    return Document(
        title=recording.name,
        subtitle=subtitle_of(recording),
        facts=[] if is_study(recording) else facts_of(recording),
        warnings=list(dict.fromkeys([*faults, *warnings])),
        faults=faults,
        unit_sets=unit_sets,
        blocks=blocks,
        methods=methods(recording, [result.provenance for result in results]),
        references=sorted({work for result in results for work in result.provenance.presentation.references}),
        notes=list(conversion.notes) if conversion else [],
        sources=[
            (file.name, f"{file.size_bytes:,}", file.sha256) for file in (conversion.sources if conversion else ())
        ],
        footer=f"Made by spikeloom {__version__} from {storable(recording.path.name)}",
    )


class _Composer:
    def __init__(self, painter: Painter, figures: Mapping[str, list[Figure]]) -> None:
        self._painter = painter
        self._figures = figures
        self._n_pages = 0

    def unit_set(self, sorting: str | None, selected: Recording, stored: Sequence[Result]) -> UnitSet:
        results = [result for result in stored if is_about(result, sorting)]
        rows = [_by_unit(result) for result in results]
        headings = [Heading("Unit", "", "Name of the unit"), *(_heading(*item) for item in OWN_COLUMNS.items())]
        for result in filter(has_unit_rows, results):
            group = "; ".join(filter(None, (title_of(result.provenance), selection_text(result.provenance))))
            headings += [
                _heading(name, result.descriptions[""][name], group) for name in result.provenance.presentation.summary
            ]

        lines, pages = [], []
        for own in own_columns(selected).to_dict("records"):
            name = str(own["unit"])
            line = [_cell(value) for value in own.values()]
            blocks = []
            for result, by_unit in zip(results, rows, strict=True):
                row = by_unit.get(name)
                for column in result.provenance.presentation.summary if has_unit_rows(result) else ():
                    line.append(_cell(row[column], row["reason"]) if row else Cell("", None, True, "Not analysed"))
                if block := self._unit_block(result, name, row):
                    blocks.append(block)
            self._n_pages += 1
            about = f"{counted(own['total_spikes'], 'spike')} · {formatted(own['overall_rate_hz'])} Hz overall"
            pages.append(
                UnitPage(name, f"unit-{self._n_pages}", about + (f" · sorting {sorting}" if sorting else ""), blocks)
            )
            lines.append(line)
        title = "Units" if sorting is None else f"Units of the sorting {sorting}"
        return UnitSet(Table(title, headings, lines), pages, _galleries(pages))

    def session_block(self, result: Result) -> Block | None:
        """Everything of a result that is not on the units' pages."""
        block = Block(title_of(result.provenance), selection_text(result.provenance))
        for figure in self._figures[result.provenance.name]:
            if figure.per == "unit":
                continue
            keys = keys_of(result, figure)
            if len(keys) > _MOST_PICTURES:
                block.notices.append(f"{figure.title} is shown for the first {_MOST_PICTURES} of {len(keys):,} rows.")
            for key in keys[:_MOST_PICTURES]:
                if picture := self._painter.draw(figure, result, *key):
                    suffix = f": {' → '.join(map(str, np.ravel(key)))}" if key else ""
                    block.pictures.append(replace(picture, title=picture.title + suffix))
        tables = {"": result.table, **result.tables}
        for name, table in tables.items():
            if len(table) and (name or not is_per_unit(result)):
                block.tables.append(_table(name, table, result))
        return block if block.pictures or block.tables else None

    def _unit_block(self, result: Result, unit: str, row: Mapping[str, Any] | None) -> Block | None:
        provenance = result.provenance
        if row is None and (has_unit_rows(result) or (provenance.units is not None and unit not in provenance.units)):
            return None
        block = Block(title_of(provenance), selection_text(provenance))
        for figure in self._figures[provenance.name]:
            wanted = figure.per == "unit" and (figure.only is None or (row is not None and _is_true(row[figure.only])))
            if wanted and (picture := self._painter.draw(figure, result, unit)):
                block.pictures.append(picture)
        if row is not None:
            about = result.descriptions[""]
            block.notices.extend(filter(None, [row["reason"]]))
            block.values.extend(
                (_heading(name, about[name]), _cell(row[name])) for name in row if name not in ("unit", "reason")
            )
        return block if block.pictures or block.values else None


def figures_of(result: Result, registry: Registry, warnings: list[str]) -> list[Figure]:
    provenance = result.provenance
    declared = registry.analyses.get(provenance.analysis)
    if declared is None or registry.plugin_of(declared).name != provenance.plugin:
        warnings.append(
            f"{provenance.name} has no figures here, because the plugin {provenance.plugin!r} is not installed."
        )
        return []
    if declared.version != provenance.version:
        warnings.append(
            f"{provenance.name} comes from version {provenance.version}; version {declared.version} is installed."
        )
    # The figures of a study need all of it, and a member's file has only its share.
    return [] if declared.across and provenance.presentation.rows != STUDY_ROWS else declared._figures


def is_about(result: Result, sorting: str | None) -> bool:
    provenance = result.provenance
    if result.sorting is not None:
        return provenance.name == sorting
    # After a sorting is replaced, the same names mean other units.
    return provenance.sorting == sorting and not (sorting and provenance.out_of_date)


def _by_unit(result: Result) -> dict[str, dict[Any, Any]]:
    return {str(row["unit"]): row for row in result.table.to_dict("records")} if has_unit_rows(result) else {}


def _is_true(value: Any) -> bool:
    return not is_missing(value) and bool(value)


def _galleries(pages: Sequence[UnitPage]) -> list[Gallery]:
    galleries: dict[tuple[str, str], Gallery] = {}
    for page in pages:
        for block in page.blocks:
            for picture in (picture for picture in block.pictures if picture.overview):
                title = block.title if block.title.startswith(picture.title) else f"{block.title}: {picture.title}"
                caption = f"For {block.subtitle}. {picture.caption}" if block.subtitle else picture.caption
                gallery = Gallery(f"{title}, unit by unit", caption, [])
                galleries.setdefault((block.title, picture.title), gallery).entries.append((page, picture))
    return list(galleries.values())


def _heading(column: str, description: str, group: str = "") -> Heading:
    return Heading(*label_and_unit(column), f"{column}: {description}", group)


def _cell(value: Any, reason: str = "") -> Cell:
    if is_missing(value):
        return Cell(formatted(value), None, True, reason)
    return Cell(formatted(value), None if isinstance(value, str) else float(value))


def _table(name: str, table: pd.DataFrame, result: Result) -> Table:
    if "reason" in table and not (table["reason"] != "").any():
        table = table.drop(columns="reason")
    note = ""
    if len(table) > _MOST_ROWS:
        note = f"The first {_MOST_ROWS} of {len(table):,} rows. 'spikeloom table' gives them all."
    headings = [_heading(column, result.descriptions[name][column]) for column in table.columns]
    rows = [[_cell(value) for value in row.values()] for row in table.head(_MOST_ROWS).to_dict("records")]
    return Table(name.replace("_", " ").capitalize(), headings, rows, note)


def subtitle_of(recording: Recording) -> str:
    metadata = recording.metadata
    start = f"{metadata.start_time:%Y-%m-%d %H:%M}" if metadata.start_time else ""
    return " · ".join(filter(None, (metadata.system, start, metadata.description)))


def facts_of(recording: Recording) -> list[tuple[str, str]]:
    duration_s = recording.support.duration_s
    facts = [("Units", f"{len(recording.units):,}"), ("Duration", f"{formatted(duration_s)} s")]
    if (tracking := tracking_summary(recording)) and duration_s:
        facts.append(("Tracked", f"{tracking['tracked_s'] / duration_s:.1%}"))
        if tracking["extent"]:
            facts.append(("Path extent", "{:.0f} × {:.0f} {}".format(*tracking["extent"], tracking["extent_unit"])))
    if recording.groups:
        facts.append(("Tetrodes or shanks", str(len(recording.groups))))
    if recording.signals:
        facts.append(("Continuous channels", str(sum(len(signal.channels) for signal in recording.signals))))
    return facts
