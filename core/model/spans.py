"""The span of a recording whose files do not say when it ran."""

import numpy as np

from spikeloom.model.arrays import Floats
from spikeloom.model.intervals import Intervals
from spikeloom.model.tracking import RawTracking, Tracking


def span_of(instants: list[Floats], spans: list[Intervals], tracking: RawTracking | Tracking | None) -> Intervals:
    """One interval from the earliest of all these times to just past the latest."""
    starts = [times.min() for times in instants if len(times)] + [span.starts_s[0] for span in spans if span]
    stops = [np.nextafter(times.max(), np.inf) for times in instants if len(times)]
    stops += [span.stops_s[-1] for span in spans if span]
    if tracking is not None and len(frames := np.unique(tracking.times_s)) > 1:
        starts.append(frames[0])
        stops.append(frames[-1] + np.median(np.diff(frames)))
    return Intervals(min(starts), max(stops)) if starts else Intervals()


def inferred_support(
    span: Intervals, tracking: RawTracking | None, sampled: list[Intervals], marked: list[Intervals]
) -> Intervals:
    """When a recording ran, where its files do not say: the span of its spikes, tracking and ``sampled`` signals.

    Trials and epochs, which are ``marked``, stretch it only a little. The first spike comes after the recording began,
    and a trial that is not whole would be left out. Times in the wrong unit stretch nothing, so rates stay right.
    """
    if tracking is not None and np.median(np.diff(np.unique(tracking.times_s))) < 1:
        sampled = [*sampled, span_of([], [], tracking)]
    span = span_of([], [span, *(spans for spans in sampled if not span or spans.intersect(span))], None)
    if not span:
        return span_of([], marked, tracking)
    return reaching_marks(span, marked)


def reaching_marks(span: Intervals, marked: list[Intervals]) -> Intervals:
    """This one interval, stretched to the starts and stops that lie near it."""
    ((start_s, stop_s),) = span
    reach_s = max(0.1 * (stop_s - start_s), 10.0)
    edges = np.concatenate([[start_s, stop_s], *(np.r_[spans.starts_s, spans.stops_s] for spans in marked)])
    near = edges[(edges >= start_s - reach_s) & (edges <= stop_s + reach_s)]
    return Intervals(near.min(), near.max())
