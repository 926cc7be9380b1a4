"""What an analysis can require of a recording."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spikeloom.model.recording import Recording

NEEDS: "dict[str, tuple[str, Callable[[Recording], bool]]]" = {
    "units": ("sorted units", lambda has: bool(has.units)),
    "tracking": ("tracking", lambda has: has.tracking is not None),
    "heading": ("head direction", lambda has: has.tracking is not None and has.tracking.heading_deg is not None),
    "lfp": ("an LFP or wide-band signal", lambda has: bool(has.signals)),
    "wideband": ("a wide-band signal", lambda has: any(signal.kind == "wideband" for signal in has.signals)),
    "waveforms": ("spike waveforms", lambda has: any(group.waveforms is not None for group in has.groups)),
    "sortable": ("spike waveforms or a wide-band signal", lambda has: len(unmet(["waveforms", "wideband"], has)) < 2),
    "events": ("events", lambda has: bool(has.events)),
    "trials": ("trials", lambda has: has.trials is not None),
}


def unmet(needs: Iterable[str], recording: "Recording") -> list[str]:
    """In words, the needs that the recording does not meet."""
    return [NEEDS[need][0] for need in dict.fromkeys(needs) if not NEEDS[need][1](recording)]
