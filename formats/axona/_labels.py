"""Chooses the file that labels each tetrode's spikes, and takes this trial's share of it."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.axona._cut import REMEDY, Cut, read_clu, read_cut, trials_named_in
from spikeloom.formats.axona._header import Unusable
from spikeloom.formats.axona._options import Options
from spikeloom.formats.axona._tetrode import Tetrode, count_spikes
from spikeloom.formats.axona._trial import Trial


def choose_cuts(
    trial: Trial, tetrodes: Iterable[int], options: Options, context: spikeloom.ReadContext
) -> dict[int, Path]:
    stem = _requested_stem(trial, options)
    chosen = {}
    for number in tetrodes:
        cuts, clu = trial.cuts.get(number, {}), trial.clus.get(number)
        if stem is not None:
            cut = trial.neighbour(f"{stem}_{number}.cut")
        elif clu and options.prefer_clu:
            cut = clu
        else:
            cut = cuts.get("") or _only_other_cut(trial, number, context) or clu
        if cut is None:
            context.warn(
                f"Tetrode {number} has no {stem or trial.stem}_{number}.cut: its spikes are kept, but give no units."
            )
        else:
            chosen[number] = cut
        if clu and cut == clu:
            context.note(f"Tetrode {number} is labelled by {clu.name}. As in TINT, its cluster N + 1 is called N.")
        if others := [path for path in (*cuts.values(), clu) if path and path != cut]:
            context.note(f"Other cuts of tetrode {number}, not used: {names(others)}.")
    return chosen


def read_labels(path: Path, trial: Trial, tetrode: Tetrode, context: spikeloom.ReadContext) -> NDArray[np.int64]:
    """A label for each record that the tetrode file holds."""
    cut = (read_cut if path.suffix.lower() == ".cut" else read_clu)(context.source(path))
    present = len(tetrode.records.rows)
    if len(cut.labels) in (present, tetrode.records.when_whole):
        return cut.labels[:present]
    if len(cut.trials) > 1:
        return _share(path, cut, trial, tetrode, context)[:present]
    raise spikeloom.SpikeloomError(
        f"{path} labels {len(cut.labels)} spikes, but {tetrode.path.name} holds {present}: they do not match. {REMEDY}"
    )


def names(paths: Iterable[Path]) -> str:
    return ", ".join(path.name for path in paths)


def _requested_stem(trial: Trial, options: Options) -> str | None:
    if (options.cut_stem is not None) + (options.cut_suffix is not None) + options.prefer_clu > 1:
        raise spikeloom.UsageError("Give only one of cut_suffix, cut_stem and prefer_clu.")
    if options.cut_suffix is not None:
        suffixes = sorted({suffix for cuts in trial.cuts.values() for suffix in cuts})
        if options.cut_suffix not in suffixes:
            raise spikeloom.UsageError(
                f"{trial.folder} has no cuts named {trial.stem}{options.cut_suffix}_N.cut. Suffixes there: {suffixes}."
            )
        return trial.stem + options.cut_suffix
    if options.cut_stem is not None:
        pattern = re.compile(rf"{re.escape(options.cut_stem)}_\d+\.cut", re.I)
        if not any(map(pattern.fullmatch, trial.neighbours)):
            raise spikeloom.UsageError(f"{trial.folder} has no cuts named {options.cut_stem}_N.cut. Check cut_stem.")
    return options.cut_stem


def _only_other_cut(trial: Trial, number: int, context: spikeloom.ReadContext) -> Path | None:
    """A cut with extra letters in its name or, failing that, a combined cut of any name that lists the trial."""
    ending, cuts = f"_{number}.cut", trial.cuts.get(number, {})
    found = list(cuts.values()) or [
        trial.folder / name
        for name in trial.neighbours
        if name.lower().endswith(ending)
        and len(stems := trials_named_in(trial.folder / name)) > 1
        and trial.stem.casefold() in map(str.casefold, stems)
    ]
    if len(found) > 1:
        choice = f"cut_suffix={next(iter(cuts))}" if cuts else f"cut_stem={found[0].name[: -len(ending)]}"
        raise spikeloom.UsageError(
            f"Tetrode {number} of {trial.folder / trial.stem} has several cuts: {names(found)}. "
            f"Choose with --set {choice}."
        )
    if found:
        context.warn(f"Tetrode {number} has no {trial.stem}{ending}, so {found[0].name} is used.")
    return found[0] if found else None


def _share(path: Path, cut: Cut, trial: Trial, tetrode: Tetrode, context: spikeloom.ReadContext) -> NDArray[np.int64]:
    """A combined cut labels the spikes of its trials one after another."""
    what = f"{path} is a combined cut of {', '.join(cut.trials)[:300]}"
    listed = [stem.casefold() for stem in cut.trials]
    if listed.count(trial.stem.casefold()) != 1:
        raise spikeloom.SpikeloomError(
            f"{what}, which must name {trial.stem} once. If the trials were renamed, correct its Exact_cut_for line."
        )
    place, counts = listed.index(trial.stem.casefold()), []
    for stem in cut.trials:
        name = stem + tetrode.path.suffix
        try:
            if (member := trial.neighbour(name)) is None:
                raise Unusable("it is not in the folder")
            counts.append(count_spikes(context.source(member)))
        except Unusable as fault:
            raise spikeloom.SpikeloomError(
                f"{what}. Splitting it takes the spike count of {name}, but {fault}. Restore that file, or move the "
                "cut away to convert the tetrode unsorted."
            ) from None
    if sum(counts) != len(cut.labels):
        raise spikeloom.SpikeloomError(
            f"{what} with {len(cut.labels)} labels, but those trials hold {' + '.join(map(str, counts))} spikes: "
            f"they do not match. {REMEDY}"
        )
    first = sum(counts[:place])
    context.note(
        f"{path.name} is a combined cut of {', '.join(cut.trials)}. "
        f"This trial has its labels {first + 1} to {first + counts[place]}."
    )
    return cut.labels[first : first + counts[place]]
