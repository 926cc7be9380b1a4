import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

from spikeloom.plugins.connectivity._lasso._rows import Chunk
from spikeloom.plugins.connectivity._lasso._stored import StoredRows


@pytest.mark.parametrize("n_fits", [1, 2, 3, 12, 13, 25])
def test_any_number_of_fits_at_once_gives_the_plain_loss_and_gradient(n_fits):
    rng = np.random.default_rng(n_fits)
    x = rng.normal(size=(150, 7)) * (rng.random((150, 7)) < 0.4)
    weights = rng.integers(1, 5, len(x))
    successes = rng.binomial(weights, 0.3)
    coefficients = rng.normal(size=(n_fits, 7))
    rows = StoredRows([Chunk(sparse.csr_array(x), weights.astype(float), successes.astype(float))])

    loss, gradient = rows.evaluate(coefficients)

    log_odds = coefficients @ x.T
    assert loss == pytest.approx(np.logaddexp(0, log_odds) @ weights - log_odds @ successes, abs=1e-9)
    assert gradient == pytest.approx((expit(log_odds) * weights - successes) @ x, abs=1e-9)
