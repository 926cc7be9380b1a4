"""Statistics of weighted phases."""

from math import exp, log, sqrt

import numpy as np

from spikeloom.plugins.lfp._common import Floats


def circular_statistics(phases_deg: Floats, weights: Floats) -> dict[str, float]:
    radians = np.radians(phases_deg)
    total, squares = float(weights.sum(dtype=np.float64)), float(np.sum(weights**2, dtype=np.float64))
    x, y = (float(np.sum(weights * wave(radians), dtype=np.float64)) for wave in (np.cos, np.sin))
    length = min(1.0, np.hypot(x, y) / total)
    # Unequal weights hold the information of this many equal ones.
    count = total**2 / squares
    return {
        "mean_phase_deg": np.degrees(np.arctan2(y, x)) % 360 % 360,
        "resultant_length": length,
        "circular_sd_deg": np.degrees(sqrt(abs(2 * log(max(length, 1e-300))))),
        "kappa": concentration(length),
        "ppc": (count * length**2 - 1) / (count - 1),
        "rayleigh_z": count * length**2,
        "p_rayleigh": exp(sqrt(1 + 4 * count + 4 * count**2 * (1 - length**2)) - (1 + 2 * count)),
    }


def concentration(resultant_length: float) -> float:
    """The von Mises κ of greatest likelihood, up to a million."""
    from scipy.optimize import brentq
    from scipy.special import i0e, i1e

    def excess(kappa: float) -> float:
        return float(i1e(kappa) / i0e(kappa)) - resultant_length

    return float(brentq(excess, 0, 1e6)) if excess(1e6) > 0 else 1e6
