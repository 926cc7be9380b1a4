"""Runs analyses on one recording, and decides what is reused, stored and replaced."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from spikeloom.errors import SpikeloomError, UsageError, listed, warn
from spikeloom.files.digests import FILE, input_digests
from spikeloom.files.machine import usable_cores
from spikeloom.model.params import Params, shown, validated
from spikeloom.model.progress import Progress, unseen
from spikeloom.model.provenance import Provenance, Request, UsedResult, fingerprint, request_of, result_name
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.nwb.store import DamagedResult
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.discovery import Registry
from spikeloom.registry.needs import unmet
from spikeloom.runner.compute import compute
from spikeloom.runner.plan import Step, needs_of
from spikeloom.runner.references import results_named
from spikeloom.runner.selection import resolve, use_of
from spikeloom.settings.configuration import Settings

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Task:
    step: Step
    params: Params
    request: Request
    label: str | None

    @property
    def name(self) -> str:
        return result_name(self.request.analysis, self.label)


class _AlreadyStored(Exception):
    """Another writer stored the very same result first."""


class Runner:
    """With ``write``, results go into the recording's file. With ``update``, they replace others without --force."""

    def __init__(
        self,
        recording: Recording,
        settings: Settings,
        registry: Registry,
        *,
        write: bool,
        update: bool = False,
        progress: Progress = unseen,
    ) -> None:
        store = recording._store if isinstance(recording, StoredRecording) else None
        self._store = store if write else None
        self._readable = store
        self._settings = settings
        self._registry = registry
        self._may_replace = settings.force or update
        self._progress = progress
        self._results: dict[str, Result] = {}
        self._uses: dict[str, list[UsedResult]] = {}
        self._where = str(store.path) if store else recording.name
        if isinstance(recording, StoredRecording) and recording._conversion is None:
            for message in recording.warnings:  # there was no conversion at which to give them
                warn(message)
        self.selection = resolve(recording, store, settings.units, settings.epoch, settings.sorting)

    def run(self, steps: Sequence[Step], goals: Sequence[str] = ()) -> dict[str, Result]:
        """The results of the goals, which are the named steps by default, and of the steps that they turn out to need.

        A step that this runner has already done is not done again.
        """
        stored = self._catalogue()
        wanted = set(goals) or {step.analysis.name for step in steps if step.named}
        tasks: list[_Task] = []
        for step in reversed(steps):
            if step.analysis.name in wanted and step.analysis.name not in self._results:
                tasks.insert(0, self._task(step, stored))
                wanted.update(self._dependencies(tasks[0]))
        for task in tasks:  # whatever can be refused is refused before any work
            if task.step.analysis.across:
                name = task.request.analysis
                raise UsageError(f"{name} is about many recordings. Use 'spikeloom study {name} FILE.nwb... -o DIR'.")
            if lacking := unmet(task.step.analysis.needs, self.selection.view()):
                raise SpikeloomError(
                    f"{task.request.analysis} needs {' and '.join(lacking)}, which {self._where} does not have. "
                    "'spikeloom info' shows what it holds."
                )
            if task.step.chosen and (old := stored.get(task.name)) and (changes := self._changes(old, task)):
                self._require_permission(task, changes)
        results, uses = self._results, self._uses
        for task in tasks:
            depends, referred = self._dependencies(task), self._referred(task)
            used = [*self.selection.used, *(use for name in depends for use in uses[name])]
            used += [use_of(other, stored=True) for other in referred.values()]
            result, is_stored = self._obtain(task, {name: results[name] for name in depends}, referred, used)
            results[task.request.analysis] = result
            # An unstored dependency has no provenance in the file, so its own dependencies are recorded with it.
            inherited = [] if is_stored else used[len(self.selection.used) :]
            uses[task.request.analysis] = [*inherited, use_of(result, stored=is_stored)]
            for message in result.provenance.warnings:
                warn(message)
        return results

    def _dependencies(self, task: _Task) -> list[str]:
        possible = [
            name
            for name, wanted in task.step.analysis.optional.items()
            if name in self._registry.analyses
            and wanted(task.params)
            and not unmet(needs_of(name, self._registry), self.selection.view())
        ]
        return [*task.step.analysis.depends, *possible]

    def _referred(self, task: _Task) -> dict[str, Result]:
        """The stored results that the parameters name. Any other name is for the analysis to make sense of."""
        names = results_named(task.step.analysis.refers(task.params))
        if not (names and self._readable):
            return {}
        stored = self._catalogue()
        referred = {name: self._readable.load(name) for name in names if name in stored and name != task.name}
        for name in referred:
            if stored[name].out_of_date:
                raise SpikeloomError(f"The result {name!r} of {self._where} is out of date. Run it again.")
        return referred

    def _task(self, step: Step, stored: Mapping[str, Provenance]) -> _Task:
        declared, label = step.analysis, self._settings.label
        own = stored.get(result_name(declared.name, label))
        precedent = None if step.chosen else own or stored.get(declared.name)
        params = (precedent and self._stored_params(precedent)) or validated(
            declared.params, step.values, declared.name
        )
        request = Request(
            analysis=declared.name,
            version=declared.version,
            plugin=self._registry.plugin_of(declared).name,
            parameters=params.model_dump(mode="json"),
            seed=self._settings.seed,
            units=self.selection.units,
            epoch=self.selection.epoch_name,
            sorting=self.selection.sorting_name,
        )
        task = _Task(step, params, request, label)
        if precedent and not own and not self._changes(precedent, task):
            return _Task(step, params, request, None)  # the unlabelled result serves as it is
        return task

    def _obtain(
        self, task: _Task, dependencies: Mapping[str, Result], referred: Mapping[str, Result], used: list[UsedResult]
    ) -> tuple[Result, bool]:
        """The result, and whether it is in the file."""
        old = self._catalogue().get(task.name)
        changes = self._changes(old, task) if old else []
        if old and not changes:
            same_basis = [use.fingerprint for use in old.used] == [use.fingerprint for use in used]
            if not (same_basis or old.out_of_date):
                changes = ["other results to rest on"]
            elif same_basis and not (self._settings.force and task.step.named) and (reused := self._reusable(old)):
                _log.info("%s is up to date.", task.name)
                return reused, True
        # A dependency that nobody asked for never displaces a different result: it is computed on the side.
        store = self._store if task.step.chosen or not changes else None
        if store:
            if changes:
                self._require_permission(task, changes)
            store.require_writable()
        result = compute(
            task.step.analysis,
            task.params,
            request=task.request,
            plugin=self._registry.plugin_of(task.step.analysis),
            label=task.label,
            selection=self.selection,
            dependencies=dependencies,
            referred=referred,
            used=used,
            jobs=self._settings.jobs or usable_cores(),
            progress=self._progress,
        )
        if store is None:
            return result, False
        self._save(task, result, old)
        self._announce(task, old, changes)
        return result, True

    def _save(self, task: _Task, result: Result, old: Provenance | None) -> None:
        assert self._store
        with suppress(_AlreadyStored):
            self._store.save(result, lambda now: self._check_under_lock(task, result.provenance, old, now))

    def _reusable(self, old: Provenance) -> Result | None:
        plugin = self._registry.plugins[old.plugin]
        is_edited = plugin.is_file and old.packages.get(plugin.package) != plugin.version
        if self._readable and not (old.out_of_date or old.failures or is_edited):
            with suppress(DamagedResult):
                if input_digests(self.selection.view(), old.inputs) == old.inputs:
                    return self._readable.load(old.name)
        return None

    def _check_under_lock(
        self, task: _Task, new: Provenance, expected: Provenance | None, now: Mapping[str, Provenance]
    ) -> None:
        """Another writer may have come and gone during the computation."""
        for use in new.used:
            if use.name is not None and (use.name not in now or fingerprint(now[use.name]) != use.fingerprint):
                raise SpikeloomError(
                    f"{use.name} in {self._where} was replaced while {new.name} was computed. Run it again."
                )
        found = now.get(new.name)
        if found is None or (expected and _identity(found) == _identity(expected)):
            return
        if (request_of(found), found.digest) == (request_of(new), new.digest):
            raise _AlreadyStored
        self._require_permission(task, self._changes(found, task) or ["another writer's result"])

    def _require_permission(self, task: _Task, changes: list[str]) -> None:
        if self._store and not self._may_replace:
            raise SpikeloomError(
                f"{self._where} already holds a different {task.name} ({'; '.join(changes)}). "
                "Keep both with --label NAME, or replace it with --force."
            )

    def _announce(self, task: _Task, old: Provenance | None, changes: list[str]) -> None:
        if old is None:
            _log.info("Stored %s.", task.name)
            return
        _log.info("Replaced %s (%s).", task.name, "; ".join(changes) or "computed afresh")
        if stale := [name for name, record in self._catalogue().items() if record.out_of_date]:
            _log.info("Out of date until run again: %s.", listed(stale))

    def _changes(self, old: Provenance, task: _Task) -> list[str]:
        """How the request differs from a stored one, in words."""
        params = self._stored_params(old)  # fills in any parameter that was added since
        parameters = params.model_dump(mode="json") if params else old.parameters
        pairs = [(name, getattr(old, name), value) for name, value in task.request if name != "parameters"]
        pairs += [(name, parameters.get(name), value) for name, value in task.request.parameters.items()]
        changes = [f"{name}: {_brief(was)} there, {_brief(now)} asked for" for name, was, now in pairs if was != now]
        files = input_digests(self.selection.whole, [part for part in old.inputs if part.startswith(FILE)])
        return changes or [
            f"{part.removeprefix(FILE)} has changed" for part in files if files[part] != old.inputs[part]
        ]

    def _stored_params(self, old: Provenance) -> Params | None:
        model: type[Params] = self._registry.analysis(old.analysis).params
        try:
            return validated(model, old.parameters, old.analysis)
        except UsageError:
            return None

    def _catalogue(self) -> Mapping[str, Provenance]:
        return self._readable.catalogue() if self._readable else {}


def _identity(record: Provenance) -> Provenance:
    return record.model_copy(update={"out_of_date": False})


def _brief(value: object) -> str:
    text = shown(value)
    return text if len(text) <= 60 else f"{text[:59]}…"
