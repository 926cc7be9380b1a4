"""The main job, up to its tables and report: brings a session's NWB file in an output folder up to date."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

from spikeloom.errors import SpikeloomError, UsageError, listed, warn
from spikeloom.files.text import file_name
from spikeloom.model.provenance import result_name
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.nwb.stored import StoredRecording
from spikeloom.nwb.transaction import Unreadable, duplicate
from spikeloom.registry.discovery import Registry
from spikeloom.registry.needs import unmet
from spikeloom.runner.compute import AnalysisFailed
from spikeloom.runner.conversion import convert_session
from spikeloom.runner.nwb_source import copy_source
from spikeloom.runner.plan import Step, needs_of, plan, with_dependencies
from spikeloom.runner.progress import Progress
from spikeloom.runner.selection import Selection
from spikeloom.runner.session import Runner
from spikeloom.runner.settings import Settings
from spikeloom.runner.sources import find_reader, only_session, option_names, read_session

_log = logging.getLogger(__name__)
_SORTER = "sort"


@dataclass(frozen=True)
class Analysed:
    """``skipped`` explains the analyses that the data did not allow, and ``failures`` those that broke."""

    recording: StoredRecording
    selection: Selection
    results: list[Result]
    skipped: list[str]
    failures: list[str]


def analyse(
    source: Path, folder: Path, format_name: str | None, settings: Settings, registry: Registry, progress: Progress
) -> Analysed:
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file. Give a folder for the output.")
    reader = find_reader(source, format_name, registry)
    converting = {name: value for name, value in settings.loose.items() if name in option_names(reader)}
    settings = replace(
        settings, loose={name: settings.loose[name] for name in settings.loose if name not in converting}
    )
    failures: list[str] = []
    names = list(settings.analyses) or _defaults(registry, failures)
    sorter = [_SORTER] if _SORTER in registry.analyses and not settings.analyses else []
    steps = plan([*sorter, *names], settings, registry, also_known=option_names(reader))

    recomputed = {result_name(step.analysis.name, settings.label) for step in steps if step.analysis.name not in sorter}
    keep = partial(_keep_what_would_be_lost, recomputed=recomputed)
    values = {**settings.convert, **converting}
    if reader.name == "nwb" and not values:
        source = only_session(source, reader)
        copy_source(source, path := folder / f"{file_name(source.stem)}.nwb", keep)
    else:
        session = read_session(source, reader, values)
        path = folder / f"{file_name(session.recording.name)}.nwb"
        convert_session(session, path, registry, before_replacing=keep, progress=progress, jobs=settings.jobs)
    recording = StoredRecording(path)
    if sorter and settings.sorting is None and _is_unsorted(recording):
        try:
            settings = _sorted(recording, _needed_for(_SORTER, steps, registry), settings, registry, progress)
        except AnalysisFailed as error:
            failures.append(str(error))
            warn(failures[-1])
    runner = Runner(recording, settings, registry, write=True, update=True, progress=progress)
    results: dict[str, Result] = {}
    skipped: dict[str, list[str]] = {}
    for name in [step.analysis.name for step in steps if step.analysis.name in names]:
        needed = _needed_for(name, steps, registry)
        if lacking := " and ".join(unmet(needs_of(name, registry), runner.selection.view())):
            skipped.setdefault(lacking, []).append(name)
            continue
        try:
            results[name] = runner.run(needed, [name])[name]
        except (AnalysisFailed, UsageError) as error:
            if isinstance(error, UsageError) and any(step.values for step in needed):
                raise  # the user's own parameters are at fault
            failures.append(str(error))
            warn(failures[-1])
    ordered = sorted(results.values(), key=lambda result: result.provenance.presentation.order)
    reasons = [
        f"{listed(left)} {'was not run: it needs' if len(left) == 1 else 'were not run: they need'} {lacking}."
        for lacking, left in skipped.items()
    ]
    for reason in reasons:
        warn(reason)
    return Analysed(recording, runner.selection, ordered, reasons, failures)


def _is_unsorted(recording: Recording) -> bool:
    return not recording.units and not unmet(["waveforms"], recording)


def _sorted(
    recording: StoredRecording, steps: list[Step], settings: Settings, registry: Registry, progress: Progress
) -> Settings:
    """Sorts the spikes, and returns the settings that choose that sorting."""
    runner = Runner(recording, replace(settings, units=None), registry, write=True, update=True, progress=progress)
    result = runner.run(steps, [_SORTER])[_SORTER]
    if result.sorting is None:
        return settings
    warn(f"{recording.name} has no sorted units, so its spikes were sorted automatically. Nobody has checked them.")
    return replace(settings, sorting=result.provenance.name)


def _defaults(registry: Registry, failures: list[str]) -> list[str]:
    names = []
    for declared in sorted(registry.analyses.values(), key=lambda declared: declared.order):
        if declared.default:
            try:
                with_dependencies([declared.name], registry)
                names.append(declared.name)
            except SpikeloomError as error:
                failures.append(str(error))
                warn(failures[-1])
    return names


def _needed_for(name: str, steps: list[Step], registry: Registry) -> list[Step]:
    needed = with_dependencies([name], registry)
    return [step for step in steps if step.analysis in needed]


def _keep_what_would_be_lost(path: Path, recomputed: set[str]) -> None:
    """The old file is set aside if it holds anything that this run will not make again."""
    try:
        old = StoredRecording(path)
        extra = [name for name in old.results if name not in recomputed]
        cause = "another tool wrote it" if old._conversion is None else extra and f"it also holds {listed(extra)}"
    except Unreadable:
        cause = "it cannot be read"
    if not cause:
        _log.info("The source files or options have changed, so %s is made again.", path)
        return
    kept = next(name for number in count(1) if not (name := path.with_name(f"{path.name}.old{number}")).exists())
    duplicate(path, kept)
    warn(f"{path} is made again from the source files. The old file is kept as {kept.name}, because {cause}.")
