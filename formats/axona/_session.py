"""Assembles the files of one trial into a recording."""

from collections.abc import Callable, Iterable
from functools import partial
from math import isnan
from pathlib import Path
from typing import TypeVar

import spikeloom
from spikeloom.formats.axona._cut import read_cut
from spikeloom.formats.axona._eeg import read_eeg
from spikeloom.formats.axona._events import read_inp, read_stm
from spikeloom.formats.axona._header import Header, Unusable
from spikeloom.formats.axona._pos import read_pos
from spikeloom.formats.axona._set import channel, read_set, shareable, switched_on
from spikeloom.formats.axona._tetrode import WIRES, Tetrode, read_tetrode
from spikeloom.formats.axona._trial import Trial

T = TypeVar("T")
# The streams of a sound trial end within this of each other.
_SLACK_S = 2.0


class Options(spikeloom.Params):
    cut_suffix: str | None = spikeloom.Field(
        None, description="Read the cuts named STEM<suffix>_N.cut instead of STEM_N.cut"
    )
    correct_polarity: bool = spikeloom.Field(
        False, description="Negate the volts of channels recorded in an inverting mode (2, 3 or 5)"
    )


def read(path: Path, options: Options, context: spikeloom.ReadContext) -> spikeloom.Recording:
    trial = Trial.around(path)
    unusable: list[str] = []

    def attempt(file: Path | None, reader: Callable[[Path], T]) -> T | None:
        if file is None:
            return None
        try:
            return reader(context.source(file))
        except Unusable as fault:
            unusable.append(f"{file.name} is left out: {fault}.")
            return None

    settings = attempt(trial.files.get("set"), read_set) or Header()
    pos = attempt(trial.files.get("pos"), partial(read_pos, settings=settings, context=context))
    read_slot = partial(read_eeg, settings=settings, correct_polarity=options.correct_polarity, context=context)
    eegs = [eeg for slot, file in trial.eegs if (eeg := attempt(file, partial(read_slot, slot=slot)))]
    tetrodes = {
        number: tetrode
        for number, file in trial.tetrodes.items()
        if (tetrode := attempt(file, partial(read_tetrode, context=context)))
    }
    events = attempt(trial.files.get("stm"), partial(read_stm, settings=settings, context=context)) or {}
    events |= attempt(trial.files.get("inp"), partial(read_inp, context=context)) or {}
    unread = _names(trial.not_read)
    if not (pos or eegs or any(len(tetrode.times_s) for tetrode in tetrodes.values())):
        found = " ".join([*unusable, *([f"spikeloom does not read {unread}."] if unread else [])])
        raise spikeloom.SpikeloomError(
            f"The trial {trial.folder / trial.stem} has no spikes, tracking or LFP to convert. {found}{found and ' '}"
            "Put its tetrode, .pos or .eeg files in the same folder."
        )
    for message in unusable:
        context.warn(message)
    _warn_of_absent_files(trial, settings, context)
    if unread:
        context.warn(f"Not converted, because spikeloom does not read these kinds of file: {unread}.")

    headers = [*(part.header for part in (*tetrodes.values(), pos, *eegs) if part), settings]
    ends = {eeg.signal.name: eeg.end_s for eeg in eegs} | ({"pos": pos.end_s} if pos else {})
    end_s = _end_of_trial(headers, ends, list(tetrodes.values()), context)
    cuts = _choose_cuts(trial, tetrodes, options, context)
    groups = [
        _group(number, tetrodes[number], cuts.get(number), end_s, settings, options, context) for number in tetrodes
    ]
    signals = [eeg.signal for eeg in eegs]
    _warn_of_channels(groups, signals, context)
    return spikeloom.Recording(
        name=trial.stem,
        units=[unit for group in groups for unit in group.units()],
        groups=groups,
        signals=signals,
        events=events,
        tracking=pos.tracking if pos else None,
        support=spikeloom.Intervals(0, end_s),
        metadata=spikeloom.Metadata(
            start_time=next(filter(None, (header.start_time() for header in headers)), None),
            system="Axona dacqUSB",
            description=next(filter(None, (header.text("comments") for header in headers)), ""),
            experimenter=next(filter(None, (header.text("experimenter") for header in headers)), ""),
            time_resolution_s=max((1 / tetrode.timebase_hz for tetrode in tetrodes.values()), default=None),
            settings=shareable(settings),
        ),
    )


def _end_of_trial(
    headers: list[Header], ends_s: dict[str, float], tetrodes: list[Tetrode], context: spikeloom.ReadContext
) -> float:
    """From the data where they tell, because a header's duration includes padding and can be plain wrong."""
    stated_s = next((value for header in headers if 0 < (value := header.number("duration") or 0) < 1e6), None)
    # A file that outlasts a duration which the other files bear out is not allowed to stretch the trial.
    all_ends_s = [*ends_s.values(), *(tetrode.times_s.max(initial=0) for tetrode in tetrodes)]
    if stated_s and any(abs(own_end_s - stated_s) <= _SLACK_S for own_end_s in all_ends_s):
        overlong = {name: own_end_s for name, own_end_s in ends_s.items() if own_end_s > stated_s + _SLACK_S}
        ends_s = {name: own_end_s for name, own_end_s in ends_s.items() if name not in overlong}
        for name, own_end_s in overlong.items():
            context.warn(
                f"The .{name} file lasts {own_end_s:g} s, but the trial only {stated_s:g} s. "
                "Analyses leave the rest out; check that it belongs to this trial."
            )
    continuous_s = max(ends_s.values(), default=0.0)
    end_s = continuous_s or stated_s or 0.0
    for tetrode in tetrodes:
        times_s = tetrode.times_s
        if stated_s and tetrode.records.complete and (late := times_s > max(stated_s, continuous_s) + _SLACK_S).any():
            context.warn(
                f"{tetrode.path.name} has {late.sum()} spikes after the end of the trial, which analyses leave out."
            )
            times_s = times_s[~late]
        if len(times_s):
            end_s = max(end_s, float(times_s.max()) + 1 / tetrode.timebase_hz)
    end_s = end_s or 1.0  # nothing but zeros
    if stated_s and abs(stated_s - end_s) > _SLACK_S:
        context.warn(f"The headers give a duration of {stated_s:g} s, but the data last {end_s:g} s. The data decide.")
    for name, own_end_s in ends_s.items():
        if own_end_s < end_s - _SLACK_S:
            context.warn(f"The .{name} file has data for only {own_end_s:g} s of the trial's {end_s:g} s.")
    context.note(f"The valid time ends at {end_s:g} s; any padding after that is kept but not analysed.")
    return end_s


def _choose_cuts(
    trial: Trial, tetrodes: Iterable[int], options: Options, context: spikeloom.ReadContext
) -> dict[int, Path]:
    suffixes = sorted({suffix for cuts in trial.cuts.values() for suffix in cuts})
    if options.cut_suffix is not None and options.cut_suffix not in suffixes:
        raise spikeloom.UsageError(
            f"{trial.folder} has no cuts named {trial.stem}{options.cut_suffix}_N.cut. Suffixes there: {suffixes}."
        )
    wanted = options.cut_suffix or ""
    chosen = {}
    for number in tetrodes:
        cuts = trial.cuts.get(number, {})
        if wanted in cuts:
            chosen[number] = cuts[wanted]
        elif options.cut_suffix is None and len(cuts) > 1:
            raise spikeloom.UsageError(
                f"Tetrode {number} of {trial.folder / trial.stem} has several cuts: {_names(cuts.values())}. "
                f"Choose with --set cut_suffix={next(iter(cuts))}."
            )
        elif options.cut_suffix is None and cuts:
            (chosen[number],) = cuts.values()
            context.warn(f"Tetrode {number} has no {trial.stem}_{number}.cut, so {chosen[number].name} is used.")
        else:
            context.warn(
                f"Tetrode {number} has no {trial.stem}{wanted}_{number}.cut: its spikes are kept, but give no units."
            )
        if others := [path for path in cuts.values() if path != chosen.get(number)]:
            context.note(f"Other cuts of tetrode {number}, not used: {_names(others)}.")
    return chosen


def _group(
    number: int,
    tetrode: Tetrode,
    cut: Path | None,
    end_s: float,
    settings: Header,
    options: Options,
    context: spikeloom.ReadContext,
) -> spikeloom.SpikeGroup:
    records, name = tetrode.records, f"t{number}"
    clusters = None
    if cut is not None:
        counts = {len(records.rows), *([records.declared or 0] if records.cut_short else [])}
        clusters = read_cut(context.source(cut), counts, tetrode.path)[: len(records.rows)][tetrode.sound]
    # A file that lost its end says nothing of the time after its last spike, which must not pass for silence.
    if records.cut_short or (len(records.rows) and not tetrode.sound[-1]):
        end_s = min(end_s, float(tetrode.times_s.max()) + 1 / tetrode.timebase_hz if len(tetrode.times_s) else 0.0)
        context.warn(f"Tetrode {number} counts as observed only up to {end_s:g} s.")
    return spikeloom.SpikeGroup(
        name,
        tetrode.times_s,
        clusters=clusters,
        support=spikeloom.Intervals(0, end_s),
        waveforms=tetrode.waveforms,
        channels=[
            channel(settings, f"{name}{'abcd'[wire]}", name, WIRES * (number - 1) + wire, 1, options.correct_polarity)
            for wire in range(WIRES)
        ],
        rate_hz=24000.0 if settings.whole("Spike2msMode") == 1 else tetrode.rate_hz,
        samples_before=settings.whole("pretrigSamps"),
    )


def _warn_of_absent_files(trial: Trial, settings: Header, context: spikeloom.ReadContext) -> None:
    tetrodes = sorted((switched_on(settings, "collectMask_") | trial.cuts.keys()) - trial.tetrodes.keys())
    slots = sorted(switched_on(settings, "saveEEG_ch_") - dict(trial.eegs).keys())
    absent = {
        "settings": [] if "set" in trial.files else [".set"],
        "tracking": [] if "pos" in trial.files else [".pos"],
        "tetrodes": [f".{number}" for number in tetrodes] or ([] if trial.tetrodes else [".1 and so on"]),
        "LFP": [f".eeg{slot if slot > 1 else ''}" for slot in slots] or ([] if trial.eegs else [".eeg"]),
    }
    if listing := "; ".join(f"{kind} ({', '.join(files)})" for kind, files in absent.items() if files):
        orphans = _names(path for number in tetrodes for path in trial.cuts.get(number, {}).values())
        unused = f" Without their tetrode files, these cuts give no units: {orphans}." if orphans else ""
        context.warn(f"The trial {trial.stem} is incomplete. Absent: {listing}.{unused}")


def _warn_of_channels(
    groups: list[spikeloom.SpikeGroup], signals: list[spikeloom.Signal], context: spikeloom.ReadContext
) -> None:
    parts: list[spikeloom.SpikeGroup | spikeloom.Signal] = [*groups, *signals]
    if unscaled := [part.name for part in parts if any(isnan(wire.volts_per_step) for wire in part.channels)]:
        context.warn(
            f"No .set file gives the gains of {', '.join(unscaled)}. The samples are kept, but their volts are NaN."
        )
    if inverted := [signal.name for signal in signals if signal.channels[0].inverted]:
        context.warn(
            f"LFP recorded in an inverting mode keeps its sign, so peaks are troughs: {', '.join(inverted)}. "
            "To turn it upright, convert with --set correct_polarity=true."
        )


def _names(paths: Iterable[Path]) -> str:
    return ", ".join(path.name for path in paths)
