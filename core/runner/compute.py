"""Runs one analysis on one selection."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from spikeloom.errors import CannotCompute, SpikeloomError, described, listed
from spikeloom.files.digests import input_digests, parts_read
from spikeloom.files.machine import one_blas_thread
from spikeloom.model.params import Params
from spikeloom.model.progress import Progress
from spikeloom.model.provenance import Presentation, Provenance, Request, UsedResult
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.model.tracking import UNSCALED
from spikeloom.registry.analyses import Analysis
from spikeloom.registry.discovery import Plugin
from spikeloom.registry.plotting import plot
from spikeloom.registry.versions import package_versions
from spikeloom.runner.context import Context
from spikeloom.runner.selection import Selection
from spikeloom.runner.validation import validated_result


class AnalysisFailed(SpikeloomError):
    """The analysis itself broke, so other analyses can still run."""


def compute(
    declared: Analysis[Any],
    params: Params,
    *,
    request: Request,
    plugin: Plugin,
    label: str | None,
    selection: Selection,
    dependencies: Mapping[str, Result],
    referred: Mapping[str, Result],
    used: Sequence[UsedResult],
    jobs: int,
    progress: Progress,
) -> Result:
    recording = selection.view()
    context = Context(
        declared.name,
        recording,
        request.seed,
        jobs,
        dependencies,
        progress,
        declared.optional,
        referred,
        selection.whole,
    )
    with blamed_on(declared, plugin, recording.name), one_blas_thread():
        try:
            returned, gap = declared.function(recording, params, context), ""
        except CannotCompute as refusal:
            returned, gap = Result(), refusal.reason
            context.warn(f"{declared.name} could not be computed. {gap.rstrip('.')}.")
        detected = [group.name for group in selection.sorting.detected] if selection.sorting else []
        result = validated_result(returned, declared, recording, selection.whole, gap, detected)
    return result._with_provenance(
        provenance_of(result, declared, params, request, plugin, label, recording, used, context), plot
    )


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


def provenance_of(
    result: Result,
    declared: Analysis[Any],
    params: Params,
    request: Request,
    plugin: Plugin,
    label: str | None,
    recording: Recording,
    used: Sequence[UsedResult],
    context: Context,
) -> Provenance:
    with blamed_on(declared, plugin, recording.name):
        methods = declared.methods if isinstance(declared.methods, str) else declared.methods(params)
    parts = parts_read(recording)
    if "tracking" in parts and recording.tracking and recording.tracking.support and not recording.tracking.scaled:
        context.warn(UNSCALED)
    if crashes := sorted(context._crashes):
        first = described(context._crashes[crashes[0]])
        context.warn(
            f"{declared.name} failed on {listed(crashes, 5)} ({first}). Those rows are NaN; --debug shows where."
        )
    return Provenance(
        **dict(request),
        label=label,
        created=datetime.now(UTC).replace(microsecond=0),
        packages=package_versions(plugin),
        duration_s=recording.support.duration_s,
        inputs={**input_digests(recording, parts), **context._files},
        used=tuple(used),
        digest=result._digest(),
        warnings=tuple(sorted(context._warnings)),
        failures=len(crashes),
        presentation=Presentation(
            title=declared.title,
            rows=declared.rows,
            order=declared.order,
            summary=declared.summary,
            methods=methods,
            references=declared.references,
        ),
    )
