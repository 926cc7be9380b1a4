"""A file that spikeloom wrote, as the source of a conversion. All that is not given anew stays as it was."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spikeloom.errors import UsageError, listed
from spikeloom.importing.amendment import amendment
from spikeloom.importing.labelling import with_channels
from spikeloom.importing.nwb_files import tell_what_stays, with_y_down
from spikeloom.importing.raw_session import RawSession
from spikeloom.model.conversion import Conversion
from spikeloom.model.params import Params, shown, validated
from spikeloom.model.pose import MIN_CONFIDENCE
from spikeloom.model.recording import Recording
from spikeloom.model.text import storable
from spikeloom.model.tracking_options import TrackingOptions
from spikeloom.nwb import datasets
from spikeloom.nwb.layout import KEPT_MODULE
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.readers import KeptTable, ReadContext, Reader
from spikeloom.settings.conversion import TABLE_OPTIONS, SharedOptions
from spikeloom.toolbox.cleaning.pipeline import clean

_OF_POSE = ("position_points", "min_confidence")
_OF_CHANNELS = ("exclude_channels", "rename_channels")
_OF_TRACKING = tuple(TrackingOptions.model_fields)
_SCALES = ("cm_per_pixel", "arena_width_cm")


def read_again(
    path: Path, reader: Reader[Any], values: Mapping[str, Any], shared: SharedOptions, own: Params, context: ReadContext
) -> RawSession:
    first = StoredRecording(context.source(path))
    assert first._conversion
    earlier = first._conversion.model_copy(update={"warnings": first.warnings})
    given = {name: value for name, value in values.items() if value is not None}
    chosen = {name: value for name, value in own.model_dump(mode="json").items() if name in given}
    recording, channels = _with_channels(first, shared, earlier, context)
    additions = {name: given[name] for name in SharedOptions.model_fields if name in given and name not in _OF_CHANNELS}
    if not shared.position:
        additions = {name: value for name, value in additions.items() if name not in _OF_POSE}
        recording = _retracked(recording, first, chosen, shared, context)
        if recording.raw_tracking is None:
            for name in [name for name in _OF_TRACKING if name in additions]:
                context.warn(
                    f"{name}={shown(additions.pop(name))} has no effect: {path.name} has no recorded tracking."
                )
        elif recording.raw_tracking is not first.raw_tracking:
            cleaning = _cleaning(earlier)
            additions = {"max_gap_s": cleaning.max_gap_s, **additions}  # any option of tracking has it cleaned anew
            outdated = clean(first.raw_tracking, cleaning).warnings if first.raw_tracking else []
            earlier = earlier.model_copy(update={"warnings": tuple(w for w in earlier.warnings if w not in outdated)})
    chosen = _with_effect(chosen, earlier, first, context)

    conversion = earlier
    if additions:
        changed = StoredRecording(path)
        changed._start(recording._with()._loaders)
        changed._conversion = earlier
        amended = amendment(changed, additions)
        recording, conversion = amended.recording, amended.conversion
        for table in filter(None, (getattr(shared, name) for name in TABLE_OPTIONS)):
            context.source(table if table.exists() else table.with_name(table.name.rpartition("#")[0]))
        _tell_of_dropped_options(earlier, conversion, given, context)
    tell_what_stays(first, context)
    made_from = listed((f"{source.name} (SHA-256 {source.sha256})" for source in earlier.sources), 100)
    context.note(
        f"{path.name} was made by the {earlier.reader} reader, from {made_from if earlier.sources else 'no files'}."
    )
    return RawSession(
        recording,
        reader,
        {**conversion.options, **chosen, **channels},
        sorted(context._sources),
        list(dict.fromkeys([*conversion.warnings, *map(storable, context._warnings)])),
        list(dict.fromkeys([*conversion.notes, *map(storable, context._notes)])),
        kept_tables(first),
        conversion,
    )


def _cleaning(earlier: Conversion) -> TrackingOptions:
    given = {name: earlier.options[name] for name in _OF_TRACKING if name in earlier.options}
    return validated(TrackingOptions, given, "tracking")


def _with_channels(
    first: Recording, shared: SharedOptions, earlier: Conversion, context: ReadContext
) -> tuple[Recording, dict[str, list[str]]]:
    """What the first conversion did is not done again, so the same configuration serves both."""
    done = {name: earlier.options.get(name) or [] for name in _OF_CHANNELS}
    new = {name: [item for item in getattr(shared, name) or () if item not in done[name]] for name in _OF_CHANNELS}
    recording = with_channels(first, new["exclude_channels"], new["rename_channels"], context)
    return recording, {name: [*done[name], *new[name]] for name in _OF_CHANNELS if new[name]}


def _retracked(
    recording: Recording, first: StoredRecording, chosen: Mapping[str, Any], shared: SharedOptions, context: ReadContext
) -> Recording:
    """With the tracking that other points of its pose, or another limit of confidence, give."""
    assert first._conversion
    points, limit = ({**first._conversion.options, **chosen}.get(name) for name in _OF_POSE)
    recording = with_y_down(recording, shared.y_down, first._conversion.options.get("min_confidence"))
    if (pose := recording.pose) is None or not chosen.keys() & set(_OF_POSE):
        return recording
    if pose.confidences is None and "min_confidence" in chosen:
        context.warn(f"min_confidence={shown(limit)} has no effect: the pose has no confidences.")
    old = recording.raw_tracking
    raw = pose.to_tracking(
        points,
        min_confidence=MIN_CONFIDENCE if limit is None else limit,
        cm_per_pixel=old.cm_per_pixel if old else None,
    )
    if old and old.heading_deg is not None and raw.heading_deg is None:
        context.warn("The tracking is made anew from the pose, whose points give no head direction.")
    return recording._replaced(raw_tracking=raw)


def _with_effect(
    chosen: dict[str, Any], earlier: Conversion, first: StoredRecording, context: ReadContext
) -> dict[str, Any]:
    """The reader's own options, less those that only the first conversion's source could answer."""
    idle = [
        name for name in chosen if chosen[name] != earlier.options.get(name) and not (name in _OF_POSE and first.pose)
    ]
    if series := [name for name in idle if name.endswith("_series")]:
        raise UsageError(f"spikeloom wrote {first.path}, so it has no series to choose from. Leave {series[0]} out.")
    for name in idle:
        cause = (
            "it has no pose" if name in _OF_POSE else "spikeloom wrote it. Give that to the conversion of its source"
        )
        context.warn(f"{name}={shown(chosen[name])} has no effect on {first.path.name}: {cause}.")
    return {name: value for name, value in chosen.items() if name not in idle}


def _tell_of_dropped_options(old: Conversion, new: Conversion, given: Mapping[str, Any], context: ReadContext) -> None:
    replaced = _SCALES if given.keys() & set(_SCALES) else ()
    if dropped := [
        f"{name}={shown(old.options[name])}"
        for name in _OF_TRACKING
        if old.options.get(name) is not None and new.options.get(name) is None and name not in replaced
    ]:
        context.warn(
            f"The new tracking does not get {listed(dropped)}, which described the old. If it should, give that."
        )


def kept_tables(first: StoredRecording) -> dict[str, KeptTable]:
    with first._store._handle.read() as file:
        return {
            name: KeptTable(
                datasets.text(table.attrs["description"]),
                {
                    column: datasets.ragged(table, column)
                    if datasets.is_ragged(table, column)
                    else datasets.values(table[column])
                    for column in map(datasets.text, table.attrs["colnames"])
                },
            )
            for name, table in file.get(f"processing/{KEPT_MODULE}", {}).items()
        }
