"""The grid analysis."""

from collections.abc import Mapping
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import CannotCompute, Context, Field, Recording, Result, Tracking, Unit, drawing
from spikeloom.plugins.spatial import _autocorrelation as autocorrelation
from spikeloom.plugins.spatial import _correlograms as correlograms
from spikeloom.plugins.spatial import _lattice as lattice
from spikeloom.plugins.spatial._arena import Arena
from spikeloom.plugins.spatial._bins import Map, enough_spikes, per_support
from spikeloom.plugins.spatial._criteria import Criterion
from spikeloom.plugins.spatial._maps import Mapper, Places
from spikeloom.plugins.spatial._results import explained, long_table, per_unit_arrays
from spikeloom.plugins.spatial._shuffles import BESAG_1991, ShuffleParams
from spikeloom.plugins.spatial._spatial_axes import length_of
from spikeloom.toolbox import ShiftRing, direction_deg, sequential_p, unit_vectors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GEOMETRY = {
    "spacing_cm": "Mean distance of the six inner peaks from the centre of the autocorrelogram",
    "orientation_deg": "Mean direction of those peaks, modulo 60°, counter-clockwise from +x",
    "mean_peak_r": "Mean correlation at those peaks",
    "spacing_error": "Largest departure of one peak's distance from their mean, as a share of it",
    "angle_error_deg": "Largest departure from 60° of the angle between neighbouring peaks",
    "lattice_score": "r of the map's ranks with the lattice of those peaks, times the root of its nodes in the map",
    "six_peak_gridness": "Highest peak minus lowest trough of the rotational correlation, at 0.5 to 1.5 spacings",
}
_PEAKS = {
    "distance_cm": "Distance of the peak from the centre of the autocorrelogram",
    "direction_deg": "Its direction, counter-clockwise from +x",
    "central_angle_deg": "Angle at the centre between it and the next peak",
    "interior_angle_deg": "Angle of the hexagon at this peak",
}
_SCATTERED_BINS = 30_000  # per block of maps


class Params(ShuffleParams, autocorrelation.Params):
    spacing_tolerance: float = Field(lattice.SPACING_TOLERANCE, gt=0, description="Largest spacing_error of a hexagon")
    min_peak_r: float = Field(0.1, ge=0, le=1, description="Least mean_peak_r of a hexagon")
    angle_tolerance_deg: float = Field(
        lattice.ANGLE_TOLERANCE_DEG, gt=0, description="Largest angle_error_deg of a hexagon"
    )
    min_lattice_score: float = Field(0.9, ge=0, description="Least lattice_score of a hexagon")


@spikeloom.analysis(
    "grid",
    version=2,
    needs=["units", "tracking"],
    depends=["rate-map"],
    columns={
        "gridness": "min(r60, r120) − max(r30, r90, r150), on the annulus of the autocorrelogram where it is highest",
        "p_gridness": "Share of shuffled trains with at least this gridness",
        "six_fold_r": "Largest amplitude, in r, of a wave of six crests around a ring of the autocorrelogram",
        "p_six_fold": "Share of shuffled trains with at least this amplitude",
        "p_field_shuffle": "Share of maps with the unit's fields in random places that reach it; at least p_six_fold",
        "significant": "Whether p_field_shuffle, and so also p_six_fold, is at most alpha",
        **_GEOMETRY,
        "is_hexagonal": "Whether six peaks form a hexagon within both tolerances, of min_peak_r and min_lattice_score",
        "inner_radius_cm": "Inner radius of the annulus of gridness",
        "outer_radius_cm": "Outer radius of the annulus of gridness",
    },
    tables={"peaks": _PEAKS},
    summary=["gridness", "p_gridness", "spacing_cm", "orientation_deg"],
    methods=lambda params: (
        "Gridness is min(r60, r120) − max(r30, r90, r150), where r is the correlation of an annulus of the spatial "
        "autocorrelogram with its rotated copy (Sargolini et al. 2006). The annulus began at the edge of the central "
        "peak, and its outer radius was the one, from 2.5 to 5 times the inner, that gave the highest score. Gridness, "
        "and the largest amplitude of the six-fold angular harmonic on a ring of the autocorrelogram, were compared "
        f"with those of up to {params.described()}. The amplitude was also compared with that of as many maps with "
        "Gaussian copies of the unit's fields in random places (after Barry and Burgess 2017). Shuffling stopped once "
        "ten had reached the real score (Besag and Clifford 1991). "
        "Spacing and orientation come from the six inner peaks. They counted as a hexagon if they were regular to "
        f"{params.spacing_tolerance:.0%} and {params.angle_tolerance_deg:g}°, their mean r was at least "
        f"{params.min_peak_r:g}, and the correlation of the map's ranks with the three plane waves of their lattice, "
        f"times the square root of the number of its nodes in the map, was at least {params.min_lattice_score:g}."
    ),
    references=[
        "Barry C, Burgess N (2017). To be a grid cell: shuffling procedures for determining gridness. bioRxiv.",
        BESAG_1991,
        "Sargolini F, Fyhn M, Hafting T, McNaughton BL, Witter MP, Moser MB, Moser EI (2006). Conjunctive "
        "representation of position, direction, and velocity in entorhinal cortex. Science.",
    ],
    order=18,
)
def grid(recording: Recording, params: Params, context: Context) -> Result:
    """Whether a unit's fields form a hexagonal lattice, with its spacing and orientation."""
    places = Places.of_rate_map(recording, context)
    layout = places.open_field(Arena(places.tracking))
    autocorrelation.require_room(context, layout, len(recording.units))

    def prepare(tracking: Tracking, _: object) -> tuple[Mapper, ShiftRing, correlograms.Correlator]:
        mapper = places.mapper(tracking)
        return mapper, ShiftRing(mapper.binned), correlograms.Correlator(mapper.visited[0], params.min_overlap_bins)

    prepared = per_support(recording, prepare)

    def measure(unit: Unit) -> dict[str, Any]:
        mapper, ring, correlator = prepared(unit)
        frames = enough_spikes(mapper.binned, unit, places.params.min_spikes)
        rate_hz = mapper.map_of(frames)
        correlogram = correlator(rate_hz)
        autocorrelation.require_rings(correlator, correlogram)
        rings = correlator.rings(correlogram)
        score, inner, outer = (float(value[0]) for value in correlograms.gridness(rings))
        row = _geometry(rate_hz[0], correlogram[0], int(inner), rings[0], layout.bin_cm, params)
        row["autocorrelation"] = correlogram[0]
        if np.isnan(score):
            raise CannotCompute("The autocorrelogram has too few values around its central peak", **row)
        row |= {"gridness": score, "inner_radius_cm": inner * layout.bin_cm, "outer_radius_cm": outer * layout.bin_cm}
        row["rotational_r"] = np.tile(correlograms.rotation_curve(rings[0], inner, outer), 2)

        row["six_fold_r"] = correlograms.six_fold_amplitude(rings)[0]

        def scores(counts: Map) -> Map:
            rings = correlator.rings(correlator(mapper.rate_hz(counts)[:, 0], np.float32))
            return np.column_stack([correlograms.gridness(rings)[0], correlograms.six_fold_amplitude(rings)])

        try:
            shuffled = params.counts(ring, frames, context.rng(unit))
            row["p_gridness"], row["p_six_fold"] = sequential_p(map(scores, shuffled))
        except CannotCompute as refusal:
            raise CannotCompute(refusal.reason, **row) from None
        # Scattered fields are no fair rival for a map of mere noise, so the shuffled trains must be beaten too.
        rng = context.rng(unit, "fields")
        row["p_field_shuffle"] = _p_among_scattered(rate_hz[0], correlator, params.n_shuffles, row["p_six_fold"], rng)
        row["significant"] = row["p_field_shuffle"] <= params.alpha
        if np.isnan(row["spacing_cm"]):
            raise CannotCompute("The autocorrelogram has under six peaks around its centre", **row)
        return explained(row, {"six_peak_gridness": "The rotational correlation has no peak between 0° and 180°"})

    rows = context.map_units(measure)
    arrays = per_unit_arrays(rows, recording, autocorrelation.lags_of(layout), autocorrelation.CORRELOGRAM)
    curve = {"rotational_r": ("", "r of the annulus of gridness with its rotated copy")}
    arrays |= per_unit_arrays(rows, recording, autocorrelation.ROTATIONS, curve)
    peaks = long_table(rows, places.unit_axis["unit"], "peak_", _PEAKS)
    return Result(rows.table, tables={"peaks": peaks}, arrays=places.scale | arrays)


def _p_among_scattered(
    rate_hz: Map, correlator: correlograms.Correlator, n_maps: int, least_p: float, rng: np.random.Generator
) -> float:
    fields = lattice.Fields(rate_hz, correlator.rings(correlator(rate_hz[None]))[0])
    if len(fields.heights_hz) < lattice.FEWEST_FIELDS:
        return 1.0  # no lattice
    block = max(1, _SCATTERED_BINS // rate_hz.size)
    # If fewer than ten of 11 / least_p maps reach the real one, the rest cannot lift the p-value above least_p.
    scattered = islice(fields.scattered(~np.isnan(rate_hz), n_maps, block, rng), int(11 / least_p / block) + 1)
    rings = (correlator.rings(correlator(maps, np.float32)) for maps in chain([rate_hz[None]], scattered))
    return max(sequential_p(correlograms.six_fold_amplitude(block)[:, None] for block in rings)[0], least_p)


def _geometry(
    rate_hz: Map, correlogram: Map, inner_bins: int, rings: Map, bin_cm: float, params: Params
) -> dict[str, Any]:
    peaks = lattice.six_peaks(correlogram, inner_bins, len(lattice.Fields(rate_hz, rings).heights_hz))
    if not len(peaks):
        return dict.fromkeys(_GEOMETRY, np.nan) | {"is_hexagonal": False}
    distances, directions_deg = np.hypot(*peaks.T), direction_deg(peaks)
    central_deg = lattice.central_angles_deg(peaks)
    to_last, to_next = (direction_deg(np.roll(peaks, step, axis=0) - peaks) for step in (1, -1))
    spacing = distances.mean()
    curve = correlograms.rotation_curve(rings, spacing / 2, 1.5 * spacing)
    crests = curve[1:-1][(curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])]
    spacing_error, angle_error_deg = lattice.errors(peaks)
    each = (distances * bin_cm, directions_deg, central_deg, (to_last - to_next) % 360)
    row = {
        "spacing_cm": spacing * bin_cm,
        "orientation_deg": direction_deg(unit_vectors(6 * directions_deg).sum(axis=0)) / 6,
        "mean_peak_r": lattice.mean_peak_r(correlogram, peaks),
        "lattice_score": lattice.lattice_score(rate_hz, peaks),
        "spacing_error": spacing_error,
        "angle_error_deg": angle_error_deg,
        "six_peak_gridness": crests.max() - np.nanmin(curve) if len(crests) else np.nan,
        **{f"peak_{name}": values for name, values in zip(_PEAKS, each, strict=True)},
    }
    return row | {"is_hexagonal": all(one.met for one in hexagon_criteria(row, dict(params)))}


def hexagon_criteria(row: Mapping[Any, Any], settings: Mapping[str, Any]) -> list[Criterion]:
    """What ``is_hexagonal`` asks of a row of this analysis, under these parameters."""
    # Version 1, which a stored result may rest on, has no lattice score.
    has_lattice = "min_lattice_score" in settings
    return [
        *([Criterion("lattice score", row["lattice_score"], settings["min_lattice_score"])] if has_lattice else []),
        Criterion("r at the six peaks", row["mean_peak_r"], settings["min_peak_r"]),
        Criterion("hexagon's spacing error", row["spacing_error"], settings["spacing_tolerance"], at_most=True),
        Criterion("hexagon's angle error", row["angle_error_deg"], settings["angle_tolerance_deg"], at_most=True),
    ]


@grid.figure(per="unit", title="Grid", size=(7.4, 3.2), only="significant")
def _hexagon(result: Result, unit: str, axes: "Axes") -> None:
    """The autocorrelogram with its six inner peaks and the annulus of gridness, and that annulus's correlation with
    its rotated copy. A grid has crests at multiples of 60°."""
    left, right = drawing.panels(axes, n_columns=2)
    autocorrelation.show_correlogram(result, unit, left)
    row, circle = result.row(unit=unit), unit_vectors(np.linspace(0, 360, 91))
    for radius in ("inner_radius_cm", "outer_radius_cm"):
        left.plot(*(row[radius] * circle).T, color="0.2", linewidth=0.7, linestyle="--")
    if np.isfinite(row["spacing_cm"]):
        peaks = (table := result.tables["peaks"])[table["unit"] == unit].iloc[[*range(6), 0]]
        points = unit_vectors(peaks["direction_deg"]).T * peaks["distance_cm"].to_numpy()
        left.plot(*points, "o-", color="black", markersize=3, linewidth=0.8)
        left.set_title(f"{row['spacing_cm']:.1f} {length_of(result)} at {row['orientation_deg']:.1f}°")
    autocorrelation.show_rotation(result, unit, right)
    right.set_title(f"Gridness {row['gridness']:.2f} (p = {row['p_gridness']:.2g})")


@grid.figure(title="Gridness and amplitude", size=(4.6, 3.6))
def _both_scores(result: Result, axes: "Axes") -> None:
    """A dot per unit, red if it exceeds its shuffled trains and its scattered fields. Grids lie at the upper right."""
    table = drawing.known_rows(result, "p_gridness")
    drawing.unit_scatter(axes, table["gridness"], table["six_fold_r"], table["unit"], marked=table["significant"])
    axes.set(xlabel="Gridness", ylabel="Six-fold amplitude (r)")
