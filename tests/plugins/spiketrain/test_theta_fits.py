import numpy as np
import pytest

import spikeloom
from helpers import real
from spikeloom import Intervals, Recording
from spikeloom.simulate.trains import in_bursts, restless_train, rhythmic_train


def table(analysis, trains, **params):
    return spikeloom.run(Recording(units=trains), analysis, jobs=1, **params).table.set_index("unit")


@pytest.mark.parametrize(("frequency_hz", "depth"), [(4.6, 0.9), (8.3, 0.6), (12.5, 1.0)])
def test_planted_frequency_and_depth_come_back(frequency_hz, depth):
    train = rhythmic_train(np.random.default_rng(0), 1500, 30, frequency_hz, depth)
    row = table("theta-index", {"u": train}).loc["u"]
    assert row["theta_frequency_hz"] == pytest.approx(frequency_hz, abs=0.1)
    assert row["theta_index"] == pytest.approx(depth**2 / 2, rel=0.12)
    assert row["oscillation_r2"] > 0.8
    assert row["adjusted_r2"] == pytest.approx(row["fit_r"] ** 2, abs=0.01)


def test_bursts_and_short_trials_leave_the_rhythm_as_it_is():
    rng = np.random.default_rng(1)
    train = in_bursts(rng, rhythmic_train(rng, 1500, 8, 7.5, 0.9), 1.5)
    row = table("theta-index", {"u": train}, epoch=Intervals(np.arange(1500), np.arange(1500) + 0.7)).loc["u"]
    assert row["theta_frequency_hz"] == pytest.approx(7.5, abs=0.15)
    assert row["theta_index"] == pytest.approx(0.405, rel=0.15)
    assert (
        "as long as max_lag_s"
        in table("theta-index", {"u": train}, min_pairs=1, min_spikes=1, epoch=(0, 0.34))["reason"]["u"]
    )


def test_a_tall_burst_peak_does_not_hide_a_slow_rhythm():
    rng = np.random.default_rng(5)
    found = table("theta-index", {str(n): in_bursts(rng, rhythmic_train(rng, 900, 4, 6, 0.8), 1.5) for n in range(4)})
    assert found["theta_frequency_hz"].tolist() == pytest.approx([6] * 4, abs=0.3)


def test_cells_without_a_rhythm_are_told_by_the_fit():
    rng = np.random.default_rng(2)
    found = table("theta-index", {str(n): restless_train(rng, 600) for n in range(8)})
    assert found["oscillation_r2"].max() < 0.3
    assert found["theta_index"].median() < 0.15


def test_a_frequency_outside_the_band_is_marked():
    train = rhythmic_train(np.random.default_rng(3), 300, 15, 10.5, 1)
    assert "frequency" in table("theta-index", {"u": train}, theta_hz=(6, 10))["at_bounds"]["u"]


@pytest.mark.slow
def test_planted_skipping_comes_back():
    rng = np.random.default_rng(4)
    planted = {"skips": (8.4, 0.55, 0.45), "plain": (8.4, 0.8, 0), "slow": (5.8, 0.8, 0), "delta": (6, 0, 0.9)}
    found = table("theta-skipping", {name: rhythmic_train(rng, 900, 20, *truth) for name, truth in planted.items()})
    fast, slow = 0.55**2 / 2, 0.45**2 / 2
    row = found.loc["skips"]
    assert row["skipping_index"] == pytest.approx(2 * slow / (1 + fast + slow), abs=0.02)
    assert row["jump_factor"] == pytest.approx(slow / (fast + slow), abs=0.04)
    assert (row["fast_frequency_hz"], row["frequency_ratio"]) == pytest.approx((8.4, 2), abs=0.07)
    assert found["skipping_index"][["plain", "slow"]].abs().max() < 0.03
    assert np.isnan(found["skipping_index"]["delta"])
    assert "no theta peaks" in found["reason"]["delta"]


@pytest.mark.slow
def test_real_theta_cells_oscillate_near_the_lfp(tmp_path):
    path = spikeloom.convert(real("axona/hayman-m851"), tmp_path / "a.nwb", timezone="UTC")
    row = spikeloom.run(path, "theta-index", units="t3c6").row(unit="t3c6")
    assert row["theta_index"] > 0.8
    assert 7.5 < row["theta_frequency_hz"] < 9
