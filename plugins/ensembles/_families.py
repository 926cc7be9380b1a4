"""The six families of distribution, by name."""

from collections.abc import Mapping

import numpy as np

from spikeloom.toolbox import Floats

WORDS = {
    "normal": "normal",
    "lognormal": "log-normal",
    "gamma": "gamma",
    "uniform": "uniform",
    "bimodal_normal": "bimodal normal",
    "bimodal_gamma": "bimodal gamma",
}
MEASURES = {"isi": "ISI", "cv2": "CV2"}
# The columns that make up a point in fit-space, with what each is called.
COORDINATES = {
    f"p_{measure}_{family}": f"{label} {word}" for measure, label in MEASURES.items() for family, word in WORDS.items()
}


def log_density(family: str, parameters: Mapping[str, float], x: Floats) -> Floats:
    from scipy.special import gammaln

    if family.startswith("bimodal_"):
        parts = [
            np.log(weight) + log_density(family.removeprefix("bimodal_"), _component(parameters, number), x)
            for number, weight in ((1, parameters["weight_1"]), (2, 1 - parameters["weight_1"]))
        ]
        return np.asarray(np.logaddexp(*parts))
    if family == "normal":
        z = (x - parameters["mean"]) / parameters["sd"]
        return np.asarray(-(z**2) / 2 - np.log(parameters["sd"] * np.sqrt(2 * np.pi)))
    if family == "lognormal":
        of_logs = {"mean": parameters["log_mean"], "sd": parameters["log_sd"]}
        return log_density("normal", of_logs, np.log(x)) - np.log(x)
    if family == "gamma":
        shape, scale = parameters["shape"], parameters["scale"]
        return np.asarray((shape - 1) * np.log(x / scale) - x / scale - gammaln(shape) - np.log(scale))
    low, high = parameters["low"], parameters["high"]
    return np.where((x >= low) & (x <= high), -np.log(high - low), -np.inf)


def _component(parameters: Mapping[str, float], number: int) -> dict[str, float]:
    return {name[:-2]: value for name, value in parameters.items() if name.endswith(f"_{number}")}


def similarity_in_fit_space(points: Floats) -> Floats:
    """exp(-d²) for each pair of rows, with a zero diagonal."""
    from scipy.spatial.distance import pdist, squareform

    return np.asarray(squareform(np.exp(-pdist(points, "sqeuclidean"))))
