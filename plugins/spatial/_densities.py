"""How information and stability are distributed over the units."""

from typing import TYPE_CHECKING

import numpy as np

from spikeloom import drawing
from spikeloom.plugins.spatial._bins import Map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_UNITS = 3


def show_densities(axes: "Axes", information: Map, stability: Map, kind: str) -> None:
    """Too few units for a density get only their ticks."""
    left, right = drawing.panels(axes, n_columns=2)
    for panel, values, limits, label in (
        (left, information, (0.0, 1.5 * information.max() + 0.01), f"{kind} information (bits/spike)"),
        (right, stability, (-1.0, 1.0), "Stability (r between halves)"),
    ):
        if len(values) >= _FEWEST_UNITS and np.ptp(values) > 1e-9:
            points = np.linspace(limits[0], limits[1], 200)
            panel.fill_between(points, density(values, points), color=drawing.BLUE, alpha=0.35, linewidth=0)
        panel.plot(values, np.full(len(values), 0.03), "|", color="0.2", transform=panel.get_xaxis_transform())
        panel.set(xlabel=label, ylabel="Density", xlim=limits, ylim=(0, None))


def density(values: Map, points: Map) -> Map:
    """By Gaussian kernels, which are mirrored at the first and last point so that nothing lies beyond them."""
    from scipy.stats import gaussian_kde

    kernels = gaussian_kde(values)
    return np.asarray(kernels(points) + kernels(2 * points[0] - points) + kernels(2 * points[-1] - points))
