"""The recursion that INGARCH and GLARMA share, and its first and second derivatives.

    z[t] = sum_i phi_i (z + e)[t - i] + sum_j theta_j e[t - j]

INGARCH adds the linear part to z itself and has no residuals e. GLARMA adds it afterwards. ``age`` counts bins since
the last restart, and ``dispersion`` is 1 / size, so 0 for Poisson. Parameters run: linear, phi, theta, log dispersion.
"""

import numpy as np

from spikeloom.toolbox import Floats, Integers, compiled

# A log mean beyond this is an explosion. It is held here, where every sum is still finite.
LOG_MEAN_LIMIT = 100.0


@compiled
def run_forward(
    linear: Floats,
    level: float,
    y: Floats,
    age: Integers,
    ar_lags: Integers,
    ma_lags: Integers,
    weights: Floats,
    is_glarma: bool,
    dispersion: float,
) -> Floats:
    """The rows nu, mu, z and e. ``weights`` are phi and then theta."""
    path = np.zeros((4, len(y)))
    for t in range(len(y)):
        z = 0.0 if is_glarma else linear[t]
        for i in range(len(ar_lags)):
            if ar_lags[i] <= age[t]:
                z += weights[i] * (path[2, t - ar_lags[i]] + path[3, t - ar_lags[i]])
        for j in range(len(ma_lags)):
            if ma_lags[j] <= age[t]:
                z += weights[len(ar_lags) + j] * path[3, t - ma_lags[j]]
        nu = level + z + (linear[t] if is_glarma else 0.0)
        if not abs(nu) < LOG_MEAN_LIMIT:
            nu, z = LOG_MEAN_LIMIT if nu > 0 else -LOG_MEAN_LIMIT, 0.0
        mu = np.exp(nu)
        path[0, t], path[1, t], path[2, t] = nu, mu, z
        if is_glarma:
            path[3, t] = (y[t] - mu) / np.sqrt(mu + dispersion * mu * mu)
    return path


@compiled
def differentiate(
    x: Floats,
    y: Floats,
    age: Integers,
    ar_lags: Integers,
    ma_lags: Integers,
    weights: Floats,
    is_glarma: bool,
    dispersion: float,
    path: Floats,
    like_r: bool,
) -> tuple[Floats, Floats, Floats, Floats]:
    """``slopes`` (bin, parameter) of nu, and ``score``, ``curvature`` and ``cross``, from which

        gradient = score @ slopes,  Hessian = slopes.T @ diag(curvature) @ slopes + cross + cross.T

    apart from the terms in the dispersion alone that need gamma functions. A backward pass finds how much each z and e
    matter to the whole likelihood, so no second derivative has to be carried through the recursion.

    ``like_r`` leaves out what reaches theta's slopes through phi, as R's glarma package does.
    """
    n, n_linear = x.shape
    n_ar = len(ar_lags)
    k = n_linear + len(weights) + (1 if dispersion > 0 else 0)
    score, curvature, mixed = np.empty(n), np.empty(n), np.empty(n)
    by_z, by_e, e_by_nu, e_by_log = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    cross = np.zeros((k, k))
    for t in range(n - 1, -1, -1):
        mu, e = path[1, t], path[3, t]
        poisson_share = 1 / (1 + dispersion * mu)
        share = 1 - poisson_share
        score[t] = (y[t] - mu) * poisson_share
        curvature[t] = -mu * (1 + dispersion * y[t]) * poisson_share**2
        mixed[t] = -score[t] * share
        if is_glarma:
            ratio, half, bend = np.sqrt(mu * poisson_share), (1 + share) / 2, e * share * poisson_share / 2
            e_by_nu[t], e_by_log[t] = -ratio - e * half, -e * share / 2
            curvature[t] -= by_e[t] * (ratio * (1 - half) + e_by_nu[t] * half + bend)
            mixed[t] -= by_e[t] * (e_by_nu[t] * share / 2 + bend)
            cross[k - 1, k - 1] -= by_e[t] * (e_by_log[t] * share / 2 + bend) / 2
        by_z[t] += score[t] + by_e[t] * e_by_nu[t]
        for i in range(len(weights)):
            lag = ar_lags[i] if i < n_ar else ma_lags[i - n_ar]
            if lag <= age[t]:
                by_e[t - lag] += weights[i] * by_z[t]
                if i < n_ar:
                    by_z[t - lag] += weights[i] * by_z[t]

    # The slopes of what each kind of lag feeds back: z + e, and e.
    slopes, fed = np.zeros((n, k)), np.zeros((2, n, k))
    for t in range(n):
        for column in range(n_linear):
            slopes[t, column] = x[t, column]
        for i in range(len(weights)):
            kind = 0 if i < n_ar else 1
            lag = ar_lags[i] if i < n_ar else ma_lags[i - n_ar]
            if like_r and i == n_ar:
                for column in range(n_linear + n_ar, k):
                    slopes[t, column] = 0.0
            if lag <= age[t]:
                weight, matter, row = weights[i], by_z[t], n_linear + i
                slopes[t, row] += path[3, t - lag] + (path[2, t - lag] if i < n_ar else 0.0)
                for column in range(k):
                    earlier = fed[kind, t - lag, column]
                    slopes[t, column] += weight * earlier
                    cross[row, column] += matter * earlier
        for column in range(k):
            fed[1, t, column] = e_by_nu[t] * slopes[t, column]
            fed[0, t, column] = slopes[t, column] + fed[1, t, column]
        if is_glarma:
            for column in range(n_linear):
                fed[0, t, column] -= x[t, column]
        if dispersion > 0:
            fed[0, t, k - 1] += e_by_log[t]
            fed[1, t, k - 1] += e_by_log[t]
            for column in range(k):
                cross[k - 1, column] += mixed[t] * slopes[t, column]
    return slopes, score, curvature, cross
