"""Assembles the files of one trial into a recording."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

import spikeloom
from spikeloom.formats.axona._bin import read_bin
from spikeloom.formats.axona._duration import end_of_trial
from spikeloom.formats.axona._eeg import read_eeg
from spikeloom.formats.axona._events import read_inp, read_stm
from spikeloom.formats.axona._header import Header, Unusable
from spikeloom.formats.axona._labels import choose_cuts, names, read_labels
from spikeloom.formats.axona._options import Options
from spikeloom.formats.axona._pos import Pos, read_pos
from spikeloom.formats.axona._set import WIRES, read_set, shareable, wire
from spikeloom.formats.axona._tetrode import Tetrode, read_tetrode
from spikeloom.formats.axona._trial import Trial
from spikeloom.formats.axona._txt import read_txt
from spikeloom.formats.axona._warnings import warn_of_absent_files, warn_of_channels, warn_of_idle_options

T = TypeVar("T")


def read(path: Path, options: Options, context: spikeloom.ReadContext) -> spikeloom.Recording:
    return _Session(Trial.around(path), options, context).recording()


class _Session:
    def __init__(self, trial: Trial, options: Options, context: spikeloom.ReadContext) -> None:
        self._trial, self._options, self._context = trial, options, context
        self._left_out: list[str] = []
        self._settings = self._attempt(trial.files.get("set"), partial(read_set, context=context)) or Header()

    def recording(self) -> spikeloom.Recording:
        trial, options, context, settings = self._trial, self._options, self._context, self._settings
        pos_kind, pos = self._position()
        read_slot = partial(read_eeg, settings=settings, correct_polarity=options.correct_polarity, context=context)
        lfps = [
            lfp
            for slot, file in (*trial.lfps("eeg"), *trial.lfps("egf"))
            if (lfp := self._attempt(file, partial(read_slot, slot=slot)))
        ]
        tetrodes = {
            number: tetrode
            for number, file in trial.tetrodes.items()
            if (tetrode := self._attempt(file, partial(read_tetrode, context=context)))
        }
        if "bin" in trial.files and not options.read_raw:
            self._left_out.append(f"{trial.files['bin'].name} is left out: read_raw is false.")
        read_raw = partial(read_bin, settings=settings, options=options, context=context)
        raw = self._attempt(trial.files.get("bin"), read_raw) if options.read_raw else None
        events = self._attempt(trial.files.get("stm"), partial(read_stm, settings=settings, context=context)) or {}
        digital = self._attempt(trial.files.get("inp"), partial(read_inp, context=context))
        events |= raw.events(context) if raw and digital is None else digital or {}
        tracking = pos.tracking if pos else raw.tracking(settings, context) if raw else None

        processed = bool(pos or lfps or any(len(tetrode.times_s) for tetrode in tetrodes.values()))
        if not (processed or raw or events):
            raise spikeloom.SpikeloomError(
                f"The trial {trial.folder / trial.stem} has no spikes, tracking or LFP to convert. "
                + " ".join([*self._left_out, "Put its tetrode, .pos, .eeg or .bin files in the same folder."])
            )
        for message in self._left_out:
            context.warn(message)
        warn_of_absent_files(trial, settings, tracking is not None, context)

        headers = [*(part.header for part in (*tetrodes.values(), pos, *lfps) if part), settings]
        ends_s = {lfp.signal.name: lfp.end_s for lfp in lfps} | ({pos_kind: pos.end_s} if pos else {})
        ends_s |= {"bin": float(raw.support.stops_s[-1])} if raw else {}
        end_s = end_of_trial(headers, ends_s, list(tetrodes.values()), events, context)
        cuts = choose_cuts(trial, tetrodes, options, context)
        groups = [self._group(number, tetrode, cuts.get(number), end_s) for number, tetrode in tetrodes.items()]
        signals = [*(lfp.signal for lfp in lfps), *(raw.signals if raw else [])]
        warn_of_channels(groups, signals, context)
        warn_of_idle_options(trial, options, groups, signals, context)
        return spikeloom.Recording(
            name=trial.stem,
            units=[unit for group in groups for unit in group.units()],
            groups=groups,
            signals=signals,
            tracking=tracking,
            events=events,
            support=raw.support if raw and not processed else spikeloom.Intervals(0, end_s),
            metadata=spikeloom.Metadata(
                start_time=next(filter(None, (header.start_time() for header in headers)), None),
                system="Axona dacqUSB",
                description=next(filter(None, (header.text("comments") for header in headers)), ""),
                experimenter=next(filter(None, (header.text("experimenter") for header in headers)), ""),
                time_resolution_s=max((1 / tetrode.timebase_hz for tetrode in tetrodes.values()), default=None),
                settings=shareable(settings),
            ),
        )

    def _attempt(self, file: Path | None, reader: Callable[[Path], T]) -> T | None:
        if file is None:
            return None
        try:
            return reader(self._context.source(file))
        except Unusable as fault:
            self._left_out.append(f"{file.name} is left out: {fault}.")
            return None

    def _position(self) -> tuple[str, Pos | None]:
        """The .pos file or else a text export, with its extension."""
        trial, context, wanted = self._trial, self._context, self._options.position_txt
        read_export = partial(read_txt, settings=self._settings, context=context)
        if wanted is not None:
            if (file := trial.neighbour(Path(wanted).name)) is None:
                raise spikeloom.UsageError(
                    f"{trial.folder} has no {wanted}. The trial's text exports: {names(trial.exports) or 'none'}."
                )
            if pos := self._attempt(file, read_export):
                return "txt", pos
            raise spikeloom.SpikeloomError(f"{self._left_out[-1]} Export it again, or leave out position_txt.")
        if pos := self._attempt(trial.files.get("pos"), partial(read_pos, settings=self._settings, context=context)):
            return "pos", pos
        for file in trial.exports:
            if pos := self._attempt(file, read_export):
                if len(trial.exports) > 1:
                    context.warn(f"Of {names(trial.exports)}, {file.name} is used. Choose with --set position_txt=.")
                break
        return "txt", pos

    def _group(self, number: int, tetrode: Tetrode, cut: Path | None, end_s: float) -> spikeloom.SpikeGroup:
        records, settings, context = tetrode.records, self._settings, self._context
        clusters = None if cut is None else read_labels(cut, self._trial, tetrode, context)[tetrode.sound]
        # A file that lost its end says nothing of the time after its last spike, which must not pass for silence.
        if records.cut_short or (len(records.rows) and not tetrode.sound[-1]):
            end_s = min(end_s, float(tetrode.times_s.max()) + 1 / tetrode.timebase_hz if len(tetrode.times_s) else 0.0)
            context.warn(f"Tetrode {number} counts as observed only up to {end_s:g} s.")
        wires = range(WIRES * (number - 1), WIRES * number)
        return spikeloom.SpikeGroup(
            f"t{number}",
            tetrode.times_s,
            clusters=clusters,
            support=spikeloom.Intervals(0, end_s),
            waveforms=tetrode.waveforms,
            channels=[wire(settings, channel, 1, self._options.correct_polarity) for channel in wires],
            rate_hz=24000.0 if settings.whole("Spike2msMode") == 1 else tetrode.rate_hz,
            samples_before=settings.whole("pretrigSamps"),
            file_rows=np.flatnonzero(tetrode.sound),
            n_file_rows=len(records.rows),
        )
