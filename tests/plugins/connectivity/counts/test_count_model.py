from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spikeloom
from helpers import cli, real, store
from spikeloom import Intervals, Recording, Trials, Unit, UsageError
from spikeloom.simulate.counts import CountProcess, count_recording

QUICK = {"models": "glar", "families": "poisson"}
CELLS = {
    **{f"a{number}": CountProcess(0.3, beta=[0.3], region="CA3") for number in range(5)},
    "lone": CountProcess(0.6, region="CA1"),
    "bursty": CountProcess(0.8, beta=[0.3], size=1.5, region="CA1"),
    "driven": CountProcess(0.2, beta=[0.3, 0.3], inputs={"a1": 0.4, "a3": -0.4}, region="CA1"),
    "silent": CountProcess(-40, region="CA1"),
}


def run(recording, **params):
    return spikeloom.run(recording, "count-model", **params)


def with_units(recording, units):
    return Recording(units=units, trials=recording.trials, support=recording.support)


@pytest.fixture(scope="module")
def recording():
    return count_recording(CELLS)


@pytest.fixture(scope="module")
def result(recording):
    return run(recording, targets="CA1")


@pytest.mark.slow
def test_a_driven_unit_gives_back_its_model(result):
    row = result.row(unit="driven")
    assert (row["model"], row["family"], row["scope"], row["p_bins"]) == ("glar", "poisson", "between", 2)
    assert row["test_mse"] < 0.9 * row["history_mse"] < 0.81 * row["constant_mse"]
    chosen = "model == 'glar' and family == 'poisson' and scope == 'between'"
    inputs = result.tables["predictors"].query(f"target == 'driven' and {chosen}").set_index("source")
    own = result.tables["coefficients"].query(f"unit == 'driven' and {chosen}").set_index("term")
    found = pd.concat([own, inputs])
    truth = pd.Series({"intercept": 0.2, "beta_1": 0.3, "beta_2": 0.3, "trial": 0, "a1": 0.4, "a3": -0.4})
    assert set(found.index) == set(truth.index) and inputs["is_best"].all()
    assert ((found["coefficient"] - truth[found.index]).abs() < 3 * found["standard_error"]).all()
    assert len(result.tables["fits"].query("unit == 'driven'")) == 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "orders", "process"),
    [
        ("ingarch", (1, 1), CountProcess(0.1, beta=[0.4], alpha=[0.5])),
        ("glarma", (2, 0), CountProcess(1.2, phi=[0.1, 0.15])),
        ("glarma", (0, 1), CountProcess(2, theta=[0.25])),
    ],
)
def test_orders_come_back(model, orders, process):
    recording = count_recording({f"u{number}": process for number in range(8)}, n_bins=100)
    table = run(recording, models=model, families="poisson", max_predictors=0).table
    assert list(zip(table["p_bins"], table["q_bins"], strict=True)).count(orders) >= 6


@pytest.mark.slow
def test_units_without_inputs_do_no_better_than_their_baseline():
    table = run(count_recording({f"u{n}": CountProcess(0.3, beta=[0.3]) for n in range(30)}), **QUICK).table
    assert (table["n_predictors"] > 0).sum() <= 4
    assert (table["test_mse"] / table["history_mse"]).min() > 0.995
    assert set(table["scope"]) == {"all"}


@pytest.mark.slow
def test_overdispersion_bends_only_the_poisson_pit(result):
    poisson, wider = result.arrays["pit"].at(unit="bursty")
    assert min(poisson[0], poisson[-1]) > 1.5 and poisson[5] < 0.8
    assert wider == pytest.approx(1, abs=0.13)
    assert result.arrays["pit"].at(unit="lone") == pytest.approx(1, abs=0.13)
    row = result.row(unit="bursty")
    assert (row["family"], row["dispersion"]) == ("negative_binomial", pytest.approx(1 / 1.5, rel=0.15))


@pytest.mark.slow
def test_the_checks_of_a_right_model_are_quiet(result):
    for name in ("quantile_residuals", "pearson_residuals"):
        values = result.arrays[name].at(unit="driven")
        assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=0.05)
    assert np.abs(result.arrays["residual_acf"].at(unit="driven")).max() < 0.07
    assert np.abs(result.arrays["marginal_calibration"].at(unit="driven")).max() < 0.02


@pytest.mark.slow
def test_errors_and_correlations_follow_from_the_stored_counts(result):
    counts, row = result.arrays["counts"], result.row(unit="driven")
    y, in_test = counts.at(unit="driven").astype(float), result.arrays["in_test"].at(unit="driven")
    mse = np.mean((y - result.arrays["predicted_counts"].at(unit="driven"))[in_test] ** 2)
    assert np.flatnonzero(in_test).tolist() == list(range(37 * 62, 46 * 62))
    assert (row["test_mse"], row["test_nmse"]) == pytest.approx((mse, mse / y[in_test].var()))
    assert row["constant_mse"] == pytest.approx(np.mean((y[in_test] - y[~in_test].mean()) ** 2))
    earlier, later = counts.at(unit="a1").reshape(46, 62)[:, :-2], y.reshape(46, 62)[:, 2:]
    expected = np.corrcoef(earlier.ravel(), later.ravel())[0, 1]
    assert result.arrays["correlation"].at(source="a1", target="driven", lag_s=1) == pytest.approx(expected)


@pytest.mark.slow
def test_units_that_are_not_modelled_say_why(result):
    assert "Too few spikes in the training trials: 0" in result.row(unit="silent")["reason"]
    assert np.isnan(result.row(unit="silent")["test_nmse"])
    assert result.row(unit="a0")["reason"] == "Not among the targets"


@pytest.mark.slow
def test_the_test_trials_shape_nothing_and_each_trial_restarts(recording):
    """Extra spikes in the last bin of a test trial move no choice, no coefficient and no other bin's prediction."""
    extra_s = np.full(40, recording.trials.stops_s[-3] - 0.1)
    changed = with_units(recording, [replace(unit, times_s=np.r_[unit.times_s, extra_s]) for unit in recording.units])
    options = {"targets": "driven", "families": "poisson", "predictor_lag_bins": 1}
    before, after = run(recording, **options), run(changed, **options)
    for table in ("coefficients", "predictors"):
        pd.testing.assert_frame_equal(before.tables[table], after.tables[table])
    np.testing.assert_array_equal(*(one.arrays["predicted_counts"].values for one in (before, after)))
    assert after.row(unit="driven")["test_mse"] > before.row(unit="driven")["test_mse"] + 1


@pytest.mark.parametrize("options", [{}, {"rank_by": "coefficient", "predictor_scale": "counts"}])
def test_lagged_predictors_give_the_direction(options):
    cells = {"a": CountProcess(0.8), "b": CountProcess(0, inputs={"a": 0.5}, input_lag=2), "c": CountProcess(0.5)}
    found = run(count_recording(cells), predictor_lag_bins=[1, 2], **options, **QUICK).tables["predictors"]
    assert found[["source", "target", "lag_s"]].values.tolist() == [["a", "b", 1.0]]


def test_a_single_term_at_lag_q():
    recording = count_recording({"u": CountProcess(1.5, theta=[0, 0.2])})
    found = run(recording, models="glarma", families="poisson", q_terms="last", trial_covariate=False)
    assert found.tables["coefficients"]["term"].tolist() == ["intercept", "theta_2"]


def test_blocks_stand_in_for_trials_and_respect_gaps_and_short_units():
    rng = np.random.default_rng(0)
    shared_s = 5000 + np.sort(rng.uniform(0, 600, 1500))
    short = Unit("short", shared_s[::2], support=Intervals(5000, 5500.2), group="t1")
    units = [Unit("long", shared_s, group="t2"), short, Unit("one", [5001.0], group="t2")]
    recording = Recording(units=units, support=Intervals(5000, 5600))
    result = run(recording, epoch=[(5000, 5100.3), (5200, 5600)], region_by="group", **QUICK)
    starts_s, counts = result.arrays["counts"].axes["time_s"], result.arrays["counts"].values
    assert starts_s.tolist() == [*np.arange(5000, 5100, 0.5), *np.arange(5200, 5600, 0.5)]
    assert counts[0].tolist() == [np.sum((shared_s >= start) & (shared_s < start + 0.5)) for start in starts_s]
    assert np.isnan(counts[1]).tolist() == (starts_s >= 5500).tolist()
    assert result.arrays["trial"].values.max() == 20
    assert result.table["predictors"].tolist() == ["short", "long", ""]
    assert result.table["scope"].tolist() == ["between", "between", ""]


def test_too_little_time_and_impossible_requests(recording):
    assert "Too little to train on" in run(recording, epoch=(0, 25), **QUICK).row(unit="lone")["reason"]
    assert "as long as bin_s" in run(recording, bin_s=100).row(unit="lone")["reason"]
    few = Recording(units=recording.units, trials=Trials([0, 800], [700, 1600]))
    assert "cut in blocks" in run(few, targets="lone", **QUICK).provenance.warnings[0]
    with pytest.raises(UsageError, match="Raise bin_s"):
        run(recording, bin_s=1e-9)
    with pytest.raises(UsageError, match="'CA2', which is no unit or region"):
        run(recording, targets="CA2")


@pytest.mark.slow
def test_the_command_stores_and_draws_it_whatever_the_threads(recording, result, tmp_path):
    path = store(recording, tmp_path / "a.nwb")
    cli("run", path, "count-model", "--set", "targets=driven,sil*", "--jobs", 2)
    stored = spikeloom.open(path).result("count-model")
    assert stored.row(unit="driven") == result.row(unit="driven")
    cli("report", path, "-o", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count("data:image/png") >= 10 and "failed" not in page


@pytest.mark.slow
def test_real_shanks_as_regions(tmp_path):
    path = spikeloom.convert(real("neuroscope/hc3-ec013.626"), tmp_path / "a.nwb")
    result = run(path, region_by="group", targets="t7c*", models="ingarch")
    fits = result.tables["fits"]
    assert set(fits["scope"]) == {"within", "between"} and fits["converged"].all()
    assert (fits["test_mse"] / fits["constant_mse"]).median() < 0.95


def test_spikes_on_the_edges_of_bins_are_counted_alike_on_unix_times():
    origin_s, rng = 1_700_000_000.123, np.random.default_rng(0)
    ticks = {name: rng.integers(0, 4000, 600) for name in "ab"}
    units = {name: origin_s + own / 100 for name, own in ticks.items()}
    result = run(Recording(units=units, support=Intervals(origin_s, origin_s + 40)), bin_s=0.1, targets="a", **QUICK)
    assert result.arrays["counts"].at(unit="a").tolist() == np.bincount(ticks["a"] // 10, minlength=400).tolist()
