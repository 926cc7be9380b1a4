import numpy as np
import pytest

from helpers import angle_between
from spikeloom.numerics.circular import direction_deg, unit_vectors
from spikeloom.simulate.animal import Animal, forage
from spikeloom.simulate.cells import THETA_HZ, BorderCell, GridCell, HeadDirectionCell, UntunedCell, spike_times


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
