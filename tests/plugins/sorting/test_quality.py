import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spikeloom
from helpers import store
from spikeloom import Intervals, Recording, SpikeGroup
from spikeloom.plugins.sorting._features import bhattacharyya, chi_square_similarity


def quality(*groups, **options):
    recording = Recording(groups=groups, units=[unit for group in groups for unit in group.units()])
    return spikeloom.run(recording, "cluster-quality", **options)


def test_overlap_and_similarity_have_their_closed_forms():
    narrow, wide = (np.zeros(1), np.eye(1)), (np.ones(1), 9 * np.eye(1))
    x = np.linspace(-30, 30, 20001)
    assert bhattacharyya(narrow, wide) == pytest.approx(
        np.trapezoid(np.sqrt(stats.norm.pdf(x) * stats.norm.pdf(x, 1, 3)), x)
    )
    even = np.linspace(0, 1, 9000)[:, None]
    assert chi_square_similarity(even, even) == pytest.approx(1)
    assert chi_square_similarity(even, even + 5) == pytest.approx(0)
    assert chi_square_similarity(even, even / 2) == pytest.approx(2 / 3, abs=0.01)


@pytest.mark.slow
def test_the_labs_features_give_the_separation_that_was_planted():
    rng = np.random.default_rng(0)
    clusters, times_s = rng.choice(3, 30_000, p=[0.2, 0.6, 0.2]), np.arange(30_000) * 0.01
    points = rng.standard_normal((30_000, 3)) + np.array([[0, 50, 0], [0, 0, 0], [4, 0, 0]])[clusters]
    group = SpikeGroup("t1", times_s, clusters=clusters, features=np.column_stack([points, np.ones(30_000)]))
    result = quality(group, dead_time_s=0)
    row, own, others = result.row(unit="t1c2"), points[clusters == 2], points[clusters != 2]
    assert row["bhattacharyya_coefficient"] == pytest.approx(np.exp(-16 / 8), rel=0.08)
    assert row["hellinger_distance"] == pytest.approx(np.sqrt(1 - np.exp(-2)), rel=0.01)
    offsets = others - own.mean(axis=0)
    squared = np.sort([offset @ np.linalg.solve(np.cov(own.T), offset) for offset in offsets[::8]])
    assert row["isolation_distance"] == pytest.approx(squared[len(own) // 8], rel=0.05)
    assert row["l_ratio"] == pytest.approx(3 * stats.ncx2.expect(lambda d: stats.chi2.sf(d, 3), (3, 16)), rel=0.1)
    assert (row["nearest_cluster"], row["reason"]) == ("t1c1", "It has features but no waveforms")
    assert row["drift_sd"] < 0.1
    assert "most of the spikes" in result.row(unit="t1c1")["reason"]
    pd.testing.assert_series_equal(
        quality(group, dead_time_s=0, units="t1c2").table.iloc[0], result.table.iloc[1], check_names=False
    )


def test_signal_to_noise_and_drift_of_waveforms_with_a_dead_wire():
    rng = np.random.default_rng(1)
    clusters, times_s = rng.choice([0, 1, 2], 4500), np.sort(rng.uniform(0, 450, 4500))
    heights = np.array([[30, 30, 0], [-100, -20, 0], [20, 200, 0]])[clusters].astype(float)
    heights[clusters == 2] *= 1 + 0.3 * (times_s[clusters == 2, None] / 450 - 0.5)
    waveforms = heights[:, :, None] * np.exp(-((np.arange(32) - 8.0) ** 2) / 8)
    waveforms[:, :2] += rng.normal(0, 5, (4500, 2, 32))
    steady, drifting = quality(SpikeGroup("t1", times_s, clusters=clusters, waveforms=waveforms)).table.itertuples()
    assert (steady.signal_to_noise, steady.height_change) == pytest.approx((20, 0), abs=0.02, rel=0.03)
    assert drifting.height_change == pytest.approx(0.2, abs=0.02)
    assert steady.drift_sd < 0.3 < 3 < drifting.drift_sd
    assert (steady.l_ratio < 1e-6, steady.isolation_distance > 100, steady.reason) == (True, True, "")


@pytest.mark.parametrize("share", [0, 0.1, 0.3])
def test_contamination_recovers_the_share_of_foreign_spikes(share):
    rng = np.random.default_rng(2)
    own_s = np.cumsum(0.002 + rng.exponential(0.1, 200_000))
    times_s = np.sort(np.r_[own_s, rng.uniform(0, own_s[-1], round(len(own_s) * share / (1 - share)))])
    times_s = times_s[np.diff(times_s, prepend=-1) > 0.001]
    row = quality(SpikeGroup("t1", times_s, clusters=np.ones(len(times_s)))).row(unit="t1c1")
    assert row["refractory_contamination"] == pytest.approx(share, abs=0.025)
    assert row["refractory_contamination"] < row["max_refractory_contamination"] < share + 0.05


@pytest.mark.parametrize("origin_s", [0, 1.7e9])
def test_spikes_exactly_a_refractory_period_apart_are_no_violation(origin_s):
    firsts_ms = np.cumsum(np.random.default_rng(0).integers(50, 500, 1000))
    times_s = origin_s + np.sort(np.r_[firsts_ms, firsts_ms + 2]) / 1000
    recording = Recording(units={"a": times_s}, support=Intervals(origin_s, origin_s + 600))
    assert spikeloom.run(recording, "cluster-quality", refractory_s=0.002).table["refractory_contamination"][0] == 0


def test_gaps_count_for_neither_presence_nor_violations_and_sparse_units_have_reasons():
    times_s = np.r_[np.linspace(1, 59, 50), 119.9995, 120.0005]
    recording = Recording(units={"a": times_s, "b": [5.0], "c": []}, support=Intervals([0, 120, 900], [120, 180, 960]))
    table = spikeloom.run(recording, "cluster-quality").table
    assert table["presence_ratio"].tolist() == [0.75, 0.25, 0]
    assert table["refractory_contamination"][0] == 0
    assert [reason[:14] for reason in table["reason"]] == ["It has no wave", "Too few spikes", "Too few spikes"]


def test_agreement_counts_shared_spikes(tmp_path):
    group = SpikeGroup("t1", np.arange(10.0), clusters=[1, 1, 1, 1, 2, 2, 0, 0, 0, 3])
    path = store(Recording(groups=[group], units=group.units()), tmp_path / "a.nwb")
    (tmp_path / "a_1.cut").write_text("Exact_cut_for: a spikes: 10\n4 4 4 5 4 5 5 4 0 0")
    spikeloom.run(path, "import-sorting", cuts=[tmp_path / "a_1.cut"])
    table = spikeloom.run(path, "cluster-quality", compare_with="import-sorting").table
    shares = table[["partner", "agreement", "share_in_partner", "share_of_partner"]].values.tolist()
    assert shares == [["t1c4", 3 / 6, 3 / 4, 3 / 5], ["t1c5", 1 / 4, 1 / 2, 1 / 3], ["", 0, 0, 0]]
    with pytest.raises(spikeloom.UsageError, match="no units called 'sort'"):
        spikeloom.run(path, "cluster-quality", compare_with="sort", force=True)
