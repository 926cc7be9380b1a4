import numpy as np
import pytest
from planted_lfp import noisy, precessing_train, run, signal

from helpers import angle_between
from spikeloom import RawTracking
from spikeloom.simulate.animal import forage, shuttle
from spikeloom.simulate.lfp import Theta
from spikeloom.simulate.trains import in_bursts
from spikeloom.toolbox import unit_vectors


class Arena:
    def __init__(self, move, duration_s, layout):
        self.rng = np.random.default_rng(0)
        self.animal, self.theta = move(self.rng, duration_s), Theta.wandering(self.rng, duration_s)
        self.fine = self.animal.at(np.arange(0.002, duration_s - 0.02, 0.004))
        self.layout = layout

    def train(self, rate_hz, phases_deg, kappa=3.0):
        return precessing_train(self.rng, self.theta, self.fine.times_s, rate_hz, phases_deg, kappa)

    def run(self, trains, **params):
        tracking = RawTracking(self.animal.times_s, np.column_stack([self.animal.x_cm, self.animal.y_cm]))
        lfp, config = signal(noisy(self.theta.wave(250))), {"rate-map": {"layout": self.layout}}
        return run("phase-precession", lfp, trains=trains, tracking=tracking, config=config, **params)


@pytest.fixture(scope="module")
def track():
    return Arena(shuttle, 400, "linear")


def test_planted_slopes_come_back_in_each_direction(track):
    x = track.fine.x_cm
    rightward = np.gradient(x) > 0
    past_cm = np.where(rightward, x - 70, 130 - x)
    rate_hz = 30 * np.exp(-0.5 * (past_cm / 10) ** 2)
    trains = {
        "both": track.train(rate_hz, 180 + np.where(rightward, -6, -10) * past_cm),
        "rising": track.train(rate_hz * rightward, 4 * past_cm),
        "sparse": track.train(rate_hz * rightward / 8, -6 * past_cm),
        "silent": [],
    }
    result = track.run(trains, min_spikes=200)
    fields = result.tables["fields"].set_index(["unit", "direction"])
    for direction, slope in (("forward", -6), ("backward", -10)):
        field = fields.loc["both", direction]
        assert field["slope_deg_cm"] == pytest.approx(slope, rel=0.05)
        assert angle_between(field["entry_phase_deg"] + field["slope_deg_per_field"] / 2, 180) < 15
        assert field["circular_linear_r"] < -0.6
        assert field["precesses"]
    assert result.row(unit="both")["n_fitted_fields"] == 2
    rising = result.row(unit="rising")
    assert rising["slope_deg_cm"] == pytest.approx(4, rel=0.08)
    assert (rising["p_precession"] < 0.01, rising["precesses"]) == (True, False)
    assert "Too few spikes" in result.row(unit="sparse")["reason"]
    assert "no place field" in result.row(unit="silent")["reason"]
    assert "at the bound" in track.run(trains, units="both", max_slope_deg=90).row(unit="both")["reason"]


@pytest.mark.slow
@pytest.mark.parametrize("kappa", [0.0, 1.5])
def test_bursty_place_cells_without_precession_hold_the_level(track, kappa):
    """Locked to theta or not, with skewed fields."""
    offset_cm = track.fine.x_cm - 100
    rate_hz = 8 * np.exp(-0.5 * (offset_cm / np.where(offset_cm < 0, 16, 6)) ** 2)
    trains = {str(n): in_bursts(track.rng, track.train(rate_hz, 180, kappa)) for n in range(100)}
    p_values = track.run(trains, n_shuffles=199).tables["fields"]["p_precession"].dropna()
    assert len(p_values) > 150
    assert 0.01 <= (p_values <= 0.05).mean() < 0.1


def test_a_planted_slope_comes_back_in_an_open_field():
    box = Arena(forage, 900, "open")
    offsets = np.column_stack([box.fine.x_cm - 45, box.fine.y_cm - 55])
    courses = unit_vectors(np.degrees(np.arctan2(np.gradient(box.fine.y_cm), np.gradient(box.fine.x_cm))))
    rate_hz = 20 * np.exp(-0.5 * np.sum(offsets**2, axis=1) / 10**2)
    trains = {"u": box.train(rate_hz, 200 - 7 * np.sum(offsets * courses, axis=1)), "locked": box.train(rate_hz, 200)}
    result = box.run(trains)
    row = result.row(unit="u")
    assert row["slope_deg_cm"] == pytest.approx(-7, rel=0.06)
    assert (row["precesses"], row["direction"]) == (True, "")
    assert abs(result.row(unit="locked")["slope_deg_cm"]) < 0.5
