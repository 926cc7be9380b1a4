"""Each stored result as a whole: the figures of the session, its tables and its methods."""

from pathlib import Path

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QListWidget, QPlainTextEdit, QTabWidget, QWidget

from spikeloom.gui.figure_cache import FigureCache
from spikeloom.gui.tasks.contents import Contents, FigureRef, StoredResult
from spikeloom.gui.tasks.reading import read_table
from spikeloom.gui.tasks.sheets import Sheet
from spikeloom.gui.widgets.basics import column, combo, offer, panel, split
from spikeloom.gui.widgets.gallery import Gallery
from spikeloom.gui.widgets.table import Table
from spikeloom.gui.workers import Task, Workers
from spikeloom.report.formatting import settings_text


class ResultsPage(QWidget):
    def __init__(self, workers: Workers, figure_cache: FigureCache) -> None:
        super().__init__()
        self._workers = workers
        self._path = Path()
        self._results: list[StoredResult] = []
        self._asked: tuple[StoredResult, str] | None = None
        self.names, self.part = QListWidget(), combo()
        self.gallery, self.table = Gallery(figure_cache, names_keys=True), Table("row")
        self.methods = QPlainTextEdit(readOnly=True)
        self.views = QTabWidget()
        self.views.addTab(self.gallery, "Figures")
        self.views.addTab(panel(column(self.part, self.table, margin=6)), "Tables")
        self.views.addTab(self.methods, "Methods")
        self.setLayout(column(split("results", {self.names: 1, self.views: 4}), margin=6))
        self.names.currentRowChanged.connect(self._show_result)
        self.part.currentIndexChanged.connect(self._fetch_table)
        self.views.currentChanged.connect(self._fetch_table)

    @property
    def current(self) -> StoredResult | None:
        return self._results[self.names.currentRow()] if self.names.currentRow() >= 0 else None

    def show_contents(self, contents: Contents) -> None:
        chosen = self.current and self.current.provenance.name
        with QSignalBlocker(self.names):
            self._path, self._results = contents.path, contents.results
            self.names.clear()
            for stored in self._results:
                sorting = stored.provenance.sorting
                self.names.addItem(stored.title + (f"; sorting {sorting}" if sorting else ""))
            names = [stored.provenance.name for stored in self._results]
            self.names.setCurrentRow(names.index(chosen) if chosen in names else 0)
        self._show_result()

    def _show_result(self) -> None:
        if (stored := self.current) is None:
            self.gallery.show_figure_refs(())
            return
        provenance = stored.provenance
        self.gallery.show_figure_refs(_figure_refs(stored), "This result has no figures here.")
        offer(self.part, [(name.replace("_", " ").capitalize() or "First table", name) for name in stored.tables])
        self.part.setVisible(len(stored.tables) > 1)
        paragraphs = [
            provenance.presentation.methods,
            *(f"Warning: {warning}" for warning in provenance.warnings),
            f"{provenance.name} version {provenance.version}, computed {provenance.created:%Y-%m-%d %H:%M} UTC with "
            + settings_text({**provenance.parameters, "seed": provenance.seed}),
            *provenance.presentation.references,
        ]
        self.methods.setPlainText("\n\n".join(paragraphs))
        self._fetch_table()

    def _fetch_table(self) -> None:
        if self.views.currentIndex() != 1 or (stored := self.current) is None:
            return
        if (asked := (stored, self.part.currentData())) == self._asked:
            return

        def show(sheet: Sheet) -> None:
            if self._asked == asked:
                self.table.show_sheet(sheet)

        self._asked = asked
        self.table.show_sheet(Sheet())
        self._workers.submit(
            Task(read_table, (self._path, stored.provenance.name, asked[1]), show, self._workers.warned.emit)
        )


def _figure_refs(stored: StoredResult) -> list[FigureRef]:
    """Return the figures of the session, its channels and so on, and then one of every unit, to compare them."""
    whole = [series for series in stored.series if series.per not in ("unit", "pair")]
    of_units = [series for series in stored.series if series.per == "unit"]
    chosen = whole + ([series for series in of_units if series.is_overview] or of_units[:1])
    return [series.figure_ref._replace(key=key) for series in chosen for key in series.keys]
