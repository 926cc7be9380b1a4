"""Finds all that is wrong with a request, without computing anything."""

from collections.abc import Iterator
from contextlib import contextmanager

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
    faults: list[str] = []
    store = recording._store if isinstance(recording, StoredRecording) else None
    # The units of a sorting that is yet to be made cannot be known.
    if not will_sort(recording, settings, registry) and not (store is None and settings.sorting):
        listed = settings.units.split(",") if isinstance(settings.units, str) else settings.units or [None]
        is_whole = settings.units in [unit.name for unit in recording.units] or "=" in str(settings.units)
        for units in [settings.units] if is_whole else listed:
            with _collecting_errors(faults):
                resolve(recording, units, None, settings.sorting)
    if not (store is None and str(settings.epoch).partition("/")[0].partition("@")[0] in registry.analyses):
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


@contextmanager
def _collecting_errors(faults: list[str]) -> Iterator[None]:
    try:
        yield
    except SpikeloomError as error:
        faults.append(str(error))
