"""A small Neurosuite session, and what it holds."""

import numpy as np

from spikeloom.simulate.neurosuite import (
    write_evt,
    write_group,
    write_samples,
    write_whl,
    write_xml,
)

TICKS = np.arange(1, 201) * 1000  # 10 s
LABELS = np.resize([0, 1, 2, 5], 200)
WAVEFORMS = np.arange(200 * 4 * 32).reshape(200, 4, 32)
FEATURES = np.arange(600).reshape(200, 3) - 300
LEDS = 50 + np.cumsum(np.full((391, 2, 2), 0.25), axis=0) + [[4, 0], [0, 0]]


def small_session(folder):
    """Ten seconds with a file of every kind."""
    write_xml(folder / "a.1.xml", 5, [[3, 2, 1, 0]])
    write_group(folder / "a.1", 1, TICKS, LABELS, waveforms=WAVEFORMS, features=FEATURES)
    write_samples(folder / "a.1.lfp", [np.arange(12500 * 5).reshape(-1, 5) % 999])
    write_whl(folder / "a.1.whl", LEDS)
    write_evt(folder / "a.1.rip.evt", np.arange(1, 10), ["Ripple start 7", "Ripple peak 7", "Ripple stop 7"] * 3)
    return folder


def keep_only(folder, *endings):
    for path in folder.iterdir():
        if not path.name.endswith(endings):
            path.unlink()
