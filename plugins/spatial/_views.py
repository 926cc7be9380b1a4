"""How a report shows the spatial analyses."""

from spikeloom.plugins.spatial._autocorrelation import spatial_autocorrelation
from spikeloom.plugins.spatial._border import border
from spikeloom.plugins.spatial._cell_types import cell_types
from spikeloom.plugins.spatial._grid import grid
from spikeloom.plugins.spatial._hd_shuffle import hd_shuffle
from spikeloom.plugins.spatial._head_direction import head_direction
from spikeloom.plugins.spatial._place_shuffle import place_shuffle
from spikeloom.plugins.spatial._rate_map import rate_map
from spikeloom.plugins.spatial._speed import speed
from spikeloom.plugins.spatial._stability import stability

cell_types.unit_types(
    "cell_type",
    {
        "is_place": "Place",
        "is_grid": "Grid",
        "is_border": "Border",
        "is_head_direction": "Head direction",
        "is_speed": "Speed",
    },
    explanation="explanation",
    tests={
        "is_place": "place-shuffle.significant",
        "is_grid": "grid.significant",
        "is_border": "border.significant",
        "is_head_direction": "hd-shuffle.significant",
        "is_speed": "speed.significant",
    },
)

rate_map.view("path", "path_cm", "spike_x_cm", "spike_y_cm", title="Spikes on the path", label="spikes")
rate_map.view("map", "rate_hz", title="Rate map")
rate_map.label("mean_rate_hz", "Mean rate", card=True)
rate_map.label("peak_rate_hz", "Peak rate", card=True)
rate_map.label("information_bits_per_spike", "Spatial information", card=True)

place_shuffle.view(
    "shuffles",
    "shuffled",
    "observed",
    at={"score": "information_bits_per_spike"},
    title="Information among shuffles",
    label="Information (bits/spike)",
    card=False,
)

stability.view("scatter", "stability", "alternate_stability", title="The two measures of stability")
stability.label("stability", "Stability", card=True)

for correlated in (spatial_autocorrelation, grid):
    correlated.view("map", "autocorrelation", title="Spatial autocorrelogram", label="r", limits=(-1, 1))
    correlated.view("curve", "rotational_r", title="Rotational correlation", label="r", limits=(-1, 1), card=False)
grid.label("gridness", "Gridness", card=True)

border.view("curve", "rate_by_distance_hz", title="Rate by distance from the wall", label="Rate", card=False)
border.label("border_score", "Border score", card=True)

head_direction.view("polar", "rate_hz", title="Head direction")
head_direction.view("polar", "rate_hz", "predicted_rate_hz", title="Tuning, and as place predicts it", card=False)
head_direction.label("mean_vector_length", "Mean vector length", card=True)
for directional in (head_direction, cell_types):
    directional.label("hd_stability", "HD stability")
head_direction.label("hd_peak_rate_hz", "HD peak rate")
head_direction.label("hd_peak_deg", "HD peak")
head_direction.label("hd_information_bits_per_spike", "HD information")
head_direction.label("rayleigh_z", "Rayleigh Z")
for turn in ("cw", "ccw"):
    head_direction.label(f"{turn}_preferred_deg", f"{turn.upper()} preferred")
    head_direction.label(f"{turn}_peak_rate_hz", f"{turn.upper()} peak rate")

hd_shuffle.view(
    "shuffles",
    "shuffled",
    "observed",
    at={"score": "mean_vector_length"},
    title="Vector length among shuffles",
    label="Mean vector length",
    card=False,
)
hd_shuffle.label("p_hd_information", "p HD information")
hd_shuffle.label("hd_information_95_bits_per_spike", "HD information 95")
hd_shuffle.label("rayleigh_z_95", "Rayleigh Z 95")

speed.view("curve", "rate_hz", "fitted_hz", title="Rate by speed", card=False)
speed.label("speed_score", "Speed score", card=True)
