import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import real
from spikeloom import SpikeloomWarning, UsageError
from spikeloom.plugins.connectivity import fit_count_series
from spikeloom.plugins.connectivity._counts.inference import is_stationary
from spikeloom.plugins.connectivity._counts.likelihood import Likelihood
from spikeloom.plugins.connectivity._counts.model import Estimate, Model, Series, ages
from spikeloom.simulate.counts import CountProcess

ETA = np.array([0.15, -0.1])
PLANTED = {
    "glar": (2, 0, {"intercept": 0.2, "beta": [0.35, 0.2]}),
    "ingarch": (1, 1, {"intercept": 0.1, "beta": [0.35], "alpha": [0.4]}),
    "glarma": (1, [2], {"intercept": 0.8, "phi": [0.2], "theta": [0, 0.1]}),
}


def planted(model, size=np.inf, n_series=1, n_bins=400):
    rng = np.random.default_rng(0)
    x = rng.poisson(2, (n_series, n_bins, 2))
    return CountProcess(**PLANTED[model][2], size=size).draw(x @ ETA, rng), x


def plain_log_likelihood(y, x, model, values, size, restarts=(0,)):
    """The equations for lags (1, 3) and (2,), written out."""
    total = 0.0
    for counts, rows in zip(np.split(y, restarts[1:]), np.split(x, restarts[1:]), strict=True):
        nu, z, e, past = (np.zeros(len(counts) + 3) for _ in range(4))
        for t, (count, row) in enumerate(zip(counts, rows, strict=True), 3):
            if model == "ingarch":
                nu[t] = values @ np.r_[1, past[t - 1], past[t - 3], nu[t - 2], row]
            else:
                z[t] = values[3:] @ [z[t - 1] + e[t - 1], z[t - 3] + e[t - 3], e[t - 2]]
                nu[t] = values[:3] @ np.r_[1, row] + z[t]
            mu = np.exp(nu[t])
            past[t], e[t] = np.log1p(count), (count - mu) / np.sqrt(mu + mu**2 / size)
        mu = np.exp(nu[3:])
        total += (stats.nbinom(size, size / (size + mu)) if size < np.inf else stats.poisson(mu)).logpmf(counts).sum()
    return total


@pytest.fixture(scope="module")
def oracle():
    return pd.read_csv(real("../oracles/counts.csv")), json.loads(real("../oracles/counts.expected.json").read_text())


@pytest.mark.parametrize(
    ("case", "arguments", "options"),
    [
        ("glar_p2", ("glar", 2), {}),
        ("ingarch_p1_q1", ("ingarch", 1, 1), {}),
        ("ingarch_p2_q3", ("ingarch", 2, 3), {}),
        ("glarma_ar1", ("glarma", 1), {}),
        ("glarma_ar1_ma2", ("glarma", 1, [2]), {"like_r_glarma": True}),
    ],
)
def test_it_agrees_with_r(oracle, case, arguments, options):
    data, expected = oracle[0], oracle[1][case]
    fit = fit_count_series(data["y"], data.drop(columns="y"), *arguments, **options)
    assert fit.names[1:] == tuple(expected["coefficients"])[1:]
    assert fit.coefficients == pytest.approx(list(expected["coefficients"].values()), abs=1e-5)
    assert fit.standard_errors == pytest.approx(list(expected["standard_errors"].values()), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(expected["poisson_log_likelihood"], abs=1e-6)
    assert (fit.converged, fit.stationary, fit.reason) == (True, True, "")
    if "negative_binomial_size" in expected:
        wider = fit_count_series(data["y"], data.drop(columns="y"), *arguments, family="negative_binomial")
        assert wider.negative_binomial_size == pytest.approx(expected["negative_binomial_size"], rel=1e-5)
        assert wider.coefficients == pytest.approx(fit.coefficients)


def test_the_maximum_lies_above_where_r_glarma_stops(oracle):
    fit = fit_count_series(oracle[0]["y"], oracle[0].drop(columns="y"), "glarma", 1, [2])
    assert fit.log_likelihood > oracle[1]["glarma_ar1_ma2"]["poisson_log_likelihood"] + 0.1


@pytest.mark.parametrize(("model", "size"), [("ingarch", np.inf), ("glarma", np.inf), ("glarma", 3)])
def test_the_answer_is_the_peak_of_the_written_out_likelihood(model, size):
    (y,), (x,) = planted(model, size)
    family = "poisson" if np.isinf(size) else "negative_binomial"
    fit = fit_count_series(y, x, model, [1, 3], [2], family, trials=np.arange(400) // 150)

    def at(values, size=fit.negative_binomial_size):
        return plain_log_likelihood(y, x, model, values, size, (0, 150, 300))

    assert at(fit.coefficients) == pytest.approx(fit.log_likelihood, abs=1e-8)
    for nudge in np.r_[np.eye(6), -np.eye(6)] * 1e-4:
        assert at(fit.coefficients + nudge) < fit.log_likelihood
    if size < np.inf:
        assert max(at(fit.coefficients, fit.negative_binomial_size * k) for k in (0.999, 1.001)) < fit.log_likelihood


@pytest.mark.parametrize(("kind", "dispersion"), [("ingarch", 0.0), ("glarma", 0.0), ("glarma", 0.4)])
def test_the_derivatives_are_those_of_finite_differences(kind, dispersion):
    (y,), (x,) = planted(kind, 3, n_bins=90)
    model = Model(kind, (1, 2), (1, 3), (0, 1))
    series = Series(y.astype(float), ages(np.arange(90) % 40 == 0), x.T - 2.0, 1.0, 1.0, 0.9, ridge=2.0)
    likelihood = Likelihood(series, model)

    def point(vector):
        return likelihood.at(vector[:7], dispersion and dispersion * float(np.exp(vector[7])))

    centre = np.random.default_rng(0).normal(0, 0.1, 7 + bool(dispersion))
    pairs = [(point(centre + step), point(centre - step)) for step in 1e-5 * np.eye(len(centre))]
    gradient, information = likelihood.derivatives(point(centre))
    assert gradient == pytest.approx([(up.objective - down.objective) / 2e-5 for up, down in pairs], rel=1e-5)
    slopes = [(likelihood.derivatives(down).gradient - likelihood.derivatives(up).gradient) for up, down in pairs]
    assert information == pytest.approx(np.array(slopes) / 2e-5, rel=1e-5, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("model", PLANTED)
@pytest.mark.parametrize(("family", "size"), [("poisson", np.inf), ("negative_binomial", 3)])
def test_intervals_cover_the_planted_coefficients(model, family, size):
    p, q, process = PLANTED[model]
    truth = [process["intercept"], *process.get("beta", ()), *process.get("alpha", ()), *ETA]
    truth += [0.2, 0.1] * (model == "glarma")
    fits = [fit_count_series(y, x, model, p, q, family) for y, x in zip(*planted(model, size, 100, 800), strict=True)]
    errors = np.array([(fit.coefficients - truth) / fit.standard_errors for fit in fits])
    assert 0.91 < np.mean(np.abs(errors) < 1.96) < 0.98
    assert errors.std(axis=0) == pytest.approx(1, abs=0.25)
    assert np.median([fit.negative_binomial_size for fit in fits]) == pytest.approx(size, rel=0.1)


@pytest.mark.parametrize("model", ["glar", "glarma"])
def test_counts_that_vary_less_than_poisson_get_an_infinite_size(model):
    y = np.random.default_rng(0).binomial(4, 0.5, 500)
    fit = fit_count_series(y, None, model, 1, family="Negative binomial")
    assert (fit.negative_binomial_size, fit.converged) == (np.inf, True)
    assert fit.log_likelihood == pytest.approx(fit_count_series(y, None, model, 1).log_likelihood)


def test_the_form_and_scale_of_covariates_do_not_matter():
    (y,), (x,) = planted("ingarch")
    plain = fit_count_series(y, x[:, :1], "ingarch", 1, 1)
    for counts, column in [(y.tolist(), x[:, 0].tolist()), (pd.DataFrame(y), pd.Series(x[:, 0], dtype="Int64"))]:
        assert fit_count_series(counts, column, "INGARCH", [1], np.int64(1)).coefficients == pytest.approx(
            plain.coefficients
        )
    for scale in (1e-200, 1e200):
        moved = fit_count_series(y, (x[:, 0] + 1e6) * scale, "ingarch", 1, 1)
        assert moved.coefficients[3] * scale == pytest.approx(plain.coefficients[3])
        assert moved.standard_errors[3] * scale == pytest.approx(plain.standard_errors[3])


def test_redundant_covariates_are_nan_and_change_nothing_else():
    (y,), (x,) = planted("glar")
    table = pd.DataFrame({"ones": 1, "a": x[:, 0], "twin": x[:, 0], "b": x[:, 1], "sum": x.sum(axis=1), "silent": 0})
    with pytest.warns(SpikeloomWarning, match="Left out.*ones, twin, sum, silent"):
        fit = fit_count_series(y, table, "glar", 1)
    assert np.isnan(fit.coefficients).tolist() == [False, False, True, False, True, False, True, True]
    assert fit.coefficients[[0, 1, 3, 5]] == pytest.approx(fit_count_series(y, x, "glar", 1).coefficients)


def test_fits_that_cannot_be_trusted_say_so():
    (y,), _ = planted("glar")
    with pytest.warns(SpikeloomWarning, match="Every count is 0"):
        silent = fit_count_series(0 * y, None, "glarma", 1, 1)
    assert np.isnan([*silent.coefficients, silent.log_likelihood]).all() and not silent.converged
    with pytest.warns(SpikeloomWarning, match="did not converge"):
        assert not fit_count_series(y, y == 0, "glar", 1).converged
    with pytest.warns(SpikeloomWarning, match="not stationary"):
        growing = fit_count_series(np.round(np.exp(1.1 ** np.arange(28))), None, "glar", 1)
    assert (growing.converged, growing.stationary) == (True, False)


@given(st.lists(st.floats(-2, 2).map(lambda weight: round(weight, 2) + 0.001), min_size=1, max_size=4))
def test_stationarity_is_that_of_the_roots(weights):
    estimate = Estimate(Model("glarma", tuple(range(1, len(weights) + 1))), np.r_[0, weights])
    assert is_stationary(estimate) == (np.abs(np.roots(np.r_[1, -np.array(weights)])).max() < 1)


@pytest.mark.slow
@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 2, 7, 300, 10**9]), min_size=8, max_size=30),
    st.sampled_from([("glar", 2, 0), ("ingarch", 1, 1), ("ingarch", 0, 1), ("glarma", 1, 1), ("glarma", 0, 2)]),
    st.sampled_from(["poisson", "negative_binomial"]),
)
def test_any_counts_get_an_answer_or_a_reason(y, model, family):
    fit = fit_count_series(y, np.arange(len(y)) % 3, *model, family)
    assert fit.reason or np.isfinite([*fit.coefficients, *fit.standard_errors, fit.log_likelihood]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": [1, -1, 2] * 4}, r"y\[1\] is -1"),
        ({"y": [1, 0.5, 2] * 4}, "not a rate"),
        ({"y": [1, np.nan, 2] * 4}, "NaN or infinity in row 1"),
        ({"y": np.ma.masked_equal([1, 0, 2] * 4, 2)}, "in row 2"),
        ({"y": []}, "one count per bin"),
        ({"y": ["a"] * 12}, "array of numbers"),
        ({"X": np.ones((2, 12))}, "Transpose"),
        ({"X": [np.inf] * 12}, "X has NaN or infinity"),
        ({"X": np.eye(12)}, "too many"),
        ({"model": "arima"}, "model must be"),
        ({"family": "normal"}, "family must be"),
        *[({"p": p}, "p must be") for p in (-1, 1.5, [0], [1, 1], "2", True, [[1]], np.nan)],
        ({"p": 10**12}, "longest run has 12"),
        ({"q": 1}, "no q"),
        ({"trials": [1, 2]}, "label"),
        ({"like_r_glarma": True}, "only"),
    ],
)
def test_wrong_arguments_are_refused(change, message):
    with pytest.raises(UsageError, match=message):
        fit_count_series(**{"y": [1, 0, 2] * 4, "X": None, "model": "glar", "p": 1, **change})
