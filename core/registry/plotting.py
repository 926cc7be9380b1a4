"""Finds the declared figures of a result, and draws one into axes that the caller owns."""

import re
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from spikeloom.errors import CannotCompute, UsageError, listed, unknown
from spikeloom.model.result import Result
from spikeloom.registry.analyses import KEY_COLUMNS, Figure
from spikeloom.registry.discovery import installed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(result: Result, name: str | None, key: Any, axes: "Axes | None") -> "Axes":
    key = getattr(key, "name", key)
    figure = find_figure(result, name, has_key=key is not None)
    arguments = _arguments(result, figure, key)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=figure.size, layout="compressed").add_subplot(projection=figure.projection)
    elif figure.projection and axes.name != figure.projection:
        canvas, spec, place = axes.figure, axes.get_subplotspec(), axes.get_position()
        axes.remove()
        if spec:
            axes = canvas.add_subplot(spec, projection=figure.projection)
        else:
            axes = canvas.add_axes(place.bounds, projection=figure.projection)
    draw_or_explain(figure, result, arguments, axes)
    return axes


def draw(figure: Figure, result: Result, arguments: tuple[object, ...], axes: "Axes") -> None:
    """Raises CannotCompute where the analysis could compute nothing, or not the part that the figure looks up."""
    if refusal := result.provenance._refusal:
        raise CannotCompute(refusal)
    rows = result._table
    key = arguments[0] if figure.per == "pair" else arguments
    if arguments and set(columns := list(KEY_COLUMNS[figure.per])) <= set(rows):
        rows = rows[(rows[columns] == list(cast(Any, key))).all(axis=1)]
    reason = rows["reason"].iloc[0] if len(rows) and "reason" in rows and (rows["reason"] != "").all() else ""
    if reason and figure.per == "unit" and not _has_values(result, str(arguments[0])):
        raise CannotCompute(reason)
    try:
        figure.draw(result, *arguments, axes)
    except LookupError as error:
        if reason:
            raise CannotCompute(reason) from error
        raise


def _has_values(result: Result, unit: str) -> bool:
    for table in (table for table in (result._table, *result.tables.values()) if "unit" in table):
        cells = table[table["unit"] == unit].drop(columns=["unit", "reason"], errors="ignore")
        if (cells.notna() & (cells.astype(str) != "")).any(axis=None):
            return True
    return any(
        np.isfinite(np.asarray(array.at(unit=unit), dtype=float)).any()
        for array in result.arrays.values()
        if unit in array.axes.get("unit", ())
    )


def draw_or_explain(figure: Figure, result: Result, arguments: tuple[object, ...], axes: "Axes") -> None:
    """Where there is nothing to draw, the axes say why, so that a row of figures keeps its place."""
    from textwrap import fill

    try:
        draw(figure, result, arguments, axes)
    except CannotCompute as refusal:
        reason = result.row(unit=arguments[0])["reason"] if figure.per == "unit" and "reason" in result._table else ""
        axes.set_axis_off()
        text = fill(reason or refusal.reason, 36)
        axes.text(0.5, 0.5, text, ha="center", va="center", color="0.4", transform=axes.transAxes, parse_math=False)


def find_figure(result: Result, name: str | None, *, has_key: bool) -> Figure:
    """By default the main figure of a row if one is given, and otherwise that of the session."""
    analysis = result.provenance.analysis
    if not (figures := {figure_name(figure): figure for figure in installed().analysis(analysis)._figures}):
        raise UsageError(f"{analysis} has no figures.")
    if name is None:
        return min(figures.values(), key=lambda one: ((one.per != "session") != has_key, not one.overview))
    for known, figure in figures.items():
        if _slug(name) in (known, _slug(figure.draw.__name__)):
            return figure
    raise unknown("figure", name, figures, f" in {analysis}")


def figure_name(figure: Figure) -> str:
    return _slug(figure.title)


def _slug(text: str) -> str:
    return "-".join(re.findall(r"[^\W_]+", text.lower()))


def _arguments(result: Result, figure: Figure, key: Any) -> tuple[object, ...]:
    if figure.per == "session":
        if key is not None:
            raise UsageError(f"The figure {figure_name(figure)} shows the whole session. Leave out unit=.")
        return ()
    keys = keys_of(result, figure, only_marked=False)
    if key is None and len(keys) == 1:
        return keys[0]
    if key is None:
        example = f", as in unit={keys[0][0]!r}" if keys else ""
        raise UsageError(f"The figure {figure_name(figure)} shows one {figure.per}. Say which{example}.")
    wanted = tuple(getattr(part, "name", part) for part in key) if isinstance(key, list | tuple) else key
    for known in keys:
        if known[0] == wanted or str(known[0]) == str(wanted):
            return known
    choices = listed(known[0] for known in keys)
    raise UsageError(f"{result.provenance.name} has no {figure.per} {wanted!r}. Available: {choices}.")


def keys_of(result: Result, figure: Figure, *, only_marked: bool = True) -> list[tuple[object, ...]]:
    """What a figure is called with, apart from the result and the axes, for each picture that there is of it."""
    columns = list(KEY_COLUMNS[figure.per])
    if not columns:
        return [()]
    # A figure per ensemble may belong to a result with a row per unit.
    table = next((table for table in (result._table, *result.tables.values()) if set(columns) <= set(table)), None)
    if table is None:
        return []
    if figure.only is not None and only_marked:
        marks = table.get(figure.only, table[:0].index.to_series()).dropna()
        table = table.loc[marks.index[marks.astype(bool)]]
    keys = dict.fromkeys(zip(*(table[columns].dropna()[column].tolist() for column in columns), strict=True))
    return [(key,) if len(key) > 1 else key for key in keys]
