"""The views of one result, for the session and for each unit."""

import logging
from collections.abc import Callable

from spikeloom.errors import described
from spikeloom.model.result import Result
from spikeloom.registry.views import Display
from spikeloom.report.document import Plot
from spikeloom.report.labels import Labels
from spikeloom.report.plots import Plotter

_log = logging.getLogger(__name__)
# What one view may hold for all units together, and the least and most that one unit then gets.
_VALUES_PER_VIEW, _FEWEST_VALUES, _MOST_VALUES = 1_200_000, 5_000, 20_000


class ResultViews:
    """A view that breaks is left out and listed in ``faults``, so that one plugin cannot spoil the report."""

    def __init__(self, result: Result, display: Display, most_values: int | None = None) -> None:
        self.result, self.display, self.labels = result, display, Labels(result, display)
        self.faults: dict[str, str] = {}
        if most_values is None:
            n_units = max((len(array.axes.get("unit", ())) for array in result.arrays.values()), default=0)
            most_values = min(max(_VALUES_PER_VIEW // max(n_units, 1), _FEWEST_VALUES), _MOST_VALUES)
        self.plotters = [Plotter(view, result, self.labels, most_values) for view in display.views]

    def plots(self, unit: str | None = None) -> list[Plot]:
        """Those of one unit, or by default those of the session."""
        return self._made(lambda plotter: plotter.plot(unit) if plotter.is_per_unit == (unit is not None) else None)

    def paths(self) -> list[Plot]:
        return self._made(Plotter.bare_path)

    def _made(self, make: Callable[[Plotter], Plot | None]) -> list[Plot]:
        plots: dict[str, Plot] = {}
        for plotter in self.plotters:
            title = plotter.view.title
            try:
                if title not in plots and (plot := make(plotter)):
                    plots[title] = plot
            except Exception as error:
                _log.debug("The view %s failed", title, exc_info=True)
                name = self.result.provenance.name
                self.faults.setdefault(title, f"The view {title!r} of {name} failed ({described(error)}).")
        return list(plots.values())
