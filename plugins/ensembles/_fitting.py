"""Maximum-likelihood fits of the six families to one sample."""

from typing import NamedTuple

import numpy as np

from spikeloom.plugins.ensembles._families import log_density
from spikeloom.plugins.ensembles._intervals import Sample
from spikeloom.plugins.ensembles._mixtures import fit_mixture, gamma_shape
from spikeloom.toolbox import Floats

# The first component starts with the values between these quantiles.
_STARTS = ((0, 0.1), (0, 0.3), (0, 0.5), (0, 0.75), (0, 0.95), (0.25, 0.75))
_BINS = 200
# A component that holds fewer values is a few outliers, or a chance clump.
_FEWEST_VALUES = 4


class Fit(NamedTuple):
    parameters: dict[str, float]
    log_likelihood: float


def fit_all(sample: Sample) -> dict[str, Fit]:
    x, logs = sample.values, np.log(sample.values)
    shape = gamma_shape(float(np.log(x.mean()) - logs.mean()))
    singles = {
        "normal": {"mean": x.mean(), "sd": x.std()},
        "lognormal": {"log_mean": logs.mean(), "log_sd": logs.std()},
        "gamma": {"shape": shape, "scale": x.mean() / shape},
        "uniform": {"low": x.min(), "high": x.max()},
    }
    fits = {family: _scored(family, parameters, x) for family, parameters in singles.items()}
    return fits | {f"bimodal_{family}": _mixture(family, sample, singles[family]) for family in ("normal", "gamma")}


def criteria(fits: dict[str, Fit], n: int) -> dict[str, Floats]:
    sizes = np.array([len(fit.parameters) for fit in fits.values()])
    deviances = np.array([-2 * fit.log_likelihood for fit in fits.values()])
    return {"bic": deviances + sizes * np.log(n), "aic": deviances + 2 * sizes}


def probabilities(scores: Floats) -> Floats:
    weights = np.exp((scores.min() - scores) / 2)
    return np.asarray(weights / weights.sum())


def _mixture(family: str, sample: Sample, single: dict[str, float]) -> Fit:
    """The best of several starts, and of the single fit taken twice. No component is narrower than the clock."""
    x = sample.values
    edges = np.unique(np.r_[np.quantile(x, np.linspace(0, 1, _BINS)), np.geomspace(x.min(), x.max(), _BINS)])
    _, bins, sizes = np.unique(np.searchsorted(edges, x), return_inverse=True, return_counts=True)
    means = [np.bincount(bins, values) / sizes for values in (x, np.log(x) if family == "gamma" else x**2)]
    quantiles = (np.cumsum(sizes) - sizes / 2) / len(x)
    found = [_paired(0.5, single, single)]
    for low, high in _STARTS:
        shares = ((quantiles >= low) & (quantiles < high)).astype(np.float64)
        parts = fit_mixture(sizes.astype(np.float64), means[0], means[1], shares, family == "gamma", sample.resolution)
        if parts[:, 0].min() * len(x) >= _FEWEST_VALUES:
            parts = parts[np.argsort(parts[:, 1])]
            found.append(_paired(parts[0, 0], *(_from_moments(family, mean, sd) for _, mean, sd in parts)))
    return max((_scored(f"bimodal_{family}", one, x) for one in found), key=lambda fit: fit.log_likelihood)


def _from_moments(family: str, mean: float, sd: float) -> dict[str, float]:
    return {"shape": (mean / sd) ** 2, "scale": sd**2 / mean} if family == "gamma" else {"mean": mean, "sd": sd}


def _paired(weight: float, *components: dict[str, float]) -> dict[str, float]:
    named = {f"{name}_{number}": value for number, one in enumerate(components, 1) for name, value in one.items()}
    return {"weight_1": weight, **named}


def _scored(family: str, parameters: dict[str, float], x: Floats) -> Fit:
    return Fit(parameters, float(log_density(family, parameters, x).sum()))
