import numpy as np
import pytest
from planted_spatial import forager, poisson, recorded
from scipy.ndimage import rotate

import spikeloom
from helpers import angle_between
from spikeloom.plugins.spatial._grid import hexagon_criteria
from spikeloom.plugins.spatial._lattice import lattice_score, six_peaks
from spikeloom.simulate.cells import GridCell, PlaceCell, SumOfCells
from spikeloom.toolbox import unit_vectors

PLANTED = {"fine": (30, 58), "middle": (42, 0), "coarse": (58, 23)}


@pytest.fixture(scope="module")
def recording():
    animal = forager()
    scattered = [(15, 20), (50, 15), (85, 40), (30, 55), (55, 85)]
    squares = 12 * (np.cos(animal.x_cm * np.pi / 33) * np.cos(animal.y_cm * np.pi / 33)) ** 4
    units = {name: GridCell(*planted, x_cm=37, y_cm=58) for name, planted in PLANTED.items()}
    units |= {"fields": SumOfCells(tuple(PlaceCell(*at, sd_cm=6) for at in scattered)), "place": PlaceCell(40, 60)}
    return recorded(animal, units | {"square": poisson(animal, squares)})


@pytest.fixture(scope="module")
def grid(recording):
    return spikeloom.run(recording, "grid", n_shuffles=99)


@pytest.mark.parametrize("unit", PLANTED)
def test_planted_spacing_and_orientation_come_back(grid, unit):
    row, (spacing_cm, orientation_deg) = grid.row(unit=unit), PLANTED[unit]
    assert row["spacing_cm"] == pytest.approx(spacing_cm, abs=2)
    assert angle_between(6 * row["orientation_deg"], 6 * orientation_deg) / 6 < 2
    assert min(row["gridness"], row["six_peak_gridness"]) > 1
    assert max(row["p_gridness"], row["p_six_fold"], row["p_field_shuffle"]) <= 0.02
    assert (row["is_hexagonal"], row["significant"]) == (True, True)
    peaks = grid.tables["peaks"].query("unit == @unit")
    np.testing.assert_allclose(peaks[["central_angle_deg", "interior_angle_deg"]], [[60, 120]] * 6, atol=5)


def test_other_patterns_are_no_grids(grid):
    assert not grid.table.set_index("unit")["significant"][["fields", "place", "square"]].any()
    assert grid.row(unit="square")["gridness"] < -0.3
    assert "under six peaks" in grid.row(unit="place")["reason"]


def test_the_autocorrelogram_is_pearsons_r_over_the_visited_bins_that_overlap(recording):
    options = {"units": ["fields"], "epoch": (0, 120), "bin_cm": 6}
    rate_hz = spikeloom.run(recording, "rate-map", **options).arrays["rate_hz"].values[0]
    assert np.isnan(rate_hz).mean() > 0.1
    height, width = rate_hz.shape
    padded = np.pad(rate_hz, [(height - 1,), (width - 1,)], constant_values=np.nan)
    expected = np.full((2 * height - 1, 2 * width - 1), np.nan)
    for row, column in np.ndindex(expected.shape):
        pair = np.array([rate_hz.ravel(), padded[row : row + height, column : column + width].ravel()])
        if (pair := pair[:, np.isfinite(pair).all(axis=0)]).shape[1] >= 20:
            expected[row, column] = np.corrcoef(pair)[0, 1]
    found = spikeloom.run(recording, "spatial-autocorrelation", **options).arrays["autocorrelation"]
    np.testing.assert_allclose(found.values[0], expected, atol=1e-9)
    assert found.at(unit="fields", x_lag_cm=0, y_lag_cm=0) == pytest.approx(1)


@pytest.mark.parametrize("unit", ["middle", "fields", "square"])
def test_gridness_is_that_of_an_image_rotated_five_times(grid, unit):
    row, array = grid.row(unit=unit), grid.arrays["autocorrelation"]
    image, radii = np.nan_to_num(array.at(unit=unit)), np.hypot(array.axes["y_lag_cm"][:, None], array.axes["x_lag_cm"])
    ring = (radii >= row["inner_radius_cm"] - 1.5) & (radii < row["outer_radius_cm"] + 1.5)
    r = {
        angle: np.corrcoef(image[ring], rotate(image, angle, reshape=False, order=1)[ring])[0, 1]
        for angle in (30, 60, 90, 120, 150)
    }
    assert row["gridness"] == pytest.approx(min(r[60], r[120]) - max(r[30], r[90], r[150]), abs=0.04)


def test_rotational_symmetry_is_found(recording):
    result = spikeloom.run(recording, "spatial-autocorrelation", units=["middle", "square"])
    assert result.table["best_rotation_deg"].tolist() == [60, 90]
    assert result.table["best_rotation_r"].min() > 0.9
    assert result.arrays["map_rotational_r"].at(unit="square", rotation_deg=180) > 0.9


def test_the_lattice_score_grows_with_the_nodes_that_hold_a_field():
    points = np.stack(np.meshgrid(np.arange(60), np.arange(60)), axis=-1)
    six = 15 * unit_vectors(np.arange(10, 360, 60))
    waves = np.cos(points @ unit_vectors(np.array([40, 100, 160])).T * 4 * np.pi / (15 * 3**0.5) + [1, 3, 2]).sum(
        axis=-1
    )
    assert lattice_score(np.exp(waves), six) == pytest.approx(np.sqrt(60**2 / (15**2 * 3**0.5 / 2)), rel=0.1)
    triangle = sum(np.exp(-np.sum((points - at - 20) ** 2, axis=-1) / 8) for at in (0, six[0], six[1]))
    assert lattice_score(triangle + np.random.default_rng(0).uniform(0, 0.1, triangle.shape), six) < 0.9


@pytest.mark.parametrize("stray_r", [0, 0.15])
def test_a_weak_inner_peak_is_not_skipped_nor_a_stray_one_taken(stray_r):
    x, y = np.meshgrid(np.arange(-40, 41), np.arange(-40, 41))
    inner = 14 * unit_vectors(np.array([45, 105, 165]))
    centres = [*inner, *24 * unit_vectors(np.array([15, 75, 135])), 11 * unit_vectors(np.array(75))]
    bumps = list(zip(centres, [0.12, 0.4, 0.4, 0.5, 0.5, 0.5, stray_r], [1.5] * 6 + [0.8], strict=True))
    image = sum(r * np.exp(-((x - at[0]) ** 2 + (y - at[1]) ** 2) / 2 / sd**2) for at, r, sd in bumps)
    image = image + image[::-1, ::-1] + np.exp(-(x**2 + y**2) / 2 / 3.5**2)
    np.testing.assert_allclose(six_peaks(image, 5 if stray_r else 7, n_fields=7)[:3], inner, atol=0.3)


def test_a_stored_result_of_version_1_is_judged_without_a_lattice_score():
    row = {"mean_peak_r": 0.5, "spacing_error": 0.1, "angle_error_deg": 3}
    assert len(hexagon_criteria(row, {"min_peak_r": 0.4, "spacing_tolerance": 0.2, "angle_tolerance_deg": 10})) == 3
