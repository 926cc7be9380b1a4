"""Computes the results that a row's selectors name, as in cell-types:is_place=true, before the row is run."""

import re
from dataclasses import replace

from spikeloom.errors import SpikeloomError
from spikeloom.model.progress import unseen
from spikeloom.model.recording import Recording
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.discovery import Registry
from spikeloom.runner.analyse import run_session_plan
from spikeloom.runner.session_plan import plan_session
from spikeloom.settings.configuration import Settings

# The name that opens a term, unless it is compared with a value, as the series in speed>5 is.
_NAME = re.compile(r"(?:^|[,&])\s*([^\s,&:/=<>!]+)\s*(?=[,&:/]|$)")
_LABEL = "selected"


def results_named(selector: object, recording: Recording, registry: Registry) -> list[str]:
    """Return the names in a selector that stand for an analysis's result, and not for a part of the recording."""
    text = ",".join(map(str, selector)) if isinstance(selector, list | tuple) else str(selector or "")
    names = [name for name in _NAME.findall(text) if name.partition("@")[0] in registry.analyses]
    if not names:
        return []
    own = {*recording.epochs, *recording.interval_tables, *recording.series, *(unit.name for unit in recording.units)}
    return [name for name in names if name not in own]


class SelectorResults:
    """Keeps the results that selectors name up to date, on all units and all the time of one session.

    One that was stored by something else is used as it is, unless the row gives it parameters. ``computed`` names those
    that batches have computed for selectors, and which therefore follow the row's parameters back to their defaults.
    """

    def __init__(self, recording: StoredRecording, registry: Registry, computed: list[str]) -> None:
        self._recording, self._registry, self.computed = recording, registry, set(computed)

    def prepare(self, settings: Settings) -> Settings:
        """Compute what these settings' selectors need. Return the settings, labelled if they would replace that."""
        recording, registry, needed = self._recording, self._registry, set[str]()
        names = [name for one in (settings.epoch, settings.units) for name in results_named(one, recording, registry)]
        for name in dict.fromkeys(name for name in names if name in registry.analyses):
            whole = replace(settings, analyses=(name,), units=None, epoch=None, label=None, force=False)
            plan = plan_session(whole, registry)
            needed |= plan.stores
            if name in self.computed or name not in recording.results or any(step.values for step in plan.steps):
                done = run_session_plan(recording, plan, registry, unseen)
                if not done.results:
                    raise SpikeloomError(f"A selector names {name}. {' '.join([*done.skipped, *done.failures])}")
                self.computed.add(name)
        return replace(settings, label=_LABEL) if needed & plan_session(settings, registry).stores else settings
