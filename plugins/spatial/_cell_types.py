"""The cell-types analysis."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import CannotCompute, Context, Field, Recording, Result, Unit, drawing
from spikeloom.plugins.spatial._bins import per_support
from spikeloom.plugins.spatial._gains import N_FOLDS, Rivals
from spikeloom.plugins.spatial._layouts import is_straight
from spikeloom.plugins.spatial._maps import Places

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TYPES = ("place", "grid", "border", "head_direction", "speed")
_TESTS = {
    "spatial": ("place-shuffle", "p_information"),
    "grid": ("grid", "p_six_fold"),
    "border": ("border", "p_border"),
    "head_direction": ("hd-shuffle", "p_vector_length"),
    "speed": ("speed", "p_speed_slope"),
}
# Each column of evidence that is taken over: its analysis, and what it is.
_EVIDENCE = {
    "p_information": ("place-shuffle", "p-value of the spatial information"),
    "stability": ("stability", "Correlation between the rate maps of the two halves"),
    "gridness": ("grid", "Gridness"),
    "p_six_fold": ("grid", "p-value of the autocorrelogram's six-fold amplitude among shuffled trains"),
    "p_field_shuffle": ("grid", "p-value of that amplitude among maps with scattered fields"),
    "is_hexagonal": ("grid", "Whether the autocorrelogram's six nearest peaks form a hexagon"),
    "border_score": ("border", "Border score"),
    "wall_coverage": ("border", "Largest share of one wall that one field covers"),
    "p_border": ("border", "p-value of the border score"),
    "mean_vector_length": ("head-direction", "Mean vector length of the head-direction curve"),
    "hd_stability": ("head-direction", "Correlation between the head-direction curves of the two halves"),
    "p_vector_length": ("hd-shuffle", "p-value of the mean vector length"),
    "speed_score": ("speed", "Correlation of rate with running speed"),
    "speed_stability": ("speed", "Correlation between the speed curves of the two halves"),
    "p_speed_slope": ("speed", "p-value of the slope against speed"),
}


class Params(spikeloom.Params):
    type_alpha: float = Field(0.01, gt=0, le=1, description="Largest shuffle p-value with which a unit gets a type")
    min_stability: float = Field(0.3, ge=-1, le=1, description="Least correlation between the halves, for every type")
    min_information_bits_per_spike: float = Field(0.25, ge=0, description="Least spatial information of a place cell")
    min_gridness: float = Field(0.4, description="Least gridness of a grid cell")
    field_shuffle_alpha: float = Field(0.05, gt=0, le=1, description="Largest p_field_shuffle of a grid cell")
    min_border_score: float = Field(0.5, description="Least border score of a border cell")
    min_wall_coverage: float = Field(0.6, ge=0, le=1, description="Least wall coverage of a border cell")
    min_vector_length: float = Field(0.3, ge=0, le=1, description="Least mean vector length of a head-direction cell")
    min_speed_score: float = Field(0.15, ge=0, le=1, description="Least speed score, of either sign, of a speed cell")
    min_gain_bits_per_spike: float = Field(0.04, description="Least that place or heading must add to the others")
    min_gain_share: float = Field(
        0.1, ge=0, le=1, description="Least share of the other's gain that each of them must add"
    )
    min_speed_gain_bits_per_spike: float = Field(0.005, description="Least that speed must add to place and heading")


def _methods(params: Params) -> str:
    return (
        f"Every cell type required a shuffle p-value of at most {params.type_alpha:g} and a correlation of at least "
        f"{params.min_stability:g} between the two halves of the session. Its variable also had to improve a "
        f"multiplicative model of place, head direction and speed (Burgess et al. 2005) in {N_FOLDS}-fold "
        f"cross-validation over blocks of time, by {params.min_gain_bits_per_spike:g} bits per spike "
        f"({params.min_speed_gain_bits_per_spike:g} for speed); place and head direction each had to add "
        f"{params.min_gain_share:.0%} of what the other added. Among the spatial cells, grid cells had a gridness of "
        f"at least {params.min_gridness:g}, six peaks in a hexagon and a field-shuffle p-value of at most "
        f"{params.field_shuffle_alpha:g}; border cells had a border score of at least {params.min_border_score:g} and "
        f"covered {params.min_wall_coverage:.0%} of a wall; and place cells were the others with at least "
        f"{params.min_information_bits_per_spike:g} bits per spike. Head-direction cells had a mean vector length of "
        f"at least {params.min_vector_length:g}, and speed cells an absolute speed score of at least "
        f"{params.min_speed_score:g}."
    )


@spikeloom.analysis(
    "cell-types",
    version=1,
    needs=["units", "tracking"],
    depends=["rate-map", "place-shuffle", "stability", "grid", "border", "speed"],
    optional=["head-direction", "hd-shuffle"],
    columns={
        "cell_type": "The unit's types; 'none' if it has none of those that could be judged",
        "is_place": "Spatial and informative, and neither a grid cell nor a border cell",
        "is_grid": "Spatial, with fields on a hexagonal lattice",
        "is_border": "Spatial, with a field along a wall",
        "is_head_direction": "Tuned to head direction, beyond what place and speed explain",
        "is_speed": "Faster or slower with running speed, beyond what place and heading explain",
        "is_spatial": "Stably tuned to place in any pattern, beyond what heading and speed explain",
        "place_information_bits_per_spike": "Spatial information, from rate-map",
        **{column: f"{about}, from {source}" for column, (source, about) in _EVIDENCE.items()},
        **{
            f"{name}_gain_bits_per_spike": f"What {name} adds to the other variables in predicting held-out spikes"
            for name in ("place", "heading", "speed")
        },
    },
    summary=["cell_type", "stability", "gridness", "border_score", "mean_vector_length", "speed_score"],
    methods=_methods,
    references=[
        "Burgess N, Cacucci F, Lever C, O'Keefe J (2005). Characterizing multiple independent behavioral correlates "
        "of cell firing in freely moving animals. Hippocampus."
    ],
    default=True,
    order=1,
)
def cell_types(recording: Recording, params: Params, context: Context) -> Result:
    """Whether each unit is a place, grid, border, head-direction or speed cell, with the evidence."""
    places = Places.of_rate_map(recording, context)
    names = {"rate-map", *(source for source, _ in _EVIDENCE.values())}
    results = {name: result for name in sorted(names) if (result := context.optional_result(name)) is not None}
    rows = {name: {row["unit"]: row for row in result.table.to_dict("records")} for name, result in results.items()}
    barred = _barred(results, places, params)
    rivals_of = per_support(recording, lambda tracking, _: Rivals(places.mapper(tracking)))

    def measure(unit: Unit) -> dict[str, Any]:
        own = {name: by_unit[unit.name] for name, by_unit in rows.items()}
        row = {column: own[source][column] if source in own else np.nan for column, (source, _) in _EVIDENCE.items()}
        row["place_information_bits_per_spike"] = own["rate-map"]["information_bits_per_spike"]
        try:
            gains = rivals_of(unit).gains_bits_per_spike(places.spikes_of(unit)[1])
        except CannotCompute as refusal:
            raise CannotCompute(refusal.reason, **row) from None
        row |= {f"{name}_gain_bits_per_spike": gains.get(name, np.nan) for name in ("place", "heading", "speed")}
        unknown = dict(barred)
        for kind, (source, p) in _TESTS.items():
            # A map without a field has no border score, but is plainly no border cell's.
            judged = kind == "border" and own[source]["border_extent_deg"] == 0 and np.isnan(row["border_score"])
            if kind not in unknown and np.isnan(row[p]) and not judged:
                unknown[kind] = own[source]["reason"]
        if "spatial" in unknown:
            unknown = dict.fromkeys(("place", "grid", "border"), unknown["spatial"]) | unknown
        lacking = [f"{source}: {own[source]['reason']}" for source in _sources_of_gaps(row) if source in own]
        reasons = _not_judged(unknown) + [text for text in lacking if text.partition(": ")[2] not in unknown.values()]
        return row | _verdicts(row, unknown, params) | {"reason": "; ".join(reasons)}

    return Result(context.map_units(measure).table)


def _barred(results: Mapping[str, Result], places: Places, params: Params) -> dict[str, str]:
    """The types that cannot be judged for any unit, and why."""
    barred = {}
    for kind, (source, _) in _TESTS.items():
        if source not in results:
            barred[kind] = "The tracking has no head direction"
        elif 1 / ((n_shuffles := results[source].provenance.parameters["n_shuffles"]) + 1) > params.type_alpha:
            barred[kind] = f"{source} has only {n_shuffles} shuffles, so no p-value can reach type_alpha"
    if places.params.layout == "linear" or is_straight(places.tracking):
        barred.setdefault("head_direction", "On a linear track, head direction cannot be told from running direction")
    return barred


def _verdicts(row: Mapping[str, Any], unknown: dict[str, str], params: Params) -> dict[str, Any]:
    """Evidence that is NaN, such as the stability of a unit that fired in one half only, fails its criterion."""
    passed = {kind: row[p] <= params.type_alpha for kind, (_, p) in _TESTS.items()}
    passed["spatial"] &= row["stability"] >= params.min_stability
    place_gain, heading_gain = row["place_gain_bits_per_spike"], row["heading_gain_bits_per_spike"]
    least_gain = max(params.min_gain_bits_per_spike, params.min_gain_share * np.fmax(place_gain, heading_gain))
    passed["spatial"] &= place_gain >= least_gain
    passed["grid"] &= passed["spatial"] and row["gridness"] >= params.min_gridness and row["is_hexagonal"] is True
    passed["grid"] &= row["p_field_shuffle"] <= params.field_shuffle_alpha
    passed["border"] &= passed["spatial"] and row["border_score"] >= params.min_border_score
    passed["border"] &= row["wall_coverage"] >= params.min_wall_coverage
    passed["place"] = passed["spatial"] and not (passed["grid"] or passed["border"])
    passed["place"] &= row["place_information_bits_per_spike"] >= params.min_information_bits_per_spike
    passed["head_direction"] &= row["mean_vector_length"] >= params.min_vector_length
    passed["head_direction"] &= row["hd_stability"] >= params.min_stability
    passed["head_direction"] &= heading_gain >= least_gain
    passed["speed"] &= abs(row["speed_score"]) >= params.min_speed_score
    passed["speed"] &= row["speed_stability"] >= params.min_stability
    passed["speed"] &= row["speed_gain_bits_per_spike"] >= params.min_speed_gain_bits_per_spike
    flags = {kind: None if kind in unknown else bool(passed[kind]) for kind in passed}
    found = ", ".join(_words(kind) for kind in _TYPES if flags[kind])
    unjudged = set(_TYPES) <= set(unknown)
    return {f"is_{kind}": flag for kind, flag in flags.items()} | {"cell_type": found or ("" if unjudged else "none")}


def _not_judged(unknown: Mapping[str, str]) -> list[str]:
    kinds: dict[str, list[str]] = {}
    for kind in filter(unknown.__contains__, _TYPES):
        kinds.setdefault(unknown[kind], []).append(_words(kind))
    return [f"Not judged for {', '.join(names)}: {why}" for why, names in kinds.items()]


def _sources_of_gaps(row: Mapping[str, Any]) -> list[str]:
    import pandas as pd

    return list(dict.fromkeys(source for column, (source, _) in _EVIDENCE.items() if pd.isna(row[column])))


def _words(kind: str) -> str:
    return kind.replace("_", "-")


@cell_types.figure(title="Units by type", size=(4.6, 2.6))
def _units_by_type(result: Result, axes: "Axes") -> None:
    """How many units have each type, of those that could be judged for it. A unit can have several."""
    table = result.table
    flags = [table[f"is_{kind}"].dropna() for kind in _TYPES]
    if not any(len(judged) for judged in flags):
        raise CannotCompute("No unit could be judged")
    names = [_words(kind).capitalize() for kind in _TYPES]
    bars = axes.barh(names, [len(judged) for judged in flags], color="0.9")
    axes.barh(names, [int(judged.sum()) for judged in flags], color=drawing.BLUE)
    labels = [f"{int(judged.sum())} of {len(judged)}" if len(judged) else "not judged" for judged in flags]
    axes.bar_label(bars, labels, padding=3)
    axes.invert_yaxis()
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Units", xlim=(0, 1.25 * len(table)))
