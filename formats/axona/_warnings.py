"""What users should know about a trial as a whole."""

from math import isnan

import spikeloom
from spikeloom.formats.axona._header import Header
from spikeloom.formats.axona._labels import names
from spikeloom.formats.axona._options import Options
from spikeloom.formats.axona._set import SIGN_CORRECTED, switched_on
from spikeloom.formats.axona._trial import Trial


def warn_of_absent_files(trial: Trial, settings: Header, tracked: bool, context: spikeloom.ReadContext) -> None:
    expected = switched_on(settings, "collectMask_") | trial.cuts.keys() | trial.clus.keys()
    tetrodes = sorted(expected - trial.tetrodes.keys())
    lfps = [
        f".{kind}{slot if slot > 1 else ''}"
        for kind in (("eeg", "egf") if settings.whole("saveEGF") == 1 else ("eeg",))
        for slot in sorted(switched_on(settings, "saveEEG_ch_") - dict(trial.lfps(kind)).keys())
    ]
    absent = {
        "settings": [] if "set" in trial.files else [".set"],
        "tracking": [] if "pos" in trial.files or tracked else [".pos"],
        "tetrodes": [f".{number}" for number in tetrodes] or ([] if trial.tetrodes else [".1 and so on"]),
        "LFP": lfps or ([] if trial.lfps("eeg") or trial.lfps("egf") else [".eeg"]),
    }
    if listing := "; ".join(f"{kind} ({', '.join(files)})" for kind, files in absent.items() if files):
        orphans = [path for number in tetrodes for path in trial.cuts.get(number, {}).values()]
        orphans += [path for number, path in trial.clus.items() if number in tetrodes]
        unused = f" Without their tetrode files, these cuts give no units: {names(orphans)}." if orphans else ""
        context.warn(f"The trial {trial.stem} is incomplete. Absent: {listing}.{unused}")


def warn_of_idle_options(
    trial: Trial,
    options: Options,
    groups: list[spikeloom.SpikeGroup],
    signals: list[spikeloom.Signal],
    context: spikeloom.ReadContext,
) -> None:
    parts: list[spikeloom.SpikeGroup | spikeloom.Signal] = [*groups, *signals]
    needs = {
        "cut_suffix": ("tetrode file", groups),
        "cut_stem": ("tetrode file", groups),
        "prefer_clu": ("tetrode with a .clu file", trial.clus.keys() & trial.tetrodes.keys()),
        "correct_polarity": (
            "channel in an inverting mode",
            any(SIGN_CORRECTED in wire.notes for part in parts for wire in part.channels),
        ),
        "read_raw": (".bin file", "bin" in trial.files),
        "raw_tetrodes": (".bin file", "bin" in trial.files),
    }
    for name, (needed, is_there) in needs.items():
        if not is_there and getattr(options, name) != Options.model_fields[name].default:
            context.warn(f"{name} has no effect: the trial {trial.stem} has no {needed}.")


def warn_of_channels(
    groups: list[spikeloom.SpikeGroup], signals: list[spikeloom.Signal], context: spikeloom.ReadContext
) -> None:
    parts: list[spikeloom.SpikeGroup | spikeloom.Signal] = [*groups, *signals]
    if unscaled := [part.name for part in parts if any(isnan(wire.volts_per_step) for wire in part.channels)]:
        context.warn(
            f"No .set file gives the gains of {', '.join(unscaled)}. The samples are kept, but their volts are NaN."
        )
    if inverted := [signal.name for signal in signals if signal.kind == "lfp" and signal.channels[0].inverted]:
        context.warn(
            f"LFP recorded in an inverting mode keeps its sign, so peaks are troughs: {', '.join(inverted)}. "
            "Phase analyses allow for that. To store it upright, convert with --set correct_polarity=true."
        )
    if {"eeg", "egf"} <= {signal.name[:3] for signal in signals}:
        context.note("An .eeg can lag the .egf of its channel by about 7 ms. Do not mix the two when comparing phases.")
