"""The figures of cross-correlogram."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import Array, CannotCompute, Result
from spikeloom.drawing import histogram
from spikeloom.plugins.connectivity._common.matrix import label_units, shortened
from spikeloom.toolbox import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIDE = 4


def matrix(result: Result, axes: "Axes") -> None:
    """Counts within a tenth of the window from zero, against the mean of all lags. Grey pairs have none."""
    import matplotlib as mpl

    counts = _counts(result)
    middle = counts.values.shape[2] // 2
    near = counts.values[..., middle - middle // 10 : middle + middle // 10 + 1]
    expected = counts.values.mean(axis=2) * near.shape[2]
    # A few counts added to both keep sparse pairs from taking the strongest colours.
    ratio = np.where(expected > 0, np.log2((near.sum(axis=2) + 5) / (expected + 5)), np.nan)
    limit = float(np.percentile(np.abs(ratio[expected > 0]), 99.5)) or 1.0
    image = axes.imshow(ratio, mpl.colormaps["RdBu_r"].with_extremes(bad="#c9ced6"), vmin=-limit, vmax=limit)
    label_units(axes, counts.axes["source"].tolist())
    axes.figure.colorbar(image, ax=axes, label="log₂ of near zero over all lags", shrink=0.8, aspect=24, extend="both")


def gallery(result: Result, axes: "Axes") -> None:
    """The correlograms that are furthest from flat, by chi-squared. Each pair of units appears once."""
    counts = _counts(result)
    mean = counts.values.mean(axis=2)
    spread = np.array([row.var(axis=1) for row in counts.values])
    unevenness = np.where(np.triu(mean > 0), spread / np.maximum(mean, 1e-9), -1)
    chosen = np.argsort(-unevenness, axis=None, kind="stable")[: min(_SIDE**2, np.sum(unevenness >= 0))]
    side = int(np.ceil(np.sqrt(len(chosen))))
    names = counts.axes["source"]
    axes.set_axis_off()
    for place, (source, target) in enumerate(zip(*np.unravel_index(chosen, mean.shape), strict=True)):
        down, across = divmod(place, side)
        panel = axes.inset_axes(((across + 0.16) / side, 1 - (down + 0.84) / side, 0.8 / side, 0.7 / side))
        _bars(panel, counts, counts.values[source, target])
        panel.set_title(f"{shortened(names[source])} → {shortened(names[target])}", fontsize=8, pad=2)
        panel.tick_params(labelsize=7)
        panel.locator_params(nbins=3)
        panel.set_xlabel("Lag (ms)" * (place + side >= len(chosen)), fontsize=8)
        panel.set_ylabel("Count" * (across == 0), fontsize=8)


def correlogram(result: Result, pair: tuple[str, str], axes: "Axes") -> None:
    """Spikes of the target at each lag from those of the source."""
    row = result.row(source=pair[0], target=pair[1])
    if not row["total_count"] > 0:
        raise CannotCompute(row["reason"])
    counts = result.arrays["counts"]
    _bars(axes, counts, counts.at(source=pair[0], target=pair[1]))
    axes.set(xlabel="Lag after the source's spike (ms)", ylabel="Count", title="Same tetrode" * row["same_tetrode"])


def _bars(axes: "Axes", counts: Array, values: Floats) -> None:
    lags_ms = 1000 * counts.axes["lag_s"]
    histogram(axes, lags_ms, values, lags_ms[1] - lags_ms[0])


def _counts(result: Result) -> Array:
    if not result.arrays or not (result.arrays["counts"].values > 0).any():
        raise CannotCompute("No two units fired within the window")
    return result.arrays["counts"]
