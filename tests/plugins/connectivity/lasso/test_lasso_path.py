import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from scipy.special import expit

from helpers import real
from spikeloom import SpikeloomWarning, UsageError
from spikeloom.plugins.connectivity import lasso_path

LAMBDAS = [0.05, 0.01, 0.002]


def problem(n_rows=300, n_columns=6, density=0.5, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n_rows, n_columns)) * (rng.random((n_rows, n_columns)) < density)
    return x, (x[:, :3] @ [2, -1.5, 1] + rng.logistic(size=n_rows) > 1).astype(int)


def worst_violation(x, y, path, groups=None):
    """Of the Karush-Kuhn-Tucker conditions, from their definition."""
    groups = np.arange(x.shape[1]) if groups is None else groups
    scaled, worst = (x - x.mean(axis=0)) / x.std(axis=0), 0
    for penalty, coefficients in zip(path.lambdas, path.coefficients, strict=True):
        residuals = y - expit(coefficients[0] + x @ coefficients[1:])
        pull, sizes = residuals @ scaled / len(y), coefficients[1:] * x.std(axis=0)
        worst = max(worst, abs(residuals.mean()))
        for own in (groups == group for group in np.unique(groups)):
            bound, norm = penalty * np.sqrt(own.sum()), np.linalg.norm(sizes[own])
            gap = np.linalg.norm(pull[own] - bound * sizes[own] / norm) if norm else np.linalg.norm(pull[own]) - bound
            worst = max(worst, gap)
    return worst


def test_it_gives_the_answers_of_glmnet():
    data = pd.read_csv(real("../oracles/logistic.csv"))
    expected = json.loads(real("../oracles/logistic.expected.json").read_text("utf-8"))
    path = lasso_path(data.drop(columns=["y", "fold"]), data["y"], expected["lambda"], data["fold"])
    assert path.coefficients == pytest.approx(np.array(expected["coefficients"]), abs=1e-5)
    assert (path.lambda_min, path.lambda_1se) == (expected["lambda_min"], expected["lambda_1se"])
    assert path.cv_mean_deviance == pytest.approx(expected["cv_mean_deviance"], abs=1e-6)
    assert path.cv_standard_error == pytest.approx(expected["cv_standard_error"], abs=1e-6)


def test_without_a_penalty_it_is_the_maximum_likelihood_fit():
    x, y = problem()
    path, plain = lasso_path(x, y, 0), sm.Logit(y, sm.add_constant(x)).fit(disp=False)
    assert path.coefficients[0] == pytest.approx(plain.params, abs=1e-6)
    assert path.deviance[0] == pytest.approx(-2 * plain.llf / len(y))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plain", "wide", "correlated", "separated", "repeated"])
@pytest.mark.parametrize("group_size", [1, 3])
def test_every_fit_is_optimal(kind, group_size):
    x, y = problem(60, 600, 1) if kind == "wide" else problem(n_columns=12)
    if kind == "correlated":
        x = x[:, :1] + 0.03 * x
    elif kind == "separated":
        y = x[:, 0] > x[:, 4]
    elif kind == "repeated":
        x, y = np.tile(x[:40], (15, 1)), np.resize(y, 600)
    groups = np.arange(x.shape[1]) % (x.shape[1] // group_size)
    path = lasso_path(x, y, groups=groups, cross_validate=False)
    assert worst_violation(x, y, path, groups) < 1e-6
    assert not path.coefficients[0, 1:].any()
    assert path.coefficients[1, 1:].any()
    in_group = (path.coefficients[:, 1:] != 0).reshape(len(path.lambdas), group_size, -1)
    assert np.array_equal(in_group.any(axis=1), in_group.all(axis=1))
    assert np.isnan([path.lambda_min, path.lambda_1se]).all()


@pytest.mark.parametrize("n_folds", [3, 12])
def test_cross_validation_is_a_fit_without_each_fold(n_folds):
    x, y = problem()
    folds = np.minimum(np.arange(len(y)) % (n_folds + 1), n_folds - 1)
    deviances = np.zeros((len(y), len(LAMBDAS)))
    for held in (folds == fold for fold in range(n_folds)):
        fits = lasso_path(x[~held], y[~held], LAMBDAS, cross_validate=False).coefficients
        log_odds = sm.add_constant(x)[held] @ fits.T
        deviances[held] = 2 * (np.logaddexp(0, log_odds) - y[held, None] * log_odds)
    path = lasso_path(x, y, LAMBDAS, [f"fold {fold}" for fold in folds])
    assert path.cv_mean_deviance == pytest.approx(deviances.mean(axis=0), abs=1e-5)
    assert path.lambda_min == LAMBDAS[deviances.mean(axis=0).argmin()]


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        pd.DataFrame,
        lambda x: pd.DataFrame(x).convert_dtypes(),
        lambda x: pd.DataFrame(x).astype(pd.SparseDtype(float, 0)),
        lambda x: x.astype(np.int8),
        sparse.csc_matrix,
        sparse.lil_array,
        lambda x: sparse.coo_array(x.astype(np.float32)),
    ],
)
def test_the_form_of_the_input_does_not_matter(form):
    x, y = problem()
    x = np.round(3 * x)
    path = lasso_path(form(x), pd.Series(y == 1), LAMBDAS, 4)
    assert path.coefficients == pytest.approx(lasso_path(x, y, LAMBDAS, 4).coefficients, abs=1e-9)


def test_constant_duplicate_and_badly_scaled_columns():
    x, y = problem()
    plain = lasso_path(x, y, LAMBDAS)
    scales = np.array([1e-150, 1, 1e150, 1, 1, 1])
    odd = np.column_stack([x * scales + [0, 1e9, 0, 0, 0, 0], x[:, 3], np.full(len(y), 0.1), np.zeros(len(y))])
    found = lasso_path(odd, y, LAMBDAS).coefficients
    found[:, 4] += found[:, 7]
    assert found[:, 1:7] * scales == pytest.approx(plain.coefficients[:, 1:], abs=1e-5)
    assert found[:, 0] + 1e9 * found[:, 2] == pytest.approx(plain.coefficients[:, 0], abs=1e-4)
    assert not found[:, 8:].any()
    assert lasso_path(np.ones((len(y), 2)), y).coefficients.tolist() == [
        pytest.approx([np.log(y.mean() / (1 - y.mean())), 0, 0])
    ]


def test_lambdas_keep_their_order():
    x, y = problem()
    falling, mixed = lasso_path(x, y, LAMBDAS), lasso_path(x, y, [0.002, 0.05, 0.01, 0.05])
    assert np.array_equal(mixed.coefficients, falling.coefficients[[2, 0, 1, 0]])
    assert (mixed.lambda_min, mixed.lambda_1se) == (falling.lambda_min, falling.lambda_1se)
    assert np.array_equal(mixed.coefficients_at(0.01), falling.coefficients[1])


def test_separation_without_a_penalty_is_finite_and_warned_of():
    x, _ = problem()
    with pytest.warns(SpikeloomWarning, match="separate the two classes"):
        path = lasso_path(x, x[:, 0] > x[:, 1], [0.01, 0], cross_validate=False)
    assert np.isfinite(path.coefficients).all()


def test_a_sparse_matrix_is_never_made_dense():
    rng = np.random.default_rng(0)
    x = sparse.csr_array((np.ones(50_000), (np.arange(50_000), rng.integers(4000, size=50_000) ** 2 // 4000)))
    y = rng.random(50_000) < 0.1 + 0.6 * x[:, [0]].toarray().ravel()
    lasso_path(*problem(), 0.1)  # compiled before memory is traced
    tracemalloc.start()
    path = lasso_path(x, y, [0.02], cross_validate=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.flatnonzero(path.coefficients[0]).tolist() == [0, 1]
    assert peak < 8 * np.prod(x.shape) / 20


X, Y = problem(20, 3)
WITH_NAN = np.where(np.arange(60).reshape(20, 3) == 16, np.nan, X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": WITH_NAN}, "nan in row 5, column 1"),
        ({"X": np.ma.masked_invalid(WITH_NAN)}, "nan in row 5, column 1"),
        ({"X": pd.DataFrame(WITH_NAN).convert_dtypes()}, "nan in row 5, column 1"),
        ({"X": sparse.csc_array(np.nan_to_num(WITH_NAN, nan=np.inf))}, "inf in row 5, column 1"),
        ({"X": pd.DataFrame(X).assign(side="left")}, "numbers only"),
        ({"X": [[1, 2], [3]]}, "equal length"),
        ({"X": X + 1j}, "real numbers"),
        ({"X": X[:, :0]}, "a column per predictor"),
        ({"y": Y[1:]}, "each row of X, 20 in all"),
        ({"y": 2 * Y - 1}, "must be 0 or 1, but is -1"),
        ({"y": WITH_NAN[:, 1] * 0}, "is nan in row 5"),
        ({"y": np.where(Y, "yes", "no")}, "holds text"),
        ({"y": 0 * Y}, "nothing to predict"),
        ({"y": np.arange(20) == 3}, "lie in one fold"),
        ({"lambdas": [0.1, -1]}, "none of them negative"),
        ({"lambdas": []}, "one or more"),
        ({"folds": 1}, "from 2 to 20"),
        ({"folds": 21}, "from 2 to 20"),
        ({"folds": 2.5}, "from 2 to 20"),
        ({"folds": np.ones(20)}, "at least two folds"),
        ({"folds": WITH_NAN[:, 1]}, "no label for row 5"),
        ({"folds": 3, "cross_validate": False}, "Leave out either"),
        ({"groups": [0, 1]}, "each column of X"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(UsageError, match=message):
        lasso_path(**{"X": X, "y": Y, **arguments})
