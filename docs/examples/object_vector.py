"""Object-vector cells fire at one distance and direction from an object (Høydal et al. 2019)."""

import numpy as np

import spikeloom
from spikeloom import Array, CannotCompute, Field, Series, drawing, toolbox


class Params(spikeloom.Params):
    object_cm: tuple[float, float] = Field((50, 50), description="x and y of the object")
    reach_cm: float = Field(40, gt=0, description="Largest distance from the object that is mapped")
    n_shuffles: int = Field(200, ge=1, description="How many shifted trains each unit is compared with")


COLUMNS = {"score": "Information about the vector from the object, in bits per spike", "p_value": "Of the score"}


@spikeloom.analysis("object-vector", version=1, needs=["units", "tracking"], columns=COLUMNS)
def object_vector(recording, params: Params, context):
    """How closely each unit's rate follows the animal's distance and direction from an object."""
    position = recording.tracking.position
    times_s, away, tracked = position.times_s, position.values - params.object_cm, position.support
    distance = Series(times_s, np.hypot(*away.T), position.unit, support=tracked, description="Distance")
    direction = Series(times_s, toolbox.direction_deg(away), support=tracked, circular=True, description="Direction")
    vector, edges = (distance, direction), (np.linspace(0, params.reach_cm, 11), np.linspace(0, 360, 25))

    def rate_map(unit):
        return toolbox.tuning_curve(unit, vector, edges, smoothing_sd_bins=1)

    def score(unit):
        return toolbox.information(rate_map(unit), toolbox.occupancy(unit, vector, edges))

    def measure(unit):
        if np.isnan(score(unit)):
            raise CannotCompute("No spike lies within reach of the object")
        test = toolbox.shift_test(unit, score, n=params.n_shuffles, rng=context.rng(unit))
        return {"score": test.observed, "p_value": test.p_value}

    maps = [rate_map(unit) for unit in recording.units]
    axes = {"unit": [unit.name for unit in recording.units], **maps[0].axes}
    rates = Array(maps, axes, unit="Hz", description="Rate")
    return spikeloom.Result(context.map_units(measure).table, arrays={"rate_hz": rates})


@object_vector.figure(per="unit", projection="polar")
def around_the_object(result, unit, axes):
    """Rate by distance and direction from the object, which is at the centre."""
    drawing.draw_array(axes, result.arrays["rate_hz"], unit=unit)
    axes.set_rgrids([result.provenance.parameters["reach_cm"] / 2], fmt="%g cm", color="white")
    axes.set_title("{score:.2f} bits/spike, p = {p_value:.2g}".format(**result.row(unit=unit)))


@spikeloom.hookimpl
def spikeloom_analyses():
    return [object_vector]
