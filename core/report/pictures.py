"""The Matplotlib figures of a report. Matplotlib is imported only if there is one to draw."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom.model.progress import Progress
from spikeloom.model.result import Result
from spikeloom.registry.analyses import Figure
from spikeloom.registry.plotting import keys_of
from spikeloom.report.document import Block, Picture
from spikeloom.report.formatting import is_missing

if TYPE_CHECKING:
    from spikeloom.report.drawing import Painter

_MOST_PICTURES = 100


class Pictures:
    """``figures`` are by the name of their result. ``names`` are users' texts that may appear in them."""

    def __init__(self, figures: Mapping[str, list[Figure]], names: Sequence[str]) -> None:
        self._figures, self._names = figures, names
        self._painter: Painter | None = None

    @property
    def faults(self) -> list[str]:
        return list(self._painter.faults.values()) if self._painter else []

    def draw_all(self, results: Sequence[Result], with_units: Sequence[Result], jobs: int, progress: Progress) -> None:
        """Draws ahead. Only ``with_units``, which are among ``results``, get their figures per unit."""
        orders = [
            (result, number, keys_of(result, figure)[: None if figure.per == "unit" else _MOST_PICTURES])
            for result in results
            for number, figure in enumerate(self._figures[result.provenance.name])
            if figure.per != "unit" or result in with_units
        ]
        if orders:
            from spikeloom.report.drawing import Painter
            from spikeloom.report.parallel_drawing import draw_all

            self._painter = Painter(self._names)
            with progress("drawing", sum(len(keys) for *_, keys in orders)) as advance:
                draw_all(self._painter, orders, self._figures, jobs, advance)

    def of_unit(self, result: Result, unit: str, row: Mapping[Any, Any] | None) -> list[Picture]:
        wanted = [
            figure
            for figure in self._figures[result.provenance.name]
            if figure.per == "unit" and (figure.only is None or (row is not None and _is_true(row[figure.only])))
        ]
        return [picture for figure in wanted if (picture := self._draw(figure, result, unit))]

    def add_to(self, block: Block, result: Result) -> None:
        """Adds the figures that are not of a unit."""
        for figure in (figure for figure in self._figures[result.provenance.name] if figure.per != "unit"):
            keys = keys_of(result, figure)
            if len(keys) > _MOST_PICTURES:
                block.notices.append(f"{figure.title} is shown for the first {_MOST_PICTURES} of {len(keys):,} rows.")
            for key in keys[:_MOST_PICTURES]:
                if picture := self._draw(figure, result, *key):
                    suffix = f": {' → '.join(map(str, np.ravel(np.array(key))))}" if key else ""
                    block.pictures.append(replace(picture, title=picture.title + suffix))

    def _draw(self, figure: Figure, result: Result, *key: object) -> Picture | None:
        assert self._painter is not None
        return self._painter.draw(figure, result, *key)


def _is_true(value: Any) -> bool:
    return not is_missing(value) and bool(value)
