"""The spatial-autocorrelation analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import CannotCompute, Context, Field, Recording, Result, Unit, drawing
from spikeloom.plugins.spatial import _correlograms as correlograms
from spikeloom.plugins.spatial._bins import Map
from spikeloom.plugins.spatial._layouts import Grid
from spikeloom.plugins.spatial._maps import Places
from spikeloom.plugins.spatial._results import explained, per_unit_arrays
from spikeloom.plugins.spatial._spatial_axes import frame, length_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROTATIONS = {"rotation_deg": np.arange(0, 360, correlograms.STEP_DEG)}
CORRELOGRAM = {"autocorrelation": ("", "Pearson's r of the smoothed map with itself at each lag")}
_FEWEST_RINGS = 4


class Params(spikeloom.Params):
    min_overlap_bins: int = Field(20, ge=3, description="A lag at which fewer visited bins overlap has no correlation")


@spikeloom.analysis(
    "spatial-autocorrelation",
    version=1,
    needs=["units", "tracking"],
    depends=["rate-map"],
    columns={
        "central_radius_cm": "Radius of the autocorrelogram's central peak",
        "best_rotation_deg": "Smallest rotation at the highest peak, after that at 0°, of the rotational correlation",
        "best_rotation_r": "Correlation of the autocorrelogram, outside its central peak, with itself at that rotation",
    },
    summary=[],
    methods=lambda params: (
        "The spatial autocorrelogram is Pearson's correlation of the smoothed map with itself at every lag at which at "
        f"least {params.min_overlap_bins} visited bins overlapped. It was correlated with itself in steps of "
        f"{correlograms.STEP_DEG}° of rotation, outside its central peak."
    ),
    order=16,
)
def spatial_autocorrelation(recording: Recording, params: Params, context: Context) -> Result:
    """How a unit's rate map repeats when it is moved or rotated."""
    places = Places.of_rate_map(recording, context)
    grid = places.open_field()
    require_room(context, grid, len(recording.units))

    def measure(unit: Unit) -> dict[str, Any]:
        mapper, frames = places.spikes_of(unit)
        correlator, rate_hz = correlograms.Correlator(mapper.visited[0], params.min_overlap_bins), mapper.map_of(frames)
        row: dict[str, Any] = {"autocorrelation": (correlogram := correlator(rate_hz))[0]}
        require_rings(correlator, correlogram, **row)
        rings = correlator.rings(correlogram)
        inner = int(correlograms.central_radius(rings)[0])
        curve = correlograms.rotation_curve(rings[0], inner, np.inf)
        row |= {"central_radius_cm": inner * grid.bin_cm, "rotational_r": np.tile(curve, 2), **_best_rotation(curve)}
        centre = np.argwhere(mapper.visited[0]).mean(axis=0)
        around = correlograms.ring_sampler(rate_hz.shape, tuple(centre), correlator.n_rings, 2 * len(curve))(rate_hz)
        row["map_rotational_r"] = correlograms.rotation_curve(around[0], 0, np.inf)
        return explained(row, {"best_rotation_r": "The rotational correlation has no peak between 0° and 180°"})

    rows = context.map_units(measure)
    curves = {
        "rotational_r": ("", "r of the autocorrelogram, outside its central peak, with its rotated copy"),
        "map_rotational_r": ("", "r of the rate map with its copy rotated about the middle of the visited bins"),
    }
    arrays = per_unit_arrays(rows, recording, lags_of(grid), CORRELOGRAM)
    return Result(rows.table, arrays=places.scale | arrays | per_unit_arrays(rows, recording, ROTATIONS, curves))


def lags_of(grid: Grid) -> dict[str, Map]:
    names = ("y_lag_cm", "x_lag_cm")
    return {name: np.arange(1.0 - size, size) * grid.bin_cm for name, size in zip(names, grid.shape[1:], strict=True)}


def require_room(context: Context, grid: Grid, n_units: int) -> None:
    n_lags = 4 * grid.shape[1] * grid.shape[2]
    context.require_memory(8 * n_lags * (4 * n_units + 30 * context.jobs), "Raise bin_cm, or use --units.")


def require_rings(correlator: correlograms.Correlator, correlogram: Map, **known: Any) -> None:
    if np.isnan(correlogram).all():
        raise CannotCompute("The map is flat")
    if correlator.n_rings < _FEWEST_RINGS:
        raise CannotCompute("The map is too few bins wide to be rotated", **known)


def _best_rotation(curve: Map) -> dict[str, float]:
    """The curve is symmetric about 90°, so its first half is enough."""
    steps = np.arange(1, len(curve) // 2 + 1)
    peaks = steps[(curve[steps] > curve[steps - 1]) & (curve[steps] >= curve[steps + 1])]
    if not len(peaks):
        return {"best_rotation_deg": np.nan, "best_rotation_r": np.nan}
    best = peaks[np.argmax(curve[peaks])]
    return {"best_rotation_deg": float(best * correlograms.STEP_DEG), "best_rotation_r": curve[best]}


def show_correlogram(result: Result, unit: str, axes: "Axes") -> None:
    values = drawing.unit_values(result, "autocorrelation", unit)
    extent = drawing.extent_of(result.arrays["autocorrelation"], result.arrays["bin_cm"].values[0])
    drawing.image(axes, values, extent, "", "coolwarm", vmin=-1, vmax=1)
    frame(axes, extent, length_of(result), " lag")


def show_rotation(result: Result, unit: str, axes: "Axes", name: str = "rotational_r", **style: Any) -> None:
    array = result.arrays[name]
    axes.plot(array.axes["rotation_deg"], array.at(unit=unit), **{"color": drawing.BLUE, **style})
    axes.set(xlabel="Rotation (°)", ylabel="Correlation", xticks=range(0, 361, 60), xlim=(0, 360))


@spatial_autocorrelation.figure(per="unit", title="Spatial and rotational autocorrelation", size=(7.4, 3.2))
def _autocorrelation(result: Result, unit: str, axes: "Axes") -> None:
    """The autocorrelogram; and by rotation, its correlation with itself in blue and that of the rate map in grey."""
    left, right = drawing.panels(axes, n_columns=2)
    show_correlogram(result, unit, left)
    show_rotation(result, unit, right, "map_rotational_r", color=drawing.GREY)
    show_rotation(result, unit, right)
