"""The columns of count-model's tables."""

_WHICH = {
    "model": "glar, ingarch or glarma",
    "family": "poisson or negative_binomial",
    "scope": "Where the predictors come from: within the unit's region, between regions, or all units",
}
_FIT = {
    **_WHICH,
    "p_bins": "The order p: lags of past counts, or of GLARMA's autoregression",
    "q_bins": "The order q: lags of past log means, or of GLARMA's moving average",
    "n_predictors": "Terms for other units that the model took",
    "test_mse": "Mean squared error of the count predicted one bin ahead, on the test trials",
    "history_mse": "The same for the model without other units",
    "constant_mse": "The same for the mean rate of the training trials",
    "test_nmse": "test_mse over the variance of the test counts",
    "history_nmse": "history_mse over the variance of the test counts",
    "constant_nmse": "constant_mse over the variance of the test counts",
    "test_root_nmse": "The square root of test_nmse, which is the formula of Kiehl 2022",
    "test_log_likelihood": "Log-likelihood of the test trials",
    "history_log_likelihood": "The same for the model without other units",
    "constant_log_likelihood": "The same for the mean rate of the training trials",
    "cv_log_likelihood": "Log-likelihood of the training trials while each was held out",
    "dispersion": "One over the negative binomial size: a count's variance is mu + dispersion mu²",
    "converged": "Whether the fit reached a maximum",
    "stationary": "Whether the fitted recursion forgets a disturbance",
}
_ESTIMATE = {
    "coefficient": "Its value in the model's equation",
    "standard_error": "Its standard error, which takes no account of the selection",
}
_IS_BEST = {"is_best": "Whether cross-validation chose this model and family for this unit and scope"}

COLUMNS = {
    **_FIT,
    "predictors": "The units that the chosen model took, in the order that it took them",
    "n_training_spikes": "The unit's spikes in the training trials",
    "n_test_bins": "Bins in the test trials",
}
TABLES = {
    "fits": {"unit": "The unit that is predicted", **_FIT, **_IS_BEST},
    "coefficients": {
        "unit": "The unit that is predicted",
        **_WHICH,
        "term": "intercept, trial, or beta, alpha, phi or theta and a lag",
        **_ESTIMATE,
    },
    "predictors": {
        "source": "The unit that predicts",
        "target": "The unit that is predicted",
        **_WHICH,
        "lag_s": "How long before the target's bin the source's is; 0 shows association, not direction",
        "step": "Its place in the forward selection, from 1",
        **_ESTIMATE,
        "standardised_coefficient": "The change in the target's log mean for one SD of the predictor",
        **_IS_BEST,
    },
    "regions": {"unit": "Name of the unit", "region": "Its region, as region_by took it; empty if it has none"},
}
