"""Finds times, lengths and angles that are probably in another unit, or on another clock, than they claim."""

import numpy as np

from spikeloom.model.arrays import Floats
from spikeloom.model.recording import Recording, span_of
from spikeloom.model.tracking import RawTracking

_LONGEST_SESSION_S = 3 * 86400
_LEAST_INTERVALS = 10


def doubts(recording: Recording, spike_remedy: str = "Check the unit of the times.") -> list[str]:
    found = (
        [f"{doubt} They may be milliseconds or samples. {spike_remedy}"] if (doubt := _spike_doubt(recording)) else []
    )
    if (raw := recording.raw_tracking) is not None:
        found += _tracking_doubts(raw, recording)
    marks = {"trials": recording.trials.starts_s} if recording.trials is not None else {}
    marks |= {f"intervals of the epoch {name!r}": spans.starts_s for name, spans in recording.epochs.items()}
    marks |= {f"events {name!r}": events.times_s for name, events in recording.events.items()}
    recorded = span_of([], [recording.support], None)
    for name, times_s in marks.items() if recorded else ():
        ((start_s, stop_s),) = recorded
        margin_s = max(stop_s - start_s, 60)  # notes are often made shortly before and after a recording
        if far := int(np.sum((times_s < start_s - margin_s) | (times_s > stop_s + margin_s))):
            found.append(
                f"{far} of the {len(times_s)} {name} lie far outside the recording, which runs from {start_s:g} to "
                f"{stop_s:g} s. Their times may be milliseconds or samples, or on another clock."
            )
    return found


def _spike_doubt(recording: Recording) -> str:
    trains = [unit.times_s for unit in recording.units if len(unit.times_s)]
    if not trains:
        return ""
    times_s, intervals_s = np.concatenate(trains), np.concatenate([np.diff(train) for train in trains])
    if len(times_s) > 2 and (times_s % 1 == 0).all():
        return "All spike times are whole numbers, which seconds never are."
    if len(intervals_s) >= _LEAST_INTERVALS and (np.quantile(intervals_s, 0.1) > 1 or np.median(intervals_s) > 10):
        return f"Read as seconds, the spike times give a median interval of {np.median(intervals_s):,.1f} s."
    if np.ptp(times_s) > _LONGEST_SESSION_S:
        return f"Read as seconds, the spike times span {np.ptp(times_s) / 86400:,.1f} days."
    return ""


def _tracking_doubts(raw: RawTracking, recording: Recording) -> list[str]:
    found = []
    frame_s = float(np.median(np.diff(np.unique(raw.times_s))))
    spikes_s = np.concatenate([[], *(unit.times_s for unit in recording.units)])
    first_s, last_s = raw.times_s.min(), raw.times_s.max()
    if frame_s >= 1:
        found.append(
            f"Read as seconds, the tracking has a frame every {frame_s:,.4g} s. Its times may be milliseconds, samples "
            "or frame numbers."
        )
    elif len(spikes_s) >= 100 and np.mean((spikes_s >= first_s) & (spikes_s <= last_s)) < 0.05:
        found.append(
            f"The tracking runs from {first_s:g} to {last_s:g} s, but the spikes from {spikes_s.min():g} to "
            f"{spikes_s.max():g} s. Check that both are in seconds, on one clock."
        )
    if len(raw.times_s) >= 100:
        extent = max(_range(raw.positions[..., axis]) for axis in (0, 1))
        if raw.unit == "cm" and (0 < extent < 5 or extent > 5000):
            found.append(f"The path spans {extent:,.3g} cm. Check the unit of the positions.")
        if raw.heading_deg is not None and 3 < _range(raw.heading_deg) <= 2 * np.pi + 0.01:
            found.append("Head direction spans no more than 2π, but was read as degrees. It may be in radians.")
    return found


def _range(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) else 0.0
