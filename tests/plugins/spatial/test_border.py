import numpy as np
import pytest
from planted_spatial import forager, poisson, recorded, stations

import spikeloom
from helpers import angle_between
from spikeloom import RawTracking
from spikeloom.plugins.spatial._arena import Arena
from spikeloom.simulate.cells import BorderCell, GradientCell, PlaceCell

SHAPES = {  # each with the distance to its walls, negative outside, and its number of walls
    "square": (lambda x, y: 50 - np.maximum(abs(x), abs(y)), 4),
    "diamond": (lambda x, y: (60 - abs(x) - abs(y)) / np.sqrt(2), 4),
    "triangle": (lambda x, y: np.minimum(y + 30, (60 - y - np.sqrt(3) * abs(x)) / 2), 3),
    "circle": (lambda x, y: 55 - np.hypot(x, y), 24),
}


def covering(inside):
    """Tracking that visits every point of a region."""
    x, y = np.mgrid[-70:70.1, -70:70.1].reshape(2, -1)
    points = np.column_stack([x, y])[inside(x, y)]
    return RawTracking(np.arange(len(points)) / 50, points).clean(position_smoothing_s=0, jump_speed_cm_s=1e6)


@pytest.mark.parametrize("shape", SHAPES)
def test_walls_and_distances_are_found_for_any_shape(shape):
    distance_cm, n_walls = SHAPES[shape]
    tracking = covering(lambda x, y: distance_cm(x, y) >= 0)
    arena = Arena(tracking)
    assert (
        np.abs(arena.distance_cm(tracking.x_cm, tracking.y_cm) - distance_cm(tracking.x_cm, tracking.y_cm)).max() < 1.2
    )
    assert (len(arena.walls), arena.is_open) == (n_walls, True)


def test_a_missing_corner_is_outside_and_a_hole_is_a_barrier_only_if_asked():
    notched = Arena(covering(lambda x, y: (x < 0) | (y < 0)))
    assert notched.distance_cm(np.array([40.0, -10]), np.array([40.0, 40])) == pytest.approx([0, 10], abs=1.5)
    holed, at = covering(lambda x, y: np.hypot(x, y) > 22), (np.array([30.0]), np.array([0.0]))
    assert Arena(holed).distance_cm(*at) == pytest.approx(40, abs=1)
    assert Arena(holed, inner_walls=True).distance_cm(*at) == pytest.approx(8, abs=1)
    assert notched.is_open
    assert Arena(holed, inner_walls=True).is_open


@pytest.mark.parametrize(
    "inside",
    [
        lambda x, y: abs(y) < 15,
        lambda x, y: np.minimum(abs(x), abs(y)) < 5,
        lambda x, y: (np.maximum(abs(x), abs(y)) > 60) | (abs(x) < 5),
    ],
    ids=["wide track", "plus maze", "figure of eight"],
)
def test_tracks_and_mazes_are_no_open_fields(inside):
    assert not Arena(covering(inside)).is_open


@pytest.mark.parametrize(("threshold", "rows"), [(0.3, 2), (0.6, 1)])
def test_a_strip_along_one_wall_scores_by_its_threshold(threshold, rows):
    counts = np.zeros((11, 11), int)
    counts[-2:] = [[8], [16]]
    result = spikeloom.run(
        stations(counts), "border", bin_cm=10, smoothing_bins=1, field_threshold=threshold, n_shuffles=5
    )
    row, distances_cm = result.row(unit="a"), np.minimum(np.r_[0:60:10, 40:-10:-10], [[10], [0]])
    mean_cm = np.average(distances_cm[-rows:], weights=counts[-2:][-rows:])
    assert row["field_distance_cm"] == pytest.approx(mean_cm, abs=0.6)
    assert row["border_score"] == pytest.approx((1 - mean_cm / 50) / (1 + mean_cm / 50), abs=0.03)
    assert (row["wall_coverage"], row["wall_deg"]) == pytest.approx((1, 90), rel=0.03)
    assert result.provenance.parameters["field_threshold"] == threshold


def test_border_cells_score_high_and_place_cells_do_not():
    units = {"west": BorderCell(180), "south": BorderCell(270), "at wall": PlaceCell(50, 97), "mid": PlaceCell(50, 50)}
    result = spikeloom.run(recorded(forager(), units), "border", n_shuffles=99)
    table = result.table
    assert (table["border_score"] > 0.75).tolist() == (table["p_border"] == 0.01).tolist() == [True, True, False, False]
    assert angle_between(table["wall_deg"][:3], [180, 270, 90]).max() < 6
    assert table["wall_coverage"].tolist() == pytest.approx([1, 1, 0.33, 0], abs=0.08)
    assert table["border_extent_deg"][0] == pytest.approx(180 - 2 * np.degrees(np.arctan(37 / 50)), abs=10)
    assert (np.diff(result.arrays["band_distance_cm"].at(unit="west")) < 0).all()


def test_a_ring_and_an_arc_in_a_cylinder_have_their_extents():
    animal = forager(600, cylinder=True)
    ring = 12 * np.exp(-((50 - np.hypot(animal.x_cm - 50, animal.y_cm - 50)) ** 2) / 100)
    units = {"ring": poisson(animal, ring), "arc": poisson(animal, ring * (animal.y_cm > 50))}
    table = spikeloom.run(recorded(animal, units), "border", n_shuffles=20).table
    assert table["border_extent_deg"].tolist() == pytest.approx([360, 185], abs=10)
    assert table["border_score"].min() > 0.7


def test_a_planted_gradient_comes_back():
    units = {"near": GradientCell(12, 0.25), "far": GradientCell(24, 0.15, 20), "border": BorderCell()}
    table = spikeloom.run(recorded(forager(), units), "gradient", n_shuffles=1).table
    assert table["deflection_cm"][:2].tolist() == pytest.approx([12, 24], abs=2)
    assert table["growth_per_cm"][:2].tolist() == pytest.approx([0.25, 0.15], rel=0.15)
    assert table["max_slope_hz_per_cm"][:2].tolist() == pytest.approx([3 / np.e, 3 / np.e], rel=0.15)
    assert table["gradient_adjusted_r2"][:2].min() > 0.97
    assert np.isnan(table["deflection_cm"][2])
    assert "does not rise" in table["reason"][2]
