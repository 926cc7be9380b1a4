"""Gathers what the results say of each unit: its numbers, plots and type."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.report.document import Heading, Part, Picture, Section, UnitPage, UnitSet
from spikeloom.report.formatting import is_missing, label_and_unit, selection_text
from spikeloom.report.methods import title_of
from spikeloom.report.units import OWN_COLUMNS, has_unit_rows, own_columns
from spikeloom.report.views import ResultViews

Row = Mapping[Any, Any]
Pictures = Callable[[Result, str, Row | None], list[Picture]]
_NO_EXPLANATION = "A type needs more than a significant score; the methods list its other criteria."


def unit_set(
    selected: Recording, sorting: str | None, shown: Sequence[ResultViews], pictures: Pictures = lambda *_: []
) -> UnitSet:
    """``shown`` are the results that are about these units, in the report's order."""
    names = [unit.name for unit in selected.units]
    headings, columns = _own_columns(selected)
    rows = [_rows_by_unit(views.result) for views in shown]
    counts = Counter(views.result.provenance.analysis for views in shown)
    # Of several results of one analysis, that without a label is on the card.
    labelled_last = sorted(shown, key=lambda views: views.result.provenance.label is not None)
    main = {views.result.provenance.analysis: views for views in reversed(labelled_last)}
    on_card = [main[views.result.provenance.analysis] is views for views in shown]

    sections = []
    for views, by_unit, is_main in zip(shown, rows, on_card, strict=True):
        provenance, first = views.result.provenance, len(headings)
        title, subtitle = title_of(provenance), selection_text(provenance)
        owner = provenance.name if counts[provenance.analysis] > 1 else provenance.analysis
        for column in _shown_columns(views):
            heading = views.labels.heading(column)
            headings.append(
                heading._replace(
                    group="; ".join(filter(None, (title, subtitle))),
                    key=f"{owner}.{column} {heading.unit}".strip(),
                    summary=column in provenance.presentation.summary,
                    card=heading.card and is_main,
                )
            )
            columns.append(views.labels.values(column, [by_unit.get(name, {}).get(column) for name in names]))
        sections.append(Section(title, subtitle, list(range(first, len(headings)))))

    typing = next((place for place, views in enumerate(shown) if views.display.types and on_card[place]), None)
    types = None if typing is None else shown[typing].display.types
    flags = dict(types.flags) if types else {}
    pages = []
    for name, *values in zip(names, *columns, strict=True):
        verdict = {} if typing is None else rows[typing].get(name, {})
        explanation = _text(verdict.get(types.explanation)) if types else ""
        parts, caveats, titles = [], [], set[str]()
        for place, (views, by_unit) in enumerate(zip(shown, rows, strict=True)):
            result, row = views.result, by_unit.get(name)
            if row is None and (has_unit_rows(result) or name not in (result.provenance.units or [name])):
                continue
            plots = [
                plot if on_card[place] and plot.title not in titles else replace(plot, card=False)
                for plot in views.plots(name)
            ]
            titles.update(plot.title for plot in plots if plot.card)
            objection = "" if typing is None else _objection(result, row or {}, shown[typing], verdict, explanation)
            part = Part(place, _text(row and row.get("reason")), plots, pictures(result, name, row), objection)
            if row is not None or part.plots or part.pictures:
                parts.append(part)
            has_numbers = any(headings[column].card for column in sections[place].columns)
            if place == typing or has_numbers or any(plot.card for plot in plots):
                caveats += _caveats(result)
        known = [None if is_missing(flag := verdict.get(column)) else bool(flag) for column in flags]
        kind = _text(verdict.get(types.column)) if types else ""
        if not explanation:  # a result that was stored without one
            passed = ", ".join(sections[part.section].title for part in parts if part.objection)
            explanation = f"Passes a test but lacks its type in: {passed}. {_NO_EXPLANATION}" if passed else ""
            explanation = f"{explanation} {_text(verdict.get('reason'))}".strip()
        pages.append(UnitPage(name, values, parts, kind, known, explanation, caveats))
    title = "Units" if sorting is None else f"Units of the sorting {sorting}"
    return UnitSet(title, sorting, headings, sections, list(flags.values()), pages)


def _own_columns(selected: Recording) -> tuple[list[Heading], list[list[Any]]]:
    """The counts that need no analysis, and what the lab or the sorter said of the units."""
    own = own_columns(selected)
    columns = {name: own[name].tolist() for name in OWN_COLUMNS}
    for name in dict.fromkeys(name for unit in selected.units for name in unit.columns if name not in columns):
        columns[name] = [unit.columns.get(name) for unit in selected.units]
    headings = [
        Heading(*label_and_unit(name), f"{name}: {OWN_COLUMNS.get(name, 'From the source files')}", key=name)
        for name in columns
    ]
    return headings, [[None if is_missing(value) else value for value in values] for values in columns.values()]


def _shown_columns(views: ResultViews) -> list[str]:
    """The card has the explanation of the type, which is too long for a table."""
    types = views.display.types
    hidden = ("unit", "reason", types and types.explanation)
    return [str(name) for name in views.result._table if name not in hidden] if has_unit_rows(views.result) else []


def _rows_by_unit(result: Result) -> dict[str, Row]:
    return {str(row["unit"]): row for row in result._table.to_dict("records")} if has_unit_rows(result) else {}


def _text(value: Any) -> str:
    return "" if is_missing(value) else str(value)


def _caveats(result: Result) -> list[str]:
    provenance = result.provenance
    if not (provenance.epoch or provenance.label or provenance.out_of_date):
        return []
    return [title_of(provenance) + (f": {selection_text(provenance)}" if provenance.epoch else "")]


def _objection(result: Result, row: Row, typing: ResultViews, verdict: Row, explanation: str) -> str:
    """Why a unit that passed a test of this result lacks the type that the test is for."""
    assert typing.display.types is not None
    for flag, test in typing.display.types.tests.items():
        analysis, _, column = test.partition(".")
        if analysis == result.provenance.analysis and row.get(column) is True and verdict.get(flag) is False:
            why = explanation or _NO_EXPLANATION
            if result.provenance.name not in (used.name for used in typing.result.provenance.used):
                why = f"The type was not judged from this result. {explanation}".strip()
            return f"Passes this test, but its type is not {typing.display.types.flags[flag].lower()}. {why}"
    return ""
