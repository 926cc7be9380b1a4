"""What the page's scripts draw from, as JSON. An array is stored as 8 or 16 bits a value, between its limits."""

import base64
import json
from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np
from markupsafe import Markup

from spikeloom.drawing.palette import CYCLE, DIVERGING, SEQUENTIAL
from spikeloom.model.arrays import Floats
from spikeloom.report.document import Axis, Document, Picture, Plot, UnitPage, UnitSet
from spikeloom.report.formatting import is_missing

PALETTE = {"lines": CYCLE, "sequential": SEQUENTIAL, "diverging": DIVERGING}
Data = dict[str, Any]


def as_script(data: object) -> Markup:
    """JSON that no text can break out of, since it has no "<" to end a script element or open a comment."""
    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False, default=str)
    return Markup(text.replace("<", "\\u003c"))


def session_data(document: Document) -> Data:
    encoder = _Encoder()
    return {
        "palette": PALETTE,
        "path": document.path and encoder.plot(document.path),
        "blocks": [[encoder.plot(plot) for plot in block.plots] for block in document.blocks],
        "sets": [encoder.unit_set(units) for units in document.unit_sets],
        "paths": encoder.paths,
    }


def study_data(units: UnitSet) -> Data:
    """A session's share of a study's page: all numbers, but one small plot a unit."""
    pages = []
    for page in units.pages:
        tile = page.tile if page.tile and page.tile.path is None else None
        parts = [
            replace(part, plots=[plot for plot in part.plots if plot is tile], objection="") for part in page.parts
        ]
        pages.append(replace(page, parts=[part for part in parts if part.plots or part.reason], explanation=""))
    return _Encoder().unit_set(replace(units, pages=pages))


class _Encoder:
    """Stores a path once, however many plots show it."""

    def __init__(self) -> None:
        self.paths: list[Data] = []
        self._places: dict[int, int] = {}

    def unit_set(self, units: UnitSet) -> Data:
        columns = [
            heading._asdict() | {"whole": not any(isinstance(page.values[place], float) for page in units.pages)}
            for place, heading in enumerate(units.headings)
        ]
        return {
            "title": units.title,
            "sorting": units.sorting,
            "types": units.types,
            "columns": columns,
            "sections": [section._asdict() for section in units.sections],
            "units": [self._unit(page) for page in units.pages],
        }

    def _unit(self, page: UnitPage) -> Data:
        parts = [
            {"section": part.section}
            | _given(
                reason=part.reason,
                objection=part.objection,
                plots=[self.plot(plot) for plot in part.plots],
                pictures=[_picture(picture) for picture in part.pictures],
            )
            for part in page.parts
        ]
        return {
            "name": page.name,
            "type": page.type,
            "flags": page.flags,
            "values": [page_value(value) for value in page.values],
            "parts": parts,
        } | _given(explanation=page.explanation, caveats=page.caveats, tile=page.tile and page.tile.title)

    def plot(self, plot: Plot) -> Data:
        n_bytes = 1 if plot.kind in ("map", "path") else 2
        data: Data = {"kind": plot.kind, "title": plot.title, "x": plot.x, "y": plot.y, "rows": len(plot.values)}
        data["values"] = _packed(plot.values, plot.colours or plot.y, n_bytes)
        if plot.xs is not None:
            data["xs"] = _packed(plot.xs, plot.x, n_bytes)
        if plot.mark is not None:
            data["mark"] = plot.mark
        if plot.path is not None:
            data["path"] = self._places.setdefault(id(plot.path), len(self.paths))
            if data["path"] == len(self.paths):
                self.paths.append({"xs": _packed(plot.path[0], plot.x, 2), "ys": _packed(plot.path[1], plot.y, 2)})
        return data | _given(card=plot.card, colours=plot.colours, legend=plot.legend, note=plot.note)


def _packed(values: Floats, axis: Axis, n_bytes: int) -> tuple[int, str]:
    """Each value's place on the axis, in steps from 1. Zero stands for NaN."""
    shares = np.clip((values - axis.low) / (axis.high - axis.low), 0, 1)
    steps = np.nan_to_num(np.rint(shares * (256**n_bytes - 2)) + 1).astype(f"<u{n_bytes}")
    return n_bytes, base64.b64encode(steps.tobytes()).decode()


def _picture(picture: Picture) -> Data:
    return vars(picture) | {"png": f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"}


def page_value(value: Any) -> Any:
    """A cell as JSON can hold it: None if it is missing, and an infinity as text."""
    if is_missing(value):
        return None
    if isinstance(value, float):
        return float(f"{value:.7g}") if isfinite(value) else str(value)
    return value


def _given(**entries: Any) -> Data:
    return {name: value for name, value in entries.items() if value}
