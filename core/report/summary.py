"""What a recording holds, as plain data for ``info``."""

from math import isfinite
from typing import Any

from spikeloom.model.recording import Recording
from spikeloom.model.signals import Channel
from spikeloom.model.spikes import Unit


def summarise(recording: Recording) -> dict[str, Any]:
    metadata = recording.metadata
    return {
        "name": recording.name,
        "system": metadata.system,
        "description": metadata.description,
        "start_time": metadata.start_time and metadata.start_time.isoformat(),
        "duration_s": recording.support.duration_s,
        "valid_times_s": list(recording.support),
        "units": [_unit(unit) for unit in recording.units],
        "groups": [
            {
                "name": group.name,
                "n_spikes": len(group.times_s),
                "has_waveforms": group.waveforms is not None,
                "channels": [_channel(channel) for channel in group.channels],
            }
            for group in recording.groups
        ],
        "signals": [
            {
                "name": signal.name,
                "kind": signal.kind,
                "rate_hz": signal.rate_hz,
                "n_samples": len(signal.samples),
                "channels": [_channel(channel) for channel in signal.channels],
            }
            for signal in recording.signals
        ],
        "tracking": tracking_summary(recording),
        "events": {name: len(events) for name, events in recording.events.items()},
        "epochs": {name: list(intervals) for name, intervals in recording.epochs.items()},
        "n_trials": len(recording.trials or ()),
        "trial_columns": [] if recording.trials is None else list(recording.trials.columns),
        "interval_tables": {
            name: {"n_rows": len(rows), "columns": list(rows.columns)}
            for name, rows in recording.interval_tables.items()
        },
        "series": {
            name: {"n_samples": len(one), "unit": one.unit, "columns": list(one.columns), "circular": one.circular}
            for name, one in recording.series.items()
        },
        "pose": (pose := recording.pose)
        and {
            "n_frames": len(pose.times_s),
            "points": list(pose.points),
            "has_confidences": pose.confidences is not None,
        },
    }


def _unit(unit: Unit) -> dict[str, Any]:
    """Keys beyond the first two only where the unit has such things. JSON has no NaN."""
    columns = {
        name: None if isinstance(cell, float) and not isfinite(cell) else cell for name, cell in unit.columns.items()
    }
    waveform = None if unit.mean_waveform_v is None else list(unit.mean_waveform_v.shape)
    more = {"columns": columns, "mean_waveform_shape": waveform}
    return {"name": unit.name, "n_spikes": len(unit.times_s), **{key: value for key, value in more.items() if value}}


def tracking_summary(recording: Recording) -> dict[str, Any] | None:
    if (tracking := recording.tracking) is None:
        return None
    left, right, bottom, top = tracking.bounds_cm
    return {
        "n_frames": len(tracking.times_s),
        "tracked_s": tracking.support.intersect(recording.support).duration_s,
        "extent": [right - left, top - bottom] if tracking.support else None,
        "extent_unit": "cm" if tracking.scaled else "pixels",
        "has_heading": tracking.heading_deg is not None,
    }


def _channel(channel: Channel) -> dict[str, Any]:
    scale = channel.volts_per_step if isfinite(channel.volts_per_step) else None
    return {"name": channel.name, "volts_per_step": scale, "inverted": channel.inverted, "notes": channel.notes}
