import numpy as np
import pytest

from helpers import angle_between
from spikeloom.simulate.animal import Animal, circle_the_wall, forage, shuttle
from spikeloom.simulate.cells import (
    THETA_HZ,
    BorderCell,
    GradientCell,
    GridCell,
    HeadDirectionCell,
    SpeedCell,
    UntunedCell,
    spike_times,
)
from spikeloom.toolbox.circular import direction_deg, unit_vectors


@pytest.fixture(scope="module")
def animal():
    return forage(np.random.default_rng(0), 900)


def rates_at(cell, points):
    return cell.rate_hz(Animal(np.zeros(len(points)), *np.transpose(points), np.zeros(len(points)), 100))


def test_the_animal_covers_the_box_at_the_planted_speed(animal):
    visits, *_ = np.histogram2d(animal.x_cm, animal.y_cm, bins=15, range=[[0, 100]] * 2)
    assert visits.sum() == len(animal.times_s)
    assert visits.min() > 0
    assert np.hypot(np.diff(animal.x_cm), np.diff(animal.y_cm)).mean() * 50 == pytest.approx(18, rel=0.1)


def test_fields_lie_where_they_were_planted():
    grid = GridCell(spacing_cm=30, orientation_deg=17, peak_hz=10)
    np.testing.assert_allclose(rates_at(grid, 50 + 30 * unit_vectors(17 + 60 * np.arange(6))), 10)
    assert rates_at(grid, 50 + 15 * unit_vectors([17]))[0] < 0.1
    assert rates_at(BorderCell(wall_deg=90), [(50, 100), (50, 0)]) == pytest.approx([12, 0], abs=1e-6)


def test_spikes_have_the_planted_rate_phase_and_direction(animal):
    rng = np.random.default_rng(1)
    times = spike_times(UntunedCell(5), animal, rng)
    assert len(times) / 900 == pytest.approx(5, rel=0.05)
    assert np.diff(times).min() > 0.002
    assert angle_between(direction_deg(unit_vectors(360 * THETA_HZ * times).mean(axis=0)), 180) < 8
    headings = animal.at(spike_times(HeadDirectionCell(300), animal, rng)).heading_deg
    assert angle_between(direction_deg(unit_vectors(headings).mean(axis=0)), 300) < 5


def test_bursts_and_drift_keep_the_rate_and_add_their_own_variance(animal):
    def fano(window_s, **options):
        times = spike_times(UntunedCell(10), animal, np.random.default_rng(2), 0, **options)
        assert len(times) / 900 == pytest.approx(10, rel=0.15)
        counts = np.bincount((times // window_s).astype(int))
        return counts.var() / counts.mean()

    assert fano(1) == pytest.approx(1, abs=0.15)
    assert fano(1, spikes_per_burst=2) == pytest.approx(3, rel=0.2)  # E[size²] / E[size] of a geometric size
    assert fano(1, drift_log_sd=0.4, drift_s=10) == pytest.approx(1 + 10 * np.expm1(0.4**2), rel=0.25)


def test_other_arenas_hold_their_animals():
    rng = np.random.default_rng(3)
    inside = forage(rng, 300, cylinder=True)
    assert 47 < np.hypot(inside.x_cm - 50, inside.y_cm - 50).max() <= 50 + 1e-9
    circling = circle_the_wall(rng, 300, sway_deg=0)
    bearings_deg = direction_deg(np.column_stack([circling.x_cm, circling.y_cm]) - 50)
    assert angle_between(circling.heading_deg, bearings_deg + 90).max() < 1e-6
    running = shuttle(rng, 300, length_cm=150)
    assert (running.x_cm.min(), running.x_cm.max(), np.ptp(running.y_cm)) == pytest.approx((0, 150, 1), abs=1)


def test_speed_and_gradient_cells_follow_their_formulas(animal):
    assert SpeedCell(0.5, 2).rate_hz(animal).mean() == pytest.approx(2 + 0.5 * 18, rel=0.1)
    assert rates_at(GradientCell(20, 0.3, 10), [(20, 50), (50, 80), (50, 50)]) == pytest.approx(
        [3.68, 3.68, 10], abs=0.01
    )
