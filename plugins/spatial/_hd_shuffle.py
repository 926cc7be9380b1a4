"""The hd-shuffle analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np

import spikeloom
from spikeloom import Context, Recording, Result, Tracking, Unit
from spikeloom.plugins.spatial._bins import Map, enough_spikes, per_support
from spikeloom.plugins.spatial._compass import Compass, CompassParams, vector_length
from spikeloom.plugins.spatial._results import explained, shuffled_arrays
from spikeloom.plugins.spatial._shuffles import ShuffleParams, among_shuffles, percentile, require_room
from spikeloom.toolbox import ShiftRing, monte_carlo_p, von_mises_concentration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCORES = ("mean_vector_length", "hd_information_bits_per_spike")


@spikeloom.analysis(
    "hd-shuffle",
    version=1,
    needs=["units", "tracking", "heading"],
    depends=["head-direction"],
    columns={
        "p_vector_length": "Share of shuffles with at least this mean vector length, and so this κ or Rayleigh's Z",
        "p_hd_information": "Share of shuffles with at least this information about head direction",
        "significant": "Whether p_vector_length is at most alpha",
        "vector_length_95": "95th percentile of the shuffles' mean vector length",
        "concentration_95": "The κ of that length",
        "rayleigh_z_95": "The Rayleigh's Z of that length",
        "hd_information_95_bits_per_spike": "95th percentile of the shuffles' information",
    },
    summary=["p_vector_length"],
    methods=lambda params: (
        f"The mean vector length and the directional information were compared with those of {params.described()}."
    ),
    title="Head-direction shuffle",
    order=26,
)
def hd_shuffle(recording: Recording, params: ShuffleParams, context: Context) -> Result:
    """Whether a unit's tuning to head direction exceeds that of its own train, shifted in time."""
    settings = CompassParams.of_head_direction(context)
    require_room(context, params, len(recording.units), len(_SCORES))

    def prepare(tracking: Tracking, _: object) -> tuple[Compass, ShiftRing]:
        compass = Compass.over(tracking, settings)
        return compass, ShiftRing(compass.binned)

    prepared = per_support(recording, prepare)

    def measure(unit: Unit) -> dict[str, Any]:
        compass, ring = prepared(unit)
        compass.require_circle()
        frames = enough_spikes(compass.binned, unit, settings.min_spikes)

        def tuning(counts: Map) -> Map:
            rate_hz = compass.rate_hz(counts)
            return np.column_stack([vector_length(compass.mean_vector(rate_hz)), compass.information(rate_hz)])

        scores = params.scores(ring, frames, tuning, context.rng(unit))
        p_length, p_information = (monte_carlo_p(values[0], values[1:]) for values in scores.T)
        length_95 = percentile(scores[1:, 0], 95)
        row = {
            "p_vector_length": p_length,
            "p_hd_information": p_information,
            "significant": p_length <= params.alpha,
            "vector_length_95": length_95,
            "concentration_95": von_mises_concentration(length_95),
            "rayleigh_z_95": len(frames) * length_95**2,
            "hd_information_95_bits_per_spike": percentile(scores[1:, 1], 95),
            "observed": scores[0],
            "shuffled": scores[1:].T,
        }
        return explained(row, {"concentration_95": "All spikes of many shuffles lie in one bin"})

    rows = context.map_units(measure)
    return Result(rows.table, arrays=shuffled_arrays(rows, recording, _SCORES, params.n_shuffles))


@hd_shuffle.figure(per="unit", title="Tuning among shuffles", size=(4.6, 2.1), only="significant")
def _among_shuffles(result: Result, unit: str, axes: "Axes") -> None:
    """The shuffled trains in grey, their 95th percentile dashed, and the real train in red."""
    scores = [
        ("Mean vector length", "p_vector_length", "vector_length_95"),
        ("Information (bits/spike)", "p_hd_information", "hd_information_95_bits_per_spike"),
    ]
    among_shuffles(result, unit, axes, scores)
