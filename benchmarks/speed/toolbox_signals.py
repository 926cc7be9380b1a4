"""CPU time of the toolbox's filter and phase, beside pynapple. Each starts from its own objects in memory."""

from collections.abc import Iterator

import numpy as np

import spikeloom
from benchmarks.speed.phase import RATE_HZ, least_s, session
from benchmarks.table import Peers, Row
from spikeloom import toolbox

BAND_HZ = (6, 12)
FILTER, PHASE = "`band_pass`, an hour at 1250 Hz", "`phase_at`, 1.8 million spikes"


def rows(peers: Peers) -> Iterator[Row]:
    steps, trains = session()
    signal, times_s = spikeloom.Signal("lfp", steps, RATE_HZ), np.sort(np.concatenate(trains))

    def wave() -> np.ndarray:
        return toolbox.band_pass(signal, "lfp", BAND_HZ).values

    def phases_deg() -> np.ndarray:
        return toolbox.phase_at(signal, "lfp", BAND_HZ, times_s)

    wave_s, phases_s = least_s(wave), least_s(phases_deg)
    try:
        import pynapple as nap
    except ImportError:
        yield from (Row(FILTER, wave_s, None, "pynapple"), Row(PHASE, phases_s, None, "pynapple"))
        return
    lfp, spikes = nap.Tsd(np.arange(len(steps)) / RATE_HZ, steps.astype(float)), nap.Ts(times_s)

    def their_wave() -> np.ndarray:
        return nap.apply_bandpass_filter(lfp, BAND_HZ, fs=RATE_HZ, order=3)

    def their_phases_deg() -> np.ndarray:
        return np.degrees(spikes.value_from(nap.compute_hilbert_phase(their_wave())).values)

    inner = slice(5 * RATE_HZ, -5 * RATE_HZ)  # the two pad the ends differently
    ours, theirs = wave()[inner], their_wave().values[inner]
    apart = np.abs(ours - theirs).max() / theirs.std()
    yield Row(FILTER, wave_s, None, f"pynapple (within {apart:.0e} SD)", least_s(their_wave))
    apart_deg = np.median(np.abs(toolbox.wrapped_deg(phases_deg() - their_phases_deg())))
    yield Row(PHASE, phases_s, None, f"pynapple (a median of {apart_deg:.1f}° apart)", least_s(their_phases_deg))
