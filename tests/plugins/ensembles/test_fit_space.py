import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import spikeloom
from helpers import cli, store
from spikeloom import Recording, SpikeloomError, Unit, UsageError
from spikeloom.plugins.ensembles._intervals import pooled
from spikeloom.simulate.ensembles import adjusted_rand, ensemble_recording

FAMILIES = {
    "normal": lambda rng, n: rng.normal(1, 0.2, n),
    "lognormal": lambda rng, n: rng.lognormal(0, 0.7, n),
    "gamma": lambda rng, n: rng.gamma(3, 0.3, n),
    "uniform": lambda rng, n: rng.uniform(0.2, 2, n),
    "bimodal_normal": lambda rng, n: np.where(rng.random(n) < 0.4, rng.normal(1, 0.22, n), rng.normal(3, 0.6, n)),
    "bimodal_gamma": lambda rng, n: np.where(rng.random(n) < 0.4, rng.gamma(3, 0.05, n), rng.gamma(6, 0.4, n)),
}


def tick_of(times_s):
    return pooled([spikeloom.Unit("a", times_s)])["isi"].resolution


def train(family, n=3000, seed=0):
    return np.cumsum(np.abs(FAMILIES[family](np.random.default_rng(seed), n)))


def run(units, **params):
    return spikeloom.run(Recording(units=units), "fit-space", **{"grouping": "units", **params})


def fitted(result, ensemble, model, measure="isi"):
    which = f"ensemble == {ensemble!r} and model == {model!r} and measure == {measure!r}"
    parameters = result.tables["parameters"].query(which).set_index("parameter")["value"]
    return parameters, result.tables["fits"].query(which).iloc[0]


@pytest.fixture(scope="module")
def six():
    return run({family: train(family) for family in FAMILIES})


def test_each_family_is_its_own_likeliest(six):
    assert six.table["isi_model"].tolist() == list(FAMILIES)
    assert six.table.filter(regex="^p_").sum(axis=1).tolist() == pytest.approx([2] * 6)
    assert len(six.table.filter(regex="^p_").columns) == 12


@pytest.mark.parametrize("source", ["gamma", "normal", "bimodal_gamma"])
def test_single_fits_agree_with_scipy(six, source):
    x = np.diff(train(source))
    (sd, _, median), (shape, _, scale) = stats.lognorm.fit(x, floc=0), stats.gamma.fit(x, floc=0)
    expected = {
        "normal": (stats.norm.fit(x), stats.norm(*stats.norm.fit(x))),
        "lognormal": ((np.log(median), sd), stats.lognorm(sd, 0, median)),
        "gamma": ((shape, scale), stats.gamma(shape, 0, scale)),
        "uniform": ((x.min(), x.max()), stats.uniform(x.min(), np.ptp(x) * (1 + 1e-12))),
    }
    for model, (values, distribution) in expected.items():
        parameters, fit = fitted(six, source, model)
        assert parameters.tolist() == pytest.approx(values, rel=1e-8)
        assert fit["log_likelihood"] == pytest.approx(distribution.logpdf(x).sum())
        assert fit["bic"] == pytest.approx(2 * np.log(len(x)) - 2 * fit["log_likelihood"])


@pytest.mark.parametrize(
    ("model", "planted", "density"),
    [
        ("bimodal_normal", [0.4, 1, 0.22, 3, 0.6], stats.norm.pdf),
        ("bimodal_gamma", [0.4, 3, 0.05, 6, 0.4], lambda x, shape, scale: stats.gamma.pdf(x, shape, scale=scale)),
    ],
)
def test_mixtures_reach_the_maximum(six, model, planted, density):
    x, (parameters, fit) = np.diff(train(model)), fitted(six, model, model)

    def cost(logs):
        weight, *rest = np.exp(logs)
        return -np.log(weight * density(x, *rest[:2]) + (1 - weight) * density(x, *rest[2:])).sum()

    assert parameters.tolist() == pytest.approx(planted, rel=0.12)
    assert fit["log_likelihood"] == pytest.approx(-cost(np.log(parameters)))
    assert fit["log_likelihood"] == pytest.approx(-optimize.minimize(cost, np.log(parameters)).fun, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("tick_s", "decimals"), [(0.1, 9), (1 / 6, 3), (0.25, 9)])
def test_mixtures_do_not_collapse_on_a_coarse_clock(tick_s, decimals):
    units = {name: 5000 + np.round(np.round(train(name, 800) / tick_s) * tick_s, decimals) for name in FAMILIES}
    result = run(units)
    assert tick_of(units["gamma"]) == pytest.approx(tick_s, rel=0.02)
    assert np.isfinite(result.tables["fits"].query("model != 'uniform'")["log_likelihood"]).all()
    for name, times_s in units.items():
        for measure, step in [("isi", tick_s), ("cv2", tick_s / np.median(np.diff(np.unique(times_s))))]:
            normal, gamma = (fitted(result, name, f"bimodal_{kind}", measure)[0] for kind in ("normal", "gamma"))
            sds = [*normal[["sd_1", "sd_2"]], *(gamma[f"shape_{n}"] ** 0.5 * gamma[f"scale_{n}"] for n in (1, 2))]
            assert min(sds) > 0.95 * min(step, fitted(result, name, "normal", measure)[0]["sd"] * 0.8)
    assert result.row(ensemble="normal")["isi_model"] in ("normal", "gamma")
    assert result.row(ensemble="bimodal_normal")["isi_model"].startswith("bimodal")


def test_regular_firing_with_pauses_is_no_clock():
    assert tick_of(np.cumsum(np.r_[np.random.default_rng(0).normal(0.1, 0.002, 500), 5, 12])) <= 1e-6


@pytest.mark.parametrize("origin_s", [0, 1.7e9])
def test_the_tick_is_the_clocks_and_not_the_microsecond_to_which_times_were_saved(origin_s):
    ticks = np.cumsum(np.random.default_rng(0).integers(64, 3000, 3000))
    assert tick_of(np.round(origin_s + ticks / 32_000, 6)) == pytest.approx(31.25e-6, rel=0.005)


@pytest.mark.slow
def test_a_poisson_train_has_a_uniform_cv2_and_aic_is_an_option():
    units = {"u": np.cumsum(np.random.default_rng(0).exponential(0.2, 2000))}
    row = run(units).row(ensemble="u")
    assert (row["cv2_model"], row["mean_cv2"]) == ("uniform", pytest.approx(1, abs=0.04))
    fits = run(units, criterion="aic").tables["fits"].query("measure == 'isi'")
    aic = 2 * np.array([2, 2, 2, 2, 5, 5]) - 2 * fits["log_likelihood"]
    weights = np.exp((aic.min() - aic) / 2)
    assert fits["probability"].tolist() == pytest.approx((weights / weights.sum()).tolist())


def test_intervals_are_pooled_within_units_and_epochs():
    units = {"a": train("normal", 200), "b": train("normal", 200, seed=1)}
    result = run(units, grouping={"both": ["a", "b"]}, epoch=[(0, 50), (100, 150)])
    runs = [np.diff(t[(t >= start) & (t < start + 50)]) for t in units.values() for start in (0, 100)]
    cv2 = np.concatenate([2 * np.abs(np.diff(run)) / (run[1:] + run[:-1]) for run in runs])
    row = result.row(ensemble="both")
    assert (row["n_intervals"], row["mean_cv2"]) == (sum(map(len, runs)), pytest.approx(cv2.mean()))


def test_groups_that_cannot_be_fitted_say_why():
    units = {"none": [], "one": [1.0], "clock": np.arange(100) * 0.1, "twice": np.repeat(train("gamma", 99), 2)}
    table = run(units).table
    assert [reason[:7] for reason in table["reason"]] == ["Too few", "Too few", "Its ISI", ""]
    assert table["p_isi_gamma"].isna().tolist() == [True, True, True, False]
    assert "No ensembles" in " ".join(
        run(ensemble_recording([], n_loners=9).units, grouping="ensembles").provenance.warnings
    )


def test_the_ways_to_give_groups(tmp_path):
    units = [Unit(str(n), train("gamma", 50, n), region="AB"[n > 1], group=f"t{n % 2}") for n in (1, 2, 3)]
    table = tmp_path / "groups.csv"

    def members(groups, **params):
        return run(units, grouping=groups, **params).tables["members"].groupby("ensemble")["unit"].sum().to_dict()

    assert members("regions") == members("A=1; B=[23]") == members({"A": 1, "B": [2, 3]}) == {"A": "1", "B": "23"}
    assert members("tetrodes") == {"t0": "2", "t1": "13"}
    table.write_text("Neuron;kind;side\n1;1.0;x\n2.0;;x\n3.00e+00;1;y\n")
    assert members(table, grouping_column="kind") == {"1": "13"}
    with pytest.raises(SpikeloomError, match=r"grouping_column.*kind, side"):
        members(table)
    assert "not in the recording: 9" in run(units, grouping="A=1,9").provenance.warnings[0]
    for wrong, message in [("ensemble", "is no file"), ("A=", "Cannot read"), ("A=7", "names no unit")]:
        with pytest.raises(UsageError, match=message):
            members(wrong)


def test_a_changed_table_of_groups_is_a_different_request(tmp_path):
    path, table = store(ensemble_recording([2, 2]), tmp_path / "a.nwb"), tmp_path / "groups.csv"
    table.write_text("unit,group\ne1u0,x\ne1u1,x\n")
    cli("run", path, "fit-space", "--set", f"grouping={table}")
    assert list(spikeloom.open(path).results) == ["fit-space"]
    table.write_text("unit,group\ne1u0,x\ne2u1,x\n")
    with pytest.raises(SpikeloomError, match="already holds a different fit-space"):
        spikeloom.run(path, "fit-space", grouping=table)
    assert spikeloom.open(path).result("fit-space").tables["members"]["unit"].tolist() == ["e1u0", "e1u1"]


def test_planted_types_come_back():
    planted = ["gamma", "uniform", "bimodal_normal", "gamma", "lognormal"]
    days = [
        Recording(name=f"day{day}", units={f"u{n}": train(one, 1500, 9 * day + n) for n, one in enumerate(planted)})
        for day in range(3)
    ]
    result = spikeloom.study(
        [*days, Recording(name="empty", units={"u": [1.0, 2.0]})], "ensemble-types", grouping="units"
    )
    assert adjusted_rand(result.table["type"][:15], [planted.index(family) for family in planted] * 3) == 1
    assert result.tables["types"].loc[0, ["n_ensembles", "n_sessions", "isi_model"]].tolist() == [6, 3, "gamma"]
    assert "Too few" in result.row(session="empty")["reason"]


def test_ensembles_of_one_kind_are_one_type():
    units = {f"u{n}": train("uniform", 1000, n) for n in range(8)}
    assert set(spikeloom.study([Recording(units=units)], "ensemble-types", grouping="units").table["type"]) == {1}


@pytest.mark.parametrize(("grouping", "n_rows"), [("ensembles", 0), ("units", 1)])
def test_too_few_ensembles_have_no_types(grouping, n_rows):
    result = spikeloom.study([Recording(units={"u": train("gamma", 50)})], "ensemble-types", grouping=grouping)
    assert result.table["type"].isna().tolist() == [True] * n_rows
    assert "at least 2 ensembles" in " ".join(result.provenance.warnings)


@pytest.mark.slow
def test_one_command_finds_types_and_every_figure_is_drawn(tmp_path):
    recordings = [ensemble_recording([6, 6]), ensemble_recording([5, 5], seed=1), ensemble_recording([], n_loners=6)]
    paths = [store(recording, tmp_path / f"{n}.nwb") for n, recording in enumerate(recordings)]
    cli("study", "ensemble-types", *paths, "-o", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "ensemble-types.csv")
    assert table[["session", "ensemble", "n_units"]].values.tolist() == [[0, 1, 6], [0, 2, 6], [1, 1, 5], [1, 2, 5]]
    assert spikeloom.open(paths[1]).result("ensemble-types").table["type"].tolist() == table["type"][2:].tolist()
    for number in (0, 2):
        cli("report", paths[number], "-o", tmp_path / f"{number}.html")
    for page, n_figures in [("out/ensemble-types.html", 4), ("0.html", 9), ("2.html", 3)]:
        text = (tmp_path / page).read_text("utf-8")
        assert (text.count("data:image/png"), "failed" in text) == (n_figures, False)
