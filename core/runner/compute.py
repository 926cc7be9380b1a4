"""Runs one analysis on one selection."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, cast

from spikeloom.errors import CannotCompute, SpikeloomError, described, listed
from spikeloom.files.digests import parts_read
from spikeloom.files.machine import one_blas_thread
from spikeloom.model.params import Params
from spikeloom.model.progress import Progress
from spikeloom.model.provenance import Presentation, Provenance, Request, UsedResult, refusal_text, result_name
from spikeloom.model.recording import Recording
from spikeloom.model.relevance import changed, without_effect
from spikeloom.model.result import Result
from spikeloom.model.tracking import UNSCALED
from spikeloom.registry.analyses import KEY_COLUMNS, Analysis
from spikeloom.registry.discovery import Plugin, Registry
from spikeloom.registry.plotting import plot
from spikeloom.registry.versions import package_versions
from spikeloom.runner.context import Context, RunOther
from spikeloom.runner.selection import Selection
from spikeloom.runner.used_results import UsedResults, use_of
from spikeloom.runner.validation import validated_result


class AnalysisFailed(SpikeloomError):
    """The analysis itself broke, so other analyses can still run."""


@dataclass(frozen=True, kw_only=True)
class Computation:
    """One analysis with all that it gets. ``used`` lists what it is known to rest on before it runs."""

    declared: Analysis[Any]
    params: Params
    request: Request
    label: str | None
    registry: Registry
    selection: Selection
    dependencies: Mapping[str, Result]
    referred: Mapping[str, Result]
    stored: Mapping[str, Result]
    used: Sequence[UsedResult]
    run_other: RunOther
    jobs: int
    progress: Progress

    @cached_property
    def _named_results(self) -> UsedResults:
        given = {name: result for name, result in self.dependencies.items() if name not in self.referred}
        stored = ChainMap[str, Result](dict(self.referred), cast(Any, self.stored))
        return UsedResults(stored, given, hidden=result_name(self.declared.name, self.label))

    @cached_property
    def recording(self) -> Recording:
        """What the analysis is given. It notes which of its parts, and which stored results, are read."""
        view, results = self.selection.view(), self._named_results
        view._results = lambda: results
        return view

    @cached_property
    def context(self) -> Context:
        declared = self.declared
        context = Context(
            declared.name,
            self.recording,
            self.request.seed,
            self.jobs,
            self.dependencies,
            self.progress,
            declared.optional,
            self.referred,
            self.selection.whole,
        )
        context._run_other = self.run_other
        session = ["session"] if declared.across else []
        context._columns = {declared.rows: [*session, *KEY_COLUMNS[declared.rows], *declared.columns, "reason"]}
        return context

    def result(self) -> Result:
        declared, recording, context = self.declared, self.recording, self.context
        with blamed_on(declared, self.registry.plugin_of(declared), recording.name), one_blas_thread():
            returned, gap = call(declared, recording, self.params, context)
            result = validated_result(returned, declared, recording, self.selection, gap)
        return result._with_provenance(self.provenance(result), plot)

    def provenance(self, result: Result) -> Provenance:
        declared, recording, context = self.declared, self.recording, self.context
        plugin = self.registry.plugin_of(declared)
        with blamed_on(declared, plugin, recording.name):
            methods = declared.methods if isinstance(declared.methods, str) else declared.methods(self.params)
        parts = parts_read(recording)
        if "tracking" in parts and recording.tracking and recording.tracking.support and not recording.tracking.scaled:
            context.warn(UNSCALED)
        for message in without_effect(self.params, changed(self.params), declared.name):
            context.warn(message)
        if crashes := sorted(context._crashes):
            first = described(context._crashes[crashes[0]])
            context.warn(
                f"{declared.name} failed on {listed(crashes, 5)} ({first}). Those rows are NaN; --debug shows where."
            )
        others = {name: version for other in context._others for name, version in other.provenance.packages.items()}
        return Provenance(
            **dict(self.request),
            label=self.label,
            created=datetime.now(UTC).replace(microsecond=0),
            packages=package_versions(plugin) | others,
            duration_s=recording.support.duration_s,
            inputs={**self.selection.digests(parts), **context._files},
            used=(*self.used, *self._used_through_context()),
            digest=result._digest(),
            warnings=tuple(sorted(context._warnings)),
            failures=len(crashes) + sum(other.provenance.failures for other in context._others),
            presentation=Presentation(
                title=declared.title,
                rows=declared.rows,
                order=declared.order,
                summary=declared.summary,
                methods=methods,
                references=declared.references,
            ),
        )

    def _used_through_context(self) -> list[UsedResult]:
        """In an order that does not depend on threads."""
        stored = [use for use in self._named_results.uses("context") if use.name not in self.referred]
        computed = [use_of(other, stored=False, role="context") for other in self.context._others]
        distinct = {use.model_dump_json(): use for use in computed}
        return [*stored, *(distinct[key] for key in sorted(distinct))]


def call(declared: Analysis[Any], subject: Any, params: Params, context: Context) -> tuple[Result, str]:
    """What the analysis returns or, if it can compute nothing, an empty result and the reason."""
    try:
        return declared.function(subject, params, context), ""
    except CannotCompute as refusal:
        reason = refusal.reason
    except Exception as error:
        if not (reason := context._reason_behind(error)):
            raise
    context.warn(refusal_text(declared.name, reason))
    return Result(), reason


@contextmanager
def blamed_on(declared: Analysis[Any], plugin: Plugin, subject: str) -> Iterator[None]:
    try:
        yield
    except SpikeloomError:
        raise
    except MemoryError as error:
        raise AnalysisFailed(f"{declared.name} ran out of memory on {subject}. Try fewer --jobs or --units.") from error
    except Exception as error:
        raise AnalysisFailed(
            f"{declared.name} failed on {subject}, and was not stored ({described(error)}). This is a fault "
            f"in the package {plugin.package}; --debug shows where."
        ) from error
