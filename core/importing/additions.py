"""Adds the user's tables and metadata to what a reader returned, and cleans its tracking."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from spikeloom.importing.labelling import with_channels, with_regions
from spikeloom.importing.side_tables import regions_in, with_side_tables
from spikeloom.model.recording import Metadata, Recording, inferred_support, span_of
from spikeloom.model.tracking_options import TrackingOptions
from spikeloom.registry.readers import ReadContext
from spikeloom.settings.conversion import SharedOptions
from spikeloom.settings.metadata import MetadataFile, with_metadata
from spikeloom.toolbox.cleaning.pipeline import clean

NO_START = "The files give no start time, so the NWB file says 1970-01-01. Give it with --set session_start=."
NO_ZONE = "The files give no time zone, so the start time is stored as UTC. Give it with --set timezone=."


def with_additions(read: Recording, options: SharedOptions, given: MetadataFile, context: ReadContext) -> Recording:
    recording = with_side_tables(read, options, context)
    if not read._knows_support:
        recording = _with_wider_support(recording)
    recording = with_channels(recording, options.exclude_channels or (), options.rename_channels or (), context)
    recording = with_cleaned_tracking(with_given_regions(recording, options, given, context), options, context)
    metadata = with_start_time(recording.metadata, options, given, context)
    return recording._replaced(metadata=with_metadata(metadata, given, context))


def with_given_regions(
    recording: Recording, options: SharedOptions, given: MetadataFile, context: ReadContext
) -> Recording:
    regions = {("", name): region for name, region in (given.regions or {}).items()}
    return with_regions(recording, regions | (regions_in(options.regions, context) if options.regions else {}), context)


def with_cleaned_tracking(recording: Recording, options: TrackingOptions, context: ReadContext) -> Recording:
    if recording.raw_tracking is None:
        return recording
    cleaned = clean(recording.raw_tracking, options)
    context._warnings += cleaned.warnings
    context._notes += cleaned.notes
    used = options.model_dump(mode="json", include=set(TrackingOptions.model_fields))
    return recording._replaced(tracking=cleaned.tracking._cleaned_by(used))


def _with_wider_support(recording: Recording) -> Recording:
    """Where the files do not say when the recording ran, the user's tables are evidence too."""
    old = recording.support
    marked = [*recording.epochs.values()]
    marked += [recording.trials.intervals] if recording.trials else []
    marked += [span_of([events.times_s], [], None) for events in recording.events.values()]
    new = inferred_support(old, recording.raw_tracking, [], marked)
    return recording._replaced(
        support=new,
        units=tuple(replace(unit, support=new) if unit.support == old else unit for unit in recording.units),
        groups=tuple(replace(group, support=new) if group.support == old else group for group in recording.groups),
    )


def with_start_time(metadata: Metadata, options: SharedOptions, given: MetadataFile, context: ReadContext) -> Metadata:
    start = options.session_start or given.session_start or metadata.start_time
    zone = options.timezone or given.timezone
    if start is None:
        context.warn(NO_START)
    elif start.tzinfo is None:
        if zone is None:
            context.warn(NO_ZONE)
        start = start.replace(tzinfo=ZoneInfo(zone or "UTC"))
    return replace(metadata, start_time=start)
