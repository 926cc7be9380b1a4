import numpy as np
import pytest

import spikeloom
from helpers import real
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
    assert result.table["responsive"].all() and result.table["sign"].tolist() == [1, -1]
    assert result.table["latency_s"].tolist() == pytest.approx([0.03, 0], abs=0.004)
    assert result.table["duration_s"].tolist() == pytest.approx([0.01, 0.1], abs=0.006)
    assert result.table["change_hz"].tolist() == pytest.approx([100, -8], rel=0.2)


def test_the_first_response_is_reported_though_a_rebound_is_stronger_and_pulses_repeat():
    rng = np.random.default_rng(0)
    lag_s = (np.arange(0, 300, 0.001) + 0.0005) % 0.2
    rate_hz = np.select([lag_s < 0.008, lag_s < 0.03, lag_s < 0.05], [10, 0, 60], 10)
    recording = Recording(units={"u": poisson_train(rng, rate_hz, 0.001)}, events={"e": np.arange(0, 300, 0.2)})
    row = spikeloom.run(recording, "psth").row(unit="u")
    assert (row["sign"], row["latency_s"], row["duration_s"]) == pytest.approx((-1, 0.008, 0.022), abs=0.0015)


@pytest.mark.slow
def test_every_unit_of_a_real_session_falls_silent_after_the_light():
    table = spikeloom.run(spikeloom.open(real("axona/hayman-m851")), "psth", n_shuffles=99).table
    firing = table[table["baseline_rate_hz"] > 0]
    assert firing["sign"].tolist() == [-1] * 8 and firing["latency_s"].between(0.002, 0.008).all()


@pytest.mark.parametrize("response_s", [None, (0, 0.1)])
def test_blanked_pulses_lower_the_observed_time_and_make_no_response(response_s):
    starts_s = np.arange(5.0, 300, 3)
    pulses_s = np.add.outer(starts_s, np.arange(0, 1, 0.025)).ravel()
    support = Intervals(0, 305).subtract(Intervals(pulses_s, pulses_s + 0.01))
    units = {str(n): np.random.default_rng(n).uniform(0, 305, 30_500) for n in range(4)}
    recording = Recording(units=units, trials=Trials(starts_s, starts_s + 1), support=support)
    result = spikeloom.run(recording, "psth", events="trials", bin_s=0.1, response_s=response_s, n_shuffles=99)
    assert result.table["n_events"].tolist() == [len(starts_s)] * 4
    assert result.arrays["rate_hz"].values.mean(axis=0) == pytest.approx(100, rel=0.06)
    assert result.table["p_response"].min() > 0.01
    assert result.arrays["sem_hz"].values[:, 5:].mean() == pytest.approx(np.sqrt(100 / 0.06 / len(starts_s)), rel=0.06)


def test_a_coarse_clock_makes_no_response_and_is_named():
    units = {str(n): np.unique(np.random.default_rng(n).integers(0, 50_000, 8000)) * 0.004 for n in range(4)}
    result = spikeloom.run(Recording(units=units, events={"e": np.arange(1.0, 199)}), "psth", n_shuffles=99)
    assert result.table["p_response"].median() > 0.1
    assert "Use bin_s=0.012" in result.provenance.warnings[0]


def test_the_histogram_equals_a_loop_over_whole_windows():
    rng = np.random.default_rng(1)
    spikes, events = np.sort(rng.integers(0, 60_000, 3000)), np.sort(rng.integers(0, 60_000, 150))
    unit = Unit("u", 7000 + spikes / 1000, support=Intervals([7000, 7031], [7030, 7050]))
    recording = Recording(units=[unit], events={"e": 7000 + events / 1000}, support=Intervals(7000, 7060))
    result = spikeloom.run(recording, "psth", before_s=0.3, max_gap_s=0.5)
    whole = events[((events >= 300) & (events <= 29_500)) | ((events >= 31_300) & (events <= 49_500))]
    counts = np.array([np.histogram(spikes - event + 0.5, np.arange(-300, 501, 10))[0] for event in whole])
    assert result.arrays["counts"].values[0].tolist() == counts.sum(axis=0).tolist()
    assert result.arrays["sem_hz"].values[0] == pytest.approx(counts.std(axis=0, ddof=1) / np.sqrt(len(whole)) * 100)
    assert np.bincount(result.arrays["raster_event"].at(unit="u")).tolist() == counts.sum(axis=1).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("pulses", "response_s"), [(1, None), (10, (0, 0.1))])
def test_the_test_holds_its_level_on_restless_cells(pulses, response_s):
    """Also for trains of pulses, whose windows overlap."""
    rng = np.random.default_rng(pulses)
    events_s = np.add.outer(np.arange(100, 200, 0.7), np.arange(pulses) * 0.01).ravel()
    units = {str(n): restless_train(rng, 250, 8) for n in range(300)}
    table = spikeloom.run(
        Recording(units=units, events={"e": events_s}), "psth", response_s=response_s, n_shuffles=39
    ).table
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
