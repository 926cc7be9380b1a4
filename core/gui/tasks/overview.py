"""What was found in a session and what is missing, in words."""

from collections.abc import Sequence

from spikeloom.errors import listed
from spikeloom.gui.tasks.contents import Fact, Overview
from spikeloom.model.recording import Recording
from spikeloom.report.formatting import counted, formatted
from spikeloom.report.summary import summarise

ESSENTIAL = ("Start", "Units", "Scale", "Subject")


def overview_of(recording: Recording, warnings: Sequence[str], notes: Sequence[str]) -> Overview:
    summary, subject = summarise(recording), dict(recording.metadata.subject)
    tracking, units = summary["tracking"], summary["units"]
    scale = where = ""
    if tracking:
        is_doubted = any("cm_per_pixel" in warning for warning in warnings)
        scale = "missing" if tracking["extent_unit"] != "cm" else "doubtful" if is_doubted else "known"
        where = f"{formatted(tracking['tracked_s'])} s tracked"
        if tracking["extent"]:
            where += ", over {:.0f} × {:.0f} {}".format(*tracking["extent"], tracking["extent_unit"])
    n_spikes = sum(unit["n_spikes"] for unit in units)
    texts = {
        "System": summary["system"] or "unknown",
        "Start": (summary["start_time"] or "")[:16].replace("T", " "),
        "Duration": f"{formatted(summary['duration_s'])} s",
        "Units": f"{len(units):,}, with {counted(n_spikes, 'spike')}" if units else "",
        "Waveforms": _names([group["name"] for group in summary["groups"] if group["has_waveforms"]]),
        "Tracking": where,
        **({"Scale": {"missing": "", "doubtful": "may be wrong"}.get(scale, scale)} if tracking else {}),
        "Head direction": "yes" if tracking and tracking["has_heading"] else "",
        "LFP": _names([channel["name"] for signal in summary["signals"] for channel in signal["channels"]]),
        "Events": _names([f"{name} ({count:,})" for name, count in summary["events"].items()]),
        "Epochs": _names(list(summary["epochs"])),
        "Trials": f"{summary['n_trials']:,}" if summary["n_trials"] else "",
        "Subject": _names(list(subject.values())),
    }
    facts = [Fact(name, text or ("missing" if name in ESSENTIAL else "none"), not text) for name, text in texts.items()]
    return Overview(recording.name, facts, list(dict.fromkeys(warnings)), list(notes), scale, subject)


def _names(names: Sequence[str]) -> str:
    return listed(names, 6) if names else ""
