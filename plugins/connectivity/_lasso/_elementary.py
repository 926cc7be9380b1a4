"""exp and log as plain arithmetic, good to 1e-13. A call of the library's would keep a loop from being vectorised."""

import numpy as np

from spikeloom.toolbox import compiled

VECTORISED = {"reassoc", "contract", "arcp", "nsz"}
EXTREME = 40.0  # beyond these log odds, a probability is 0 or 1 to the last bit
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@compiled(fastmath={"contract"}, inline="always")
def odds_of(log_odds: float) -> float:
    """A Taylor series, squared eight times."""
    x = min(max(log_odds, -EXTREME), EXTREME) * (1 / 256)
    odds = 1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880))))
    odds = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * odds))))
    for _ in range(8):
        odds *= odds
    return odds


@compiled(fastmath={"contract"}, inline="always")
def logarithm(value: float) -> float:
    """Of a value from 1 up: the power of two comes from its bits, and the rest from the series of artanh."""
    bits = np.float64(value).view(np.int64)
    power = (bits - _BITS_OF_ROOT_HALF) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64)
    z = (rest - 1) / (rest + 1)
    s = z * z
    series = 1 / 9 + s * (1 / 11 + s * (1 / 13 + s * (1 / 15 + s * (1 / 17))))
    return float(
        np.int32(power) * 0.6931471805599453 + 2 * z * (1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * series))))
    )
