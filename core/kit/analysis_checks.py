"""The checks of one analysis. Each gives its faults in words."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from spikeloom.errors import listed
from spikeloom.files.digests import content_digests
from spikeloom.kit import recordings as simulated
from spikeloom.model.comparison import differences
from spikeloom.model.intervals import Intervals
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.analyses import Analysis
from spikeloom.registry.discovery import Registry
from spikeloom.registry.plotting import keys_of
from spikeloom.report.drawing import Painter
from spikeloom.report.formatting import label_and_unit
from spikeloom.report.views import ResultViews
from spikeloom.runner.plan import needs_of, plan
from spikeloom.runner.session import Runner
from spikeloom.runner.study import run_across
from spikeloom.runner.study_file import write_study_file
from spikeloom.runner.validation import NO_REASON
from spikeloom.settings.configuration import Settings, gather

_QUANTITY = re.compile(
    r"(^|_)(rate|duration|time|latency|interval|width|speed|angle|distance|frequency|amplitude|voltage"
    r"|secs?|seconds|hertz|degrees|volts)$"
)
_P_VALUES = ("p_", "q_")
_WITHOUT_UNIT = ("isolation_distance", "hellinger_distance", "mahalanobis_distance", "ks_distance")
_CLOCK_TIME = re.compile(r"(time|start|stop|first|last)_s$")


class AnalysisChecks:
    """``files`` gives the NWB files of the ordinary recordings, by seed."""

    def __init__(
        self, declared: Analysis[Any], registry: Registry, values: Mapping[str, Any], files: Callable[[int], Path]
    ) -> None:
        self._declared, self._registry, self._files = declared, registry, files
        self._settings = gather(None, values, jobs=1)
        self._wideband = "wideband" in needs_of(declared.name, registry)
        self._sparse_results: list[Result] = []

    def all(self) -> dict[str, Callable[[], Iterator[str]]]:
        return {
            "columns and units": self._columns,
            "untouched inputs": self._inputs,
            "same seed": self._seed,
            "few spikes": self._few_spikes,
            "lost tracking": self._lost_tracking,
            "epochs": self._epochs,
            "round trip": self._round_trip,
            "figures": self._figures,
            "views": self._views,
        }

    def _columns(self) -> Iterator[str]:
        result = self._ordinary
        yield from _faults_of(result)
        table = result.table.select_dtypes(exclude=["object", "string"])
        if table.size and table.isna().all(axis=None):
            yield f"it gives no value at all ({result.table['reason'][0]}), so little can be checked"
        for name in (
            name for columns in result._columns.values() for name, column in columns.items() if column.kind == "float"
        ):
            if _QUANTITY.search(name) and not (
                label_and_unit(name)[1] or name.startswith((*_P_VALUES, *_WITHOUT_UNIT))
            ):
                yield f"the column {name!r} must end in its unit, such as _s, _hz, _cm, _deg or _v"
        for name, array in result.arrays.items():
            if not array.description or (not array.unit and label_and_unit(name)[1]):
                yield f"the array {name!r} needs a description and its unit"

    def _inputs(self) -> Iterator[str]:
        changed: list[str] = []

        def watched(subject: Any, params: Any, context: Any) -> Result:
            recordings = [member.recording for member in subject] if self._declared.across else [subject]
            before = [content_digests(recording) for recording in recordings]
            try:
                return self._declared.function(subject, params, context)
            finally:
                for recording, digests in zip(recordings, before, strict=True):
                    changed.extend(part for part, now in content_digests(recording).items() if now != digests[part])

        self._again = self._run(self._recording, replace(self._settings, jobs=2), watched)
        if changed:
            yield f"it changes the recording's {listed(dict.fromkeys(changed))}; work on a copy"

    def _seed(self) -> Iterator[str]:
        again = getattr(self, "_again", None) or self._run(self._recording, replace(self._settings, jobs=2))
        if again._digest() != self._ordinary._digest():
            found = differences(self._ordinary, again) or ["by rounding"]
            yield f"a second run, on two threads, differs ({found[0]}); draw from context.rng, with a key for each unit"

    def _few_spikes(self) -> Iterator[str]:
        yield from self._faults_on(lambda seed: simulated.with_sparse_units(self._recording(seed)))

    def _lost_tracking(self) -> Iterator[str]:
        if "tracking" in self._ordinary.provenance.inputs or self._declared.across:
            # A session that was never tracked has no heading either, and would be refused before the analysis saw it.
            lost = slice(1, None) if "heading" in needs_of(self._declared.name, self._registry) else slice(None)
            yield from self._faults_on(lambda seed: self._recording(seed, lost=lost))

    def _epochs(self) -> Iterator[str]:
        """Nothing happened in the gap, so its length cannot matter much. Some frames are lost too."""
        short, long = (
            self._run(lambda seed, gap_s=gap_s: self._recording(seed, gap_s=gap_s, lost=slice(900, 1100)))
            for gap_s in (64, 16384)
        )
        yield from _faults_of(long)
        for name, (kind, values) in short._columns[""].items():
            if kind in ("float", "integer") and not _CLOCK_TIME.search(name) and len(values) == len(long.table):
                sizes = np.abs([values, long._columns[""][name].values], dtype=np.float64)
                low, high = sorted(sizes[:, np.isfinite(sizes).all(axis=0)].sum(axis=1))
                if high > 3 * low and not name.startswith(_P_VALUES) and high > 1e-9:
                    yield f"{name} depends on the length of a gap; let nothing span one, and divide by support"

    def _round_trip(self) -> Iterator[str]:
        yield from (f"from a file, {found}" for found in differences(self._ordinary, self._stored)[:3])

    def _figures(self) -> Iterator[str]:
        """A figure that reads anything but its result changes when the analysis next runs on other data."""
        if self._declared._figures:
            painter, stored = Painter([]), self._stored
            before = self._drawn(painter, stored)
            self._run(lambda seed: self._recording(seed).select(epoch=Intervals(10, 90)))
            if before != self._drawn(painter, stored):
                yield "a figure changed after another run; draw it from the result alone"
            for result in self._sparse_results:
                self._drawn(painter, result, rows=slice(-2, None))
            yield from painter.faults.values()

    def _views(self) -> Iterator[str]:
        display = self._declared._display
        if not (display.replaces_figures or display.labels):
            return
        stored = self._stored
        columns = {name for table in (self._declared.columns, *self._declared.tables.values()) for name in table}
        columns.update(name for table in stored._columns.values() for name in table)
        named = [*display.labels]
        if types := display.types:
            named += [types.column, *types.flags]
        if absent := [name for name in named if name not in columns]:
            yield f"a label or type is declared for {listed(absent)}, which is no column"
        for result in (stored, *self._sparse_results):
            views = ResultViews(result, display)
            units = {str(name): None for array in result.arrays.values() for name in array.axes.get("unit", ())}
            for unit in (None, *units):
                views.plots(unit)
            yield from views.faults.values()
            for plotter in views.plotters if result is stored else ():
                if plotter.absent:
                    yield f"the view {plotter.view.title!r} needs {listed(plotter.absent)}, which the result lacks"

    def _drawn(self, painter: Painter, result: Result, rows: slice = slice(1)) -> list[object]:
        return [
            painter.draw(figure, result, *key)
            for figure in self._declared._figures
            for key in keys_of(result, figure)[rows]
        ]

    def _faults_on(self, make_recording: Callable[[int], Recording]) -> Iterator[str]:
        self._sparse_results.append(self._run(make_recording))
        yield from _faults_of(self._sparse_results[-1])

    def _recording(self, seed: int, **changes: Any) -> Recording:
        return simulated.ordinary(seed, wideband=self._wideband, **changes)

    @cached_property
    def _ordinary(self) -> Result:
        return self._run(self._recording)

    @cached_property
    def _stored(self) -> Result:
        name, path = self._declared.name, self._files(0)
        if self._declared.across:
            whole = run_across([path, self._files(1)], name, replace(self._settings, force=True), self._registry)
            return write_study_file(whole, path.with_name(f"{name}.nwb")).result(name)
        runner = Runner(StoredRecording(path), self._settings, self._registry, write=True, update=True)
        runner.run(plan([name], self._settings, self._registry))
        return StoredRecording(path).result(name)

    def _run(
        self, make_recording: Callable[..., Recording], settings: Settings | None = None, function: Any = None
    ) -> Result:
        name, settings = self._declared.name, settings or self._settings
        registry = self._registry.with_function(name, function) if function else self._registry
        if self._declared.across:
            return run_across([make_recording(0), make_recording(1)], name, settings, registry)
        return Runner(make_recording(0), settings, registry, write=False).run(plan([name], settings, registry))[name]


def _faults_of(result: Result) -> Iterator[str]:
    reasons = result.table["reason"].tolist()
    if result.provenance.failures:
        yield next((reason for reason in reasons if "failed" in reason), "it failed on some rows")
    if unexplained := [reason for reason in reasons if NO_REASON in reason]:
        yield f"{unexplained[0]}; raise CannotCompute, or fill in the column reason"
    if infinite := [
        name for name, (kind, values) in result._columns[""].items() if kind == "float" and np.isinf(values).any()
    ]:
        yield f"{listed(infinite)} is infinite; give NaN with a reason"
