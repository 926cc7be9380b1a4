"""Runs an analysis over many recordings, and gives each file its share of the result."""

import logging
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from spikeloom.errors import CannotCompute, SpikeloomError, UsageError, warn
from spikeloom.files.digests import input_digests, parts_read
from spikeloom.files.machine import one_blas_thread, usable_cores
from spikeloom.model.digest import digest
from spikeloom.model.member import Member
from spikeloom.model.progress import Progress, unseen
from spikeloom.model.provenance import STUDY_ROWS, Provenance, UsedResult, request_of
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.model.text import storable
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.discovery import Registry
from spikeloom.registry.needs import unmet
from spikeloom.registry.plotting import plot
from spikeloom.runner.compute import blamed_on, provenance_of
from spikeloom.runner.context import Context
from spikeloom.runner.plan import Step, needs_of, plan
from spikeloom.runner.session import Runner
from spikeloom.runner.validation import validated_result, validated_study_result
from spikeloom.settings.configuration import Settings

_log = logging.getLogger(__name__)


class _MemberRunner(Runner):
    def prepare(self, name: str, steps: Sequence[Step]) -> Member:
        self.task = self._task(steps[-1], self._catalogue())
        depends = self._dependencies(self.task)
        results = self.run(steps[:-1], depends) if depends else {}
        self.used: list[UsedResult] = [*self.selection.used, *(use for other in depends for use in self._uses[other])]
        return Member(name, self.selection.view(), {other: results[other] for other in depends})

    def needs_storing(self, share: Result) -> bool:
        """Raises if it may not be stored."""
        if self._store is None:
            return False
        self._old, new = self._catalogue().get(self.task.name), share.provenance
        if self._old and not self._old.out_of_date:
            if _essence(self._old) == _essence(new):
                return False
            changes = self._changes(self._old, self.task)
            self._require_permission(self.task, changes or ["it came from other recordings"])
        self._store.require_writable()
        return True

    def store(self, share: Result) -> None:
        self._save(self.task, share, self._old)


def run_across(
    sources: Sequence[Path | Recording] | Mapping[str, Recording],
    name: str,
    settings: Settings,
    registry: Registry,
    progress: Progress = unseen,
) -> Result:
    """Files get their dependencies and their rows of the result. Recordings, which may come by name, get nothing."""
    declared = registry.analysis(name)
    if not declared.across:
        raise UsageError(f"{name} is about one recording at a time. Use 'spikeloom run'.")
    steps = plan([name], settings, registry)
    named = {key: (given, False) for key, given in sources.items()} if isinstance(sources, Mapping) else _named(sources)
    runners = {
        session: _MemberRunner(recording, settings, registry, write=is_file, progress=progress)
        for session, (recording, is_file) in named.items()
    }
    paths = [recording.path if isinstance(recording, StoredRecording) else None for recording, _ in named.values()]
    units = settings.units if isinstance(settings.units, str | None) else tuple(map(str, settings.units))
    for session, runner in runners.items():
        if lacking := unmet(needs_of(name, registry), runner.selection.view()):
            raise SpikeloomError(f"{name} needs {' and '.join(lacking)}, which {session} does not have. Leave it out.")
    members = [runner.prepare(member, steps) for member, runner in runners.items()]
    first, plugin = next(iter(runners.values())), registry.plugin_of(declared)
    context = Context(name, Recording(name="the study"), settings.seed, settings.jobs or usable_cores(), {}, progress)
    for dependency in declared.depends:
        if len({digest(member.results[dependency].provenance.parameters) for member in members}) > 1:
            context.warn(
                f"The stored results of {dependency} have different parameters from file to file, so {name} compares "
                f"unlike things. Give them for all, as --set {dependency}.NAME=VALUE, with --force."
            )
    with blamed_on(declared, plugin, "the study"), one_blas_thread():
        try:
            returned = declared.function(members, first.task.params, context)
        except CannotCompute as refusal:
            returned = Result()
            context.warn(f"{name} could not be computed. {refusal.reason.rstrip('.')}.")
        whole = validated_study_result(returned, declared, list(runners))
        shares = {
            member.name: validated_result(
                rows_of(whole, member.name), declared, member.recording, member.recording, "Left out"
            )
            for member in members
        }
    inputs = {}
    for member, runner, own in zip(members, runners.values(), paths, strict=True):
        task, share = runner.task, shares[member.name]
        provenance = provenance_of(
            share, declared, task.params, task.request, plugin, task.label, member.recording, runner.used, context
        )
        leads = tuple(relative_path(path, own) if path and own else "" for path in paths)
        about = {"sessions": tuple(runners), "session_paths": leads, "study_units": units}
        shares[member.name] = share._with_provenance(provenance.model_copy(update=about))
        parts = input_digests(member.recording, parts_read(member.recording))
        inputs[member.name] = digest(parts, [use.fingerprint for use in runner.used])
    # Every refusal comes before the first write, so that the files never hold shares of two different runs.
    for session in [member for member, runner in runners.items() if runner.needs_storing(shares[member])]:
        runners[session].store(shares[session])
        _log.info("Stored %s in %s.", first.task.name, session)
    model = shares[members[0].name].provenance
    for message in model.warnings:
        warn(message)
    overall = {
        "inputs": inputs,
        "session_paths": tuple(str(path or "") for path in paths),
        "used": tuple(use.model_copy(update={"name": None}) for use in model.used),
        "digest": whole._digest(),
        "duration_s": sum(member.recording.support.duration_s for member in members),
        "presentation": model.presentation.model_copy(update={"rows": STUDY_ROWS}),
    }
    return whole._with_provenance(model.model_copy(update=overall), plot)


def relative_path(path: Path, start: Path) -> str:
    """From the folder of the file ``start``, so that it holds when a study is moved as a whole."""
    if path == start or path.anchor != start.anchor:
        return "." if path == start else ""
    return storable(Path(os.path.relpath(path, start.parent)).as_posix())


def _named(sources: Sequence[Path | Recording]) -> dict[str, tuple[Recording, bool]]:
    """By name, in order of name, so that the order in which they were given does not matter."""
    paths = list({source.resolve(): source for source in sources if isinstance(source, Path)})
    if not paths and not any(isinstance(source, Recording) for source in sources):
        raise UsageError("Give the NWB files of the study.")
    stems = Counter(path.stem for path in paths)
    shared = Path(os.path.commonpath(paths)) if len(paths) > 1 else Path()
    named: list[tuple[str, tuple[Recording, bool]]] = [
        (path.stem if stems[path.stem] == 1 else path.relative_to(shared).as_posix(), (StoredRecording(path), True))
        for path in paths
    ]
    named += [(source.name, (source, False)) for source in sources if isinstance(source, Recording)]
    members = {storable(name): member for name, member in sorted(named, key=lambda item: item[0])}
    if len(members) < len(named):
        raise UsageError("Each recording of a study needs a name of its own.")
    return members


def rows_of(whole: Result, session: str) -> Result:
    tables = {
        name: table[table["session"] == session].drop(columns="session") if "session" in table else table
        for name, table in {"": whole.table, **whole.tables}.items()
    }
    descriptions = {
        name: {column: text for column, text in columns.items() if column != "session"}
        for name, columns in whole.descriptions.items()
    }
    return Result(tables.pop(""), tables=tables, descriptions=descriptions)


def _essence(record: Provenance) -> tuple[object, ...]:
    return request_of(record), record.digest, record.sessions, record.used
