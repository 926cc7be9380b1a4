"""The compiled loops. Importing this module imports numba."""

import numpy as np

from spikeloom.plugins.spatial._bins import Map
from spikeloom.toolbox import compiled

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
_REORDERED = {"reassoc", "contract"}


@compiled(fastmath=_REORDERED)
def sheet_moments(counts: Map, weights: Map, taps: Map, width: int, margin: int, c_log_c: Map, sums: Map) -> None:
    """For each flat, padded sheet in ``counts``, the sums from which its scores follow. See ``_fast_scores``."""
    size = counts.shape[1] - 2 * margin
    reach = len(taps) // 2
    across, smooth, raw = np.zeros(counts.shape[1]), np.zeros(size), np.zeros(counts.shape[1])
    inner, inner_raw = across[margin:], raw[margin:]
    above, level, below = raw[margin - width - 1 :], raw[margin - 1 :], raw[margin + width - 1 :]
    for row in range(len(counts)):
        own, weight = counts[row], weights[row % len(weights)]
        _filter(own[margin - reach :], 1, taps, inner, size)
        _filter(across[margin - reach * width :], width, taps, smooth, size)

        first, second, logs, per_s, per_neighbour = weight[0], weight[1], weight[2], weight[3], weight[4]
        spikes = own[margin:]
        n_spikes = mean = square = occupancy_term = count_term = 0.0
        for at in range(size):
            n_spikes += spikes[at]
            mean += first[at] * smooth[at]
            square += second[at] * smooth[at] * smooth[at]
            occupancy_term += logs[at] * smooth[at]
            inner_raw[at] = spikes[at] * per_s[at]
        if len(c_log_c):
            for at in range(size):
                count_term += first[at] * c_log_c[np.uint32(smooth[at])]
        else:
            for at in range(size):
                if smooth[at] > 0:
                    count_term += first[at] * smooth[at] * np.log2(smooth[at])

        x = xx = y = yy = xy = 0.0
        for at in range(size):
            around = above[at] + above[at + 1] + above[at + 2] + level[at] + level[at + 2]
            around = (around + below[at] + below[at + 1] + below[at + 2]) * per_neighbour[at]
            centre = level[at + 1] if per_neighbour[at] > 0 else 0.0
            x += centre
            xx += centre * centre
            y += around
            yy += around * around
            xy += centre * around
        for column, value in enumerate((n_spikes, mean, square, count_term - occupancy_term, x, xx, y, yy, xy)):
            sums[row, column] = value


@compiled(fastmath=_REORDERED)
def _filter(source: Map, stride: int, taps: Map, target: Map, size: int) -> None:
    tap = taps[0]
    for at in range(size):
        target[at] = tap * source[at]
    for step in range(1, len(taps), 2):  # two taps to a pass, which halves the traffic to memory
        near, far, tap, next_tap = source[step * stride :], source[(step + 1) * stride :], taps[step], taps[step + 1]
        for at in range(size):
            target[at] += tap * near[at] + next_tap * far[at]


@compiled
def adaptive_rates(counts: Map, occupancy_s: Map, scale: float, widest: int) -> Map:
    """Each bin's rate in the smallest circle with radius (bins) × time × √spikes ≥ ``scale``."""
    n_maps, n_sheets, height, width = counts.shape
    rates = np.empty(counts.shape)
    spikes_before, time_before = np.zeros((height, width + 1)), np.zeros((height, width + 1))
    for index in range(n_maps * n_sheets):
        which, sheet = index // n_sheets, index % n_sheets
        for y in range(height):
            for x in range(width):
                spikes_before[y, x + 1] = spikes_before[y, x] + counts[which, sheet, y, x]
                time_before[y, x + 1] = time_before[y, x] + occupancy_s[sheet, y, x]
        for y in range(height):
            for x in range(width):
                rate = np.nan
                for radius in range(1, widest + 1 if occupancy_s[sheet, y, x] > 0 else 0):
                    spikes = time_s = 0.0
                    for row in range(max(y - radius, 0), min(y + radius + 1, height)):
                        reach = int(np.sqrt(radius * radius - (row - y) * (row - y)))
                        left, right = max(x - reach, 0), min(x + reach + 1, width)
                        spikes += spikes_before[row, right] - spikes_before[row, left]
                        time_s += time_before[row, right] - time_before[row, left]
                    rate = spikes / time_s
                    if radius * time_s * np.sqrt(spikes) >= scale:
                        break
                rates[which, sheet, y, x] = rate
    return rates
