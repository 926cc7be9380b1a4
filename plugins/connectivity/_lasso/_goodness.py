"""How well a unit's model fits: analysis of deviance, and time rescaling."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import chdtrc, expit
from scipy.stats import kstwo

from spikeloom.plugins.connectivity._lasso._design import Design
from spikeloom.plugins.connectivity._lasso._model import Model
from spikeloom.plugins.connectivity._lasso._refit import Refit
from spikeloom.toolbox import Floats, Integers

_SPIKES_PER_COEFFICIENT = 5


def analysis_of_deviance(model: Model, target: str, near: Floats) -> tuple[list[dict[str, Any]], Floats]:
    """A row for each set of terms as it joins the model, and the coefficients of the last fit, which has them all.

    ``near`` are coefficients close to those, such as the lasso's.
    """
    design = model.design
    moments = design.rows().moments
    n_spikes = moments.xy[0]
    hessian = design.rows().curvature(near, np.arange(len(near)))
    rows: list[dict[str, Any]] = []
    columns = np.arange(0)
    for name, added in _sets_of_terms(model, target):
        columns = np.sort(np.r_[columns, added])
        refit = Refit(design.rows(columns=columns), columns, design.peaks)
        start = near[columns]
        start[0] += moments.x @ (near - refit.spread_out(start)) / moments.x[0]
        coefficients = refit.spread_out(refit.fit(start, hessian[np.ix_(columns, columns)], 1e-5).coefficients)
        row: dict[str, Any] = {"terms": name, "n_coefficients": len(added)}
        row["deviance"] = design.rows().deviance(coefficients)
        if not rows:
            row["reason"] = "The first model has none before it"
        elif n_spikes < _SPIKES_PER_COEFFICIENT * len(columns):
            row["reason"] = f"No p-value: fewer than {_SPIKES_PER_COEFFICIENT} spikes per coefficient"
        if rows:
            row["deviance_drop"] = rows[-1]["deviance"] - row["deviance"]
            row["p_value"] = np.nan if "reason" in row else chdtrc(len(added), max(0, row["deviance_drop"]))
        rows.append({"reason": "", **row})
    return rows, coefficients


def _sets_of_terms(model: Model, target: str) -> Iterator[tuple[str, Integers]]:
    none = np.arange(0)
    others = [effect.columns for name, effect in model.units.items() if name != target]
    sets: Mapping[str, Integers] = {
        "constant": np.arange(1),
        "trial time": model.trial.columns if model.trial else none,
        "shared terms": model.shared,
        "slow terms": np.concatenate([effect.slow for effect in model.units.values()]),
        "history": model.units[target].columns,
        "coupling": np.concatenate([none, *others]),
    }
    return ((name, columns) for name, columns in sets.items() if len(columns))


def rescaled_intervals(design: Design, coefficients: Floats, rng: np.random.Generator) -> Floats:
    """In order of size. Under the model they are uniform on 0 to 1, whatever the bin (Haslinger, Pipa and Brown 2010).

    The rescaled clock stands still outside the rows, so gaps and the ends of trials bias nothing.
    """
    log_odds = design.log_odds(coefficients)
    hazard = np.logaddexp(0, log_odds) * design.seen
    hazard[design.fired] = -np.log1p(-rng.random(design.fired.sum()) * expit(log_odds[design.fired]))
    return np.sort(-np.expm1(-np.diff(hazard.cumsum()[design.fired], prepend=0)))


def distance_from_uniform(ordered: Floats) -> tuple[float, float]:
    """The Kolmogorov-Smirnov statistic and its p-value."""
    excess = ordered - np.arange(len(ordered)) / len(ordered)
    distance = float(max(excess.max(), 1 / len(ordered) - excess.min()))
    return distance, float(kstwo.sf(distance, len(ordered)))
