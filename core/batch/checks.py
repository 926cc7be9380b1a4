"""Finds all that is wrong with a request, without computing anything."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from spikeloom.batch.jobs import has_condition
from spikeloom.batch.selector_results import results_named
from spikeloom.errors import SpikeloomError, unknown
from spikeloom.model.params import validated
from spikeloom.model.recording import Recording
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.discovery import Registry
from spikeloom.runner.selection import resolve
from spikeloom.runner.session_plan import plan_session, will_sort
from spikeloom.settings.configuration import Settings


def settings_faults(settings: Settings, registry: Registry) -> list[str]:
    """Return the faults of the settings.

    Each analysis is tried on its own, so that one fault does not hide the next.
    """
    faults: list[str] = []
    for name in settings.analyses:
        with _collecting_errors(faults):
            registry.analysis(name)
    for name, section in settings.parameters.items():
        with _collecting_errors(faults):
            validated(registry.analysis(name).params, section, name)
    if not faults:
        with _collecting_errors(faults):
            plan_session(settings, registry)
    return faults


def recording_faults(recording: Recording, settings: Settings, registry: Registry) -> list[str]:
    """Return the faults of the units, epoch and channels that the settings ask of this recording.

    A sorting or a result that is yet to be computed cannot be checked.
    """
    faults: list[str] = []
    is_stored = isinstance(recording, StoredRecording)
    stored = recording.results if isinstance(recording, StoredRecording) else {}

    def can_check(selector: object) -> bool:
        named = results_named(selector, recording, registry)
        return all(name in stored or (is_stored and "@" in name) for name in named)

    if not will_sort(recording, settings, registry) and (is_stored or not settings.sorting):
        faults += _unit_faults(recording, settings.units if can_check(settings.units) else None, settings.sorting)
    if can_check(settings.epoch):
        with _collecting_errors(faults):
            resolve(recording, None, settings.epoch, None)
    channels = [channel.name for signal in recording.signals for channel in signal.channels]
    asked = [section.get("channel") for section in (*settings.parameters.values(), settings.loose)]
    faults += [
        str(unknown("LFP channel", str(name), channels, f" in {recording.name}"))
        for name in asked
        if name and str(name).lower() != "none" and name not in channels
    ]
    return list(dict.fromkeys(faults))


def _unit_faults(recording: Recording, units: Any, sorting: str | None) -> list[str]:
    """Return the fault of the selector or, for a list of names, of each name."""
    faults: list[str] = []
    with _collecting_errors(faults):
        resolve(recording, units, None, sorting)
    if has_condition(units):
        return [f"Cannot select the units {units!r}. {fault}" for fault in faults]
    if faults and units:
        for name in units.split(",") if isinstance(units, str) else units:
            with _collecting_errors(faults):
                resolve(recording, name, None, sorting)
    return faults


@contextmanager
def _collecting_errors(faults: list[str]) -> Iterator[None]:
    try:
        yield
    except SpikeloomError as error:
        faults.append(str(error))
