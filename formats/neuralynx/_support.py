"""The valid time: when the system was recording, by the evidence of all its files."""

import numpy as np

import spikeloom
from spikeloom import Intervals
from spikeloom.toolbox import Floats

_TICK_S = 1e-6
_NEAR_S = 1.0
_MOST_PAUSES = 5  # left out of the mean interval between spikes
_LONGEST_SILENCE_S = 3600.0


def valid_time(
    logged: Intervals,
    sampled: Intervals,
    frames_s: Floats,
    spikes_s: Floats,
    all_spikes: bool,
    context: spikeloom.ReadContext,
) -> Intervals:
    """Empty if there is nothing but events.

    ``logged`` lies between the events that start and stop recording, and ``sampled`` is covered by any .ncs file.
    ``spikes_s`` are in order; without ``all_spikes`` they are those of sorted units only, which can be silent for long.
    """
    silence_s = _LONGEST_SILENCE_S
    if all_spikes and len(spikes_s) > 20:
        usual_s = np.partition(np.diff(spikes_s), -_MOST_PAUSES)[:-_MOST_PAUSES].mean()
        silence_s = float(np.clip(200 * usual_s, 60, _LONGEST_SILENCE_S))
    filmed = Intervals()
    if len(frames_s) > 1:
        period_s = float(np.median(np.diff(np.unique(frames_s))))
        filmed = _stretches(frames_s, max(_NEAR_S, 10 * period_s), min(period_s, _NEAR_S))
    spiking = _stretches(spikes_s, silence_s, _TICK_S)
    if evidence := sampled.union(filmed).union(spiking):
        logged = _borne_out(logged, evidence, silence_s if len(spikes_s) else 60.0, context)
    # A gap in every continuous channel is a gap in the acquisition, whatever the log and the camera say.
    dropouts = Intervals(sampled.stops_s[:-1], sampled.starts_s[1:])
    valid = _merged(logged.union(sampled).union(filmed), 2 * _TICK_S).subtract(dropouts)

    outside_s = spikes_s[~valid.contains(spikes_s)]
    added = _around(outside_s, valid, silence_s)
    if lone := int(np.sum(~added.contains(outside_s))):
        context.warn(f"{lone} spikes lie over an hour from all other data. They are kept, but analyses leave them out.")
    if not valid and added:
        context.warn(
            "No .nev, .ncs or .nvt file tells when the system was recording. The valid time, which rates are divided "
            f"by, is taken to be the {added.duration_s:g} s from the first spike to the last, less any silence of over "
            f"{silence_s:.0f} s."
        )
    elif added.duration_s > _NEAR_S:
        context.warn(
            f"{len(outside_s)} spikes lie outside the time that the other files show as recorded. The "
            f"{added.duration_s:g} s around them count as valid too."
        )
    return _merged(valid.union(added), 0)


def warn_of_silent_ends(owner: str, spikes_s: Floats, support: Intervals, context: spikeloom.ReadContext) -> None:
    """Spikes that cover only a part of the valid time would have their rates diluted by the rest."""
    if not len(spikes_s):
        return
    first_s, last_s = spikes_s.min(), spikes_s.max()
    active_s = support.intersect(Intervals(first_s, last_s)).duration_s
    if (silent_s := support.duration_s - active_s) > max(60.0, 200 * active_s / len(spikes_s)):
        context.warn(
            f"The spikes of {owner} leave {silent_s:g} s at the start or end of the valid time empty. If they were not "
            "detected or sorted then, rates are too low: analyse with "
            f"--epoch {np.floor(first_s):.0f}:{last_s + 1:.0f}."
        )


def _stretches(times_s: Floats, longest_step_s: float, last_s: float) -> Intervals:
    """The runs of sorted times, each up to ``last_s`` after its last."""
    parted = np.diff(times_s, prepend=-np.inf, append=np.inf) > longest_step_s if len(times_s) else np.zeros(1, bool)
    return Intervals(times_s[parted[:-1]], times_s[parted[1:]] + last_s)


def _merged(intervals: Intervals, longest_gap_s: float) -> Intervals:
    if not intervals:
        return intervals
    parted = intervals.starts_s[1:] - intervals.stops_s[:-1] > longest_gap_s
    return Intervals(intervals.starts_s[np.r_[True, parted]], intervals.stops_s[np.r_[parted, True]])


def _borne_out(logged: Intervals, evidence: Intervals, silence_s: float, context: spikeloom.ReadContext) -> Intervals:
    """Without the long stretches that hold no data, which a wrong timestamp or an incomplete copy leaves."""
    bare = logged.subtract(evidence)
    long = bare.stops_s - bare.starts_s > silence_s
    if empty := Intervals(bare.starts_s[long], bare.stops_s[long]):
        context.warn(
            f"By the events, the system recorded for {logged.duration_s:g} s, but {empty.duration_s:g} s of that have "
            "no samples, spikes or frames. Analyses leave that time out."
        )
    return logged.subtract(empty)


def _around(spikes_s: Floats, valid: Intervals, silence_s: float) -> Intervals:
    """The time that spikes outside the valid time show to have been recorded."""
    found = _stretches(spikes_s, silence_s, _TICK_S)
    # Spikes in different gaps say nothing of the time between them.
    gaps = np.searchsorted(valid.starts_s, spikes_s, side="right")
    apart = np.flatnonzero(np.diff(gaps))
    found = found.subtract(Intervals(np.minimum(spikes_s[apart] + _TICK_S, spikes_s[apart + 1]), spikes_s[apart + 1]))
    gaps = np.searchsorted(valid.starts_s, found.starts_s, side="right")
    earlier_s, later_s = np.r_[-np.inf, valid.stops_s][gaps], np.r_[valid.starts_s, np.inf][gaps]
    starts_s = np.where(found.starts_s - earlier_s < _NEAR_S, earlier_s, found.starts_s)
    stops_s = np.where(later_s - found.stops_s < _NEAR_S, later_s, found.stops_s)
    lone = (stops_s - starts_s < 2 * _TICK_S) & (
        np.minimum(starts_s - earlier_s, later_s - stops_s) > _LONGEST_SILENCE_S
    )
    lone &= bool(valid) or not lone.all()
    return Intervals(starts_s[~lone], stops_s[~lone])
