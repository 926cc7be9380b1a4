import numpy as np
import pytest

import spikeloom
from spikeloom import Intervals, Recording, Trials, Unit
from spikeloom.simulate.trains import poisson_train, restless_train


def test_a_planted_response_comes_back():
    rng = np.random.default_rng(0)
    events_s = np.arange(1.0, 801, 2)
    lag_s = (np.arange(0, 802, 0.01) + 0.005 - 1) % 2
    units = {
        "excited": poisson_train(rng, 5 + 100 * (np.abs(lag_s - 0.035) < 0.005), 0.01),
        "inhibited": poisson_train(rng, 10 - 8.0 * (lag_s < 0.1), 0.01),
    }
    result = spikeloom.run(Recording(units=units, events={"tone": events_s}), "psth")
    excited, inhibited = result.row(unit="excited"), result.row(unit="inhibited")
    assert (excited["events"], excited["n_events"], excited["n_tested"]) == ("tone", 400, 400)
    assert excited["response_peak_s"] == pytest.approx(0.035)
    rates = [excited[f"{name}_hz"] for name in ("baseline_rate", "response_rate", "response_peak")]
    assert rates == pytest.approx([5, 15, 105], rel=0.15)
    assert inhibited["response_index"] == pytest.approx(-8 / 12, abs=0.08)
    assert result.table["responsive"].all()


def test_the_histogram_equals_a_loop_over_whole_windows():
    rng = np.random.default_rng(1)
    spikes, events = np.sort(rng.integers(0, 60_000, 3000)), np.sort(rng.integers(0, 60_000, 150))
    unit = Unit("u", 7000 + spikes / 1000, support=Intervals([7000, 7031], [7030, 7050]))
    recording = Recording(units=[unit], events={"e": 7000 + events / 1000}, support=Intervals(7000, 7060))
    result = spikeloom.run(recording, "psth", before_s=0.3)
    whole = events[((events >= 300) & (events <= 29_500)) | ((events >= 31_300) & (events <= 49_500))]
    counts = np.array([np.histogram(spikes - event + 0.5, np.arange(-300, 501, 10))[0] for event in whole])
    assert result.arrays["counts"].values[0].tolist() == counts.sum(axis=0).tolist()
    assert result.arrays["sem_hz"].values[0] == pytest.approx(counts.std(axis=0, ddof=1) / np.sqrt(len(whole)) * 100)
    assert np.bincount(result.arrays["raster_event"].at(unit="u")).tolist() == counts.sum(axis=1).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("pulses", [1, 10])
def test_the_test_holds_its_level_on_restless_cells(pulses):
    """Also for trains of pulses, whose windows overlap."""
    rng = np.random.default_rng(pulses)
    events_s = np.add.outer(np.arange(100, 200, 0.7), np.arange(pulses) * 0.01).ravel()
    units = {str(n): restless_train(rng, 250, 8) for n in range(300)}
    table = spikeloom.run(Recording(units=units, events={"e": events_s}), "psth", jobs=1).table
    assert 0.015 < table["responsive"].mean() < 0.08


def test_the_choice_of_events():
    units = {"u": np.arange(0, 50, 0.13)}
    two = Recording(units=units, events={"a": [5.0], "b": [7.0, 9.0]}, trials=Trials([1, 11, 21], [3, 13, 23]))
    with pytest.raises(spikeloom.UsageError, match="a, b"):
        spikeloom.run(two, "psth")
    row = spikeloom.run(two, "psth", events="trials").row(unit="u")
    assert row["n_events"] == 3
    assert np.isnan(row["p_response"])
    assert "needs 6 events" in row["reason"]
    assert "None of 1 events" in spikeloom.run(two, "psth", events="a", epoch=(4.9, 20)).row(unit="u")["reason"]
