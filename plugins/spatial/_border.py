"""The border analysis."""

from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result, Tracking, Unit, drawing
from spikeloom.plugins.spatial._arena import CLOSING_CM, Arena
from spikeloom.plugins.spatial._bins import Binned, Map, enough_spikes, length_unit, per_support, ratio
from spikeloom.plugins.spatial._border_score import BorderScorer
from spikeloom.plugins.spatial._layouts import Grid
from spikeloom.plugins.spatial._maps import Mapper, Places
from spikeloom.plugins.spatial._results import explained, per_unit_arrays
from spikeloom.plugins.spatial._shuffles import BESAG_1991, ShuffleParams
from spikeloom.plugins.spatial._spatial_axes import frame, length_of
from spikeloom.toolbox import ShiftRing, information, sequential_p

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BEARING_STEP_DEG = 10


class Params(ShuffleParams):
    field_threshold: float = Field(0.3, gt=0, lt=1, description="A field's bins exceed this share of the peak rate")
    min_field_cm: float = Field(
        14.0, ge=0, le=1e4, description="A field has at least the area of a square of this side"
    )
    closing_cm: float = Field(
        CLOSING_CM, ge=1, le=1e4, description="A gap in the path is arena unless a disc of this radius fits into it"
    )
    inner_walls: bool = Field(False, description="Take wider holes in the path for barriers, whose edges are walls")
    n_rate_bands: int = Field(5, ge=2, le=50, description="Bands of rate in the stair plot")


@spikeloom.analysis(
    "border",
    version=1,
    needs=["units", "tracking"],
    depends=["rate-map"],
    columns={
        "border_score": "(c − d) / (c + d): c is wall_coverage, d is field_distance_cm over the greatest distance",
        "p_border": "Share of shuffles with at least this border score",
        "significant": "Whether p_border is at most alpha",
        "wall_coverage": "Largest share of one wall that one field covers",
        "wall_deg": "Direction of the covered part of that wall, from the arena's centre",
        "field_distance_cm": "Mean distance of the fields' bins from the nearest wall, weighted by their rates",
        "border_extent_deg": "Widest angle, from the arena's centre, over which fields cover the outer wall unbroken",
        "border_information_bits_per_spike": "Information per spike about the distance to the nearest wall",
    },
    summary=["border_score", "p_border"],
    methods=lambda params: (
        f"The arena was the region covered by the path, closed with a disc of radius {params.closing_cm:g} cm. Fields "
        f"were adjoining bins above {params.field_threshold:.0%} of the peak rate that covered at least "
        f"{params.min_field_cm**2:g} cm². The border score (Solstad et al. 2008) was compared with that of up to "
        f"{params.described()}, stopping once ten had reached it (Besag and Clifford 1991)."
    ),
    references=[
        BESAG_1991,
        "Solstad T, Boccara CN, Kropff E, Moser MB, Moser EI (2008). Representation of geometric borders in the "
        "entorhinal cortex. Science.",
    ],
    order=20,
)
def border(recording: Recording, params: Params, context: Context) -> Result:
    """How closely a unit's fields follow a wall, and its rate by distance from the walls."""
    places = Places.of_rate_map(recording, context)
    arena = Arena(places.tracking, params.closing_cm, params.inner_walls)
    grid = places.open_field(arena)
    if params.inner_walls and len(arena.outlines_cm) == 1:
        context.warn(
            "inner_walls=true has no effect on border: the path leaves no hole that a disc of radius closing_cm fits "
            "into. Lower closing_cm to find a narrow barrier."
        )
    profiles = _Profiles(arena, grid, params)

    def prepare(tracking: Tracking, _: object) -> tuple[Mapper, Binned, ShiftRing, BorderScorer]:
        mapper = places.mapper(tracking)
        if not mapper.visited.any():
            raise CannotCompute("No bin was visited")
        scorer = BorderScorer(arena, grid, mapper.visited, params.field_threshold, params.min_field_cm**2)
        return mapper, arena.by_distance(mapper.binned, grid.bin_cm), ShiftRing(mapper.binned), scorer

    prepared = per_support(recording, prepare)

    def measure(unit: Unit) -> dict[str, Any]:
        mapper, by_distance, ring, scorer = prepared(unit)
        frames = enough_spikes(mapper.binned, unit, places.params.min_spikes)
        rate_hz = mapper.map_of(frames)
        curve_hz = ratio(by_distance.counts(frames), by_distance.occupancy_s)
        row: dict[str, Any] = scorer.described(rate_hz) | profiles.of(rate_hz.ravel())
        row |= {"rate_hz": rate_hz, "rate_by_distance_hz": curve_hz, "time_by_distance_s": by_distance.occupancy_s}
        row["border_information_bits_per_spike"] = information(curve_hz, by_distance.occupancy_s)
        if np.isnan(row["border_score"]):
            raise CannotCompute("No patch of the map is large enough to be a field", **row)
        try:
            shuffled = params.counts(ring, frames, context.rng(unit))
            (p,) = sequential_p(scorer.scores(mapper.rate_hz(counts))[:, None] for counts in shuffled)
        except CannotCompute as refusal:
            raise CannotCompute(refusal.reason, **row) from None
        row |= {"p_border": p, "significant": p <= params.alpha}
        return explained(row, {"wall_deg": "No field touches a wall"})

    rows = context.map_units(measure)
    length = length_unit(places.tracking)
    outline = np.concatenate([np.vstack([loop, loop[0], [np.nan] * 2]) for loop in arena.outlines_cm])
    arrays = places.scale | {
        "rate_hz": places.array(rows.stack("rate_hz", grid.shape), places.unit_axis, "Hz", "Smoothed rate"),
        "distance_cm": places.array(profiles.distances_cm, {}, length, "Distance of each bin from the nearest wall"),
        "outline_cm": Array(outline, {"point": None, "coordinate": ["x", "y"]}, unit=length, description="The walls"),
    }
    by_distance = {
        "rate_by_distance_hz": ("Hz", "Rate by distance from the nearest wall"),
        "time_by_distance_s": ("s", "Time at each distance"),
        "active_share": ("", "Share of the visited bins at each distance that exceed field_threshold"),
    }
    arrays |= per_unit_arrays(rows, recording, profiles.rings, by_distance)
    unrolled = {
        "active_bins": ("", "Bins above field_threshold, by distance from the wall and bearing from the centre")
    }
    arrays |= per_unit_arrays(rows, recording, profiles.rings | profiles.sectors, unrolled)
    stairs = {"band_distance_cm": (length, "Mean distance from the wall of the bins in each band of rate")}
    arrays |= per_unit_arrays(rows, recording, profiles.bands, stairs)
    return Result(rows.table, arrays=arrays)


class _Profiles:
    """A map, summed by distance from the wall, by bearing from the centre, and by band of rate."""

    def __init__(self, arena: Arena, grid: Grid, params: Params) -> None:
        self._params = params
        centres_cm = grid.centres_cm.reshape(2, -1)
        self.distances_cm = arena.distance_cm(*centres_cm)
        self._shape = (int(arena.deepest_cm // grid.bin_cm) + 1, 360 // _BEARING_STEP_DEG)
        sectors = np.nan_to_num(arena.bearing_deg(centres_cm.T)) // _BEARING_STEP_DEG
        self._cells = (self.distances_cm // grid.bin_cm * self._shape[1] + sectors).astype(np.int64)
        self.rings = {"distance_cm": (np.arange(self._shape[0]) + 0.5) * grid.bin_cm}
        self.sectors = {"bearing_deg": (np.arange(self._shape[1]) + 0.5) * _BEARING_STEP_DEG}
        self.bands = {"share_of_peak": (np.arange(params.n_rate_bands) + 0.5) / params.n_rate_bands}

    def of(self, rate_hz: Map) -> dict[str, Map]:
        visited, n_bands = ~np.isnan(rate_hz), self._params.n_rate_bands
        relative = rate_hz[visited] / (rate_hz[visited].max() or 1)
        active, every = (
            np.bincount(self._cells[visited], weights, prod(self._shape)).astype(float).reshape(self._shape)
            for weights in (relative > self._params.field_threshold, np.ones(len(relative)))
        )
        bands = np.minimum(relative * n_bands, n_bands - 1).astype(np.int64)
        summed_cm, n_bins = (
            np.bincount(bands, weights, n_bands).astype(float) for weights in (self.distances_cm[visited], None)
        )
        return {
            "active_bins": active,
            "active_share": ratio(active.sum(axis=1), every.sum(axis=1)),
            "band_distance_cm": ratio(summed_cm, n_bins),
        }


def stair_plot(result: Result, unit: str, axes: "Axes") -> None:
    distances_cm = drawing.unit_values(result, "band_distance_cm", unit)
    axes.stairs(
        distances_cm, np.linspace(0, 100, len(distances_cm) + 1), baseline=None, color=drawing.BLUE, linewidth=2
    )
    axes.set(xlabel="Rate (% of peak)", ylabel=f"Mean distance ({length_of(result)})", ylim=(0, None))


@border.figure(per="unit", title="Firing and the walls", size=(8.4, 4.8), only="significant")
def _firing_and_walls(result: Result, unit: str, axes: "Axes") -> None:
    """The map in Hz, within the walls; rate, and bins above the field threshold, by distance from the wall; mean
    distance by band of rate; and those active bins by bearing from the centre, in all and at each distance."""
    rate_hz, active = (drawing.unit_values(result, name, unit) for name in ("rate_hz", "active_bins"))
    on_map, by_rate, by_share, stairs, by_bearing, unrolled = drawing.panels(axes, n_rows=2, n_columns=3)
    length, bin_cm = length_of(result), result.arrays["bin_cm"].values[0]
    _within_walls(result, rate_hz, "", on_map)
    on_map.set_title(f"Border score {result.row(unit=unit)['border_score']:.2f}")
    distance, bearing = f"Distance from wall ({length})", "Bearing from centre (°)"
    for panel, name, label in (
        (by_rate, "rate_by_distance_hz", "Rate (Hz)"),
        (by_share, "active_share", "Active share"),
    ):
        panel.plot(result.arrays[name].axes["distance_cm"], result.arrays[name].at(unit=unit), color=drawing.BLUE)
        panel.set(xlabel=distance, ylabel=label, ylim=(0, None))
    stair_plot(result, unit, stairs)
    by_bearing.stairs(active.sum(axis=0), np.linspace(0, 360, active.shape[1] + 1), fill=True, color=drawing.BLUE)
    by_bearing.set(xlabel=bearing, ylabel="Active bins", xticks=range(0, 361, 90))
    drawing.image(unrolled, active, (0, 360, 0, len(active) * bin_cm), "Active bins", "Greys", aspect="auto")
    unrolled.set(xlabel=bearing, ylabel=distance, xticks=range(0, 361, 90))


@border.figure(title="Arena", size=(4.2, 3.5))
def _arena(result: Result, axes: "Axes") -> None:
    """The walls that were found from the path, in red, and the distance to the nearest one. Check them."""
    if "outline_cm" not in result.arrays:
        raise CannotCompute("No arena was found")
    distances_cm = result.arrays["distance_cm"]
    inside_cm = np.where(distances_cm.values > 0, distances_cm.values, np.nan)
    _within_walls(result, inside_cm, f"Distance from wall ({distances_cm.unit})", axes)


def _within_walls(result: Result, values: Map, label: str, axes: "Axes") -> None:
    extent = drawing.extent_of(result.arrays["rate_hz"], result.arrays["bin_cm"].values[0])
    drawing.image(axes, values, extent, label)
    axes.plot(*result.arrays["outline_cm"].values.T, color=drawing.RED, linewidth=1, clip_on=False)
    frame(axes, extent, length_of(result))
