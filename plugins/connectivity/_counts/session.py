"""From a recording to count-model's tables and arrays."""

from typing import Any

import numpy as np

from spikeloom import Array, CannotCompute, Context, Recording, Result, Rows, Unit
from spikeloom.plugins.connectivity._counts import diagnostics
from spikeloom.plugins.connectivity._counts.binning import Binned
from spikeloom.plugins.connectivity._counts.model import term_name
from spikeloom.plugins.connectivity._counts.params import Params
from spikeloom.plugins.connectivity._counts.regions import regions_of, scopes_of, targets_of
from spikeloom.plugins.connectivity._counts.target import Fitted, Target, best
from spikeloom.toolbox import Floats

_RESIDUAL_LAGS = 20
Tables = dict[str, list[dict[str, Any]]]


def fit_session(recording: Recording, params: Params, context: Context) -> Result:
    names = [unit.name for unit in recording.units]
    regions = regions_of(recording.units, params, context)
    targets = targets_of(recording.units, regions, params)
    context.require_memory(8 * len(names) ** 2 * (2 * _most_lag(params) + 10), "Use --units.")
    binned = Binned.of(recording, params, context)
    details: dict[str, Tables] = {}

    def measure(unit: Unit) -> dict[str, Any]:
        if unit.name not in targets:
            raise CannotCompute("Not among the targets")
        scopes = scopes_of(names.index(unit.name), regions)
        target = Target(binned, names.index(unit.name), [other for some in scopes.values() for other in some], params)
        fits = target.fit_all(scopes)
        winners = [best([fit for fit in fits if fit.scope == scope]) for scope in scopes]
        chosen = max(winners, key=lambda fit: (not fit.estimate.fault, fit.mean_scores.sum()))
        details[unit.name] = _details(unit.name, target, fits, winners, names, params)
        sources = [target.sources[column] for column in chosen.estimate.model.covariates if column in target.sources]
        taken = ", ".join(dict.fromkeys(names[source.unit] for source in sources))
        return {**chosen.row, **target.known, "predictors": taken, **_checks(target, chosen, fits, context.rng(unit))}

    rows = context.map_units(measure)
    tables = {
        table: [row for name in names if name in details for row in details[name][table]]
        for table in ("fits", "coefficients", "predictors")
    }
    tables["regions"] = [{"unit": name, "region": region} for name, region in zip(names, regions, strict=True)]
    return Result(rows.table, tables=tables, arrays=_arrays(rows, binned, names, params))


def _details(
    name: str, target: Target, fits: list[Fitted], winners: list[Fitted], names: list[str], params: Params
) -> Tables:
    tables: Tables = {"fits": [], "coefficients": [], "predictors": []}
    for fit in fits:
        which = {column: fit.row[column] for column in ("model", "family", "scope")}
        is_best, step = any(fit is winner for winner in winners), 0
        tables["fits"].append({"unit": name, **fit.row, "is_best": is_best})
        for symbol, number in fit.estimate.model.terms_as_written:
            row = which | dict(zip(("coefficient", "standard_error"), fit.coefficients[symbol, number], strict=True))
            if symbol == "eta" and number in target.sources:
                source, step = target.sources[number], step + 1
                row |= {"source": names[source.unit], "target": name, "lag_s": source.lag * params.bin_s, "step": step}
                row |= {"standardised_coefficient": fit.estimate.of("eta")[number], "is_best": is_best}
                tables["predictors"].append(row)
            else:
                term = "trial" if symbol == "eta" else term_name(symbol, number)
                tables["coefficients"].append({"unit": name, "term": term, **row})
    return tables


def _checks(target: Target, chosen: Fitted, fits: list[Fitted], rng: np.random.Generator) -> dict[str, Any]:
    def in_all_bins(values: Any) -> Floats:
        spread = np.full(len(target.observed), np.nan)
        spread[target.observed] = values
        return spread

    def prediction(fit: Fitted) -> tuple[Floats, Floats, float]:
        finite = ~np.isnan(fit.mu)
        return y[finite], fit.mu[finite], fit.dispersion

    y = target.series.y
    residuals = diagnostics.pearson_residuals(y, chosen.mu, chosen.dispersion)
    siblings = [fit for fit in fits if (fit.scope, fit.row["model"]) == (chosen.scope, chosen.row["model"])]
    return {
        "predicted_counts": in_all_bins(chosen.mu),
        "in_test": in_all_bins(target.is_test),
        "pearson_residuals": in_all_bins(residuals),
        "quantile_residuals": in_all_bins(diagnostics.quantile_residuals(y, chosen.mu, chosen.dispersion, rng)),
        "residual_acf": diagnostics.lagged_correlations(residuals[None], target.series.age, _RESIDUAL_LAGS)[0, 0, 1:],
        "marginal_calibration": diagnostics.marginal_calibration(*prediction(chosen)),
        "pit": np.array([diagnostics.pit_density(*prediction(fit)) for fit in siblings]),
    }


def _most_lag(params: Params) -> int:
    return max(params.max_p_bins, *params.predictor_lag_bins)


def _arrays(rows: Rows, binned: Binned, names: list[str], params: Params) -> dict[str, Array]:
    def stacked(name: str, axes: dict[str, Any], description: str) -> Array:
        values = rows.stack(name, tuple(map(len, axes.values()))).clip(-1e38, 1e38).astype(np.float32)
        return Array(values, {"unit": names, **axes}, unit="", description=description)

    bins, edges = {"time_s": binned.starts_s}, diagnostics.PIT_EDGES
    lags_s = params.bin_s * np.arange(max(_most_lag(params), _RESIDUAL_LAGS) + 1)
    stacks: dict[str, tuple[dict[str, Any], str]] = {
        "predicted_counts": (bins, "The chosen model's mean for the bin that starts then, given the bins before"),
        "pearson_residuals": (bins, "Count less predicted mean, over the predicted SD"),
        "quantile_residuals": (bins, "Randomised quantile residuals"),
        "residual_acf": ({"lag_s": lags_s[1 : _RESIDUAL_LAGS + 1]}, "Autocorrelation of the Pearson residuals"),
        "pit": (
            {"family": params.families, "probability": (edges[1:] + edges[:-1]) / 2},
            "Density of the probability integral transform, for the chosen model and scope",
        ),
    }
    per_bin: dict[str, Any] = {"unit": names, **bins}
    return {name: stacked(name, *about) for name, about in stacks.items()} | {
        "counts": Array(binned.counts.astype(np.float32), per_bin, unit="", description="Spikes; NaN if not observed"),
        "in_test": Array(
            rows.stack("in_test", binned.age.shape) == 1, per_bin, unit="", description="Whether it is a test bin"
        ),
        "trial": Array(binned.trial, bins, unit="", description="Number of the bin's trial or block"),
        "marginal_calibration": Array(
            rows.ragged("marginal_calibration"),
            {"unit": names},
            unit="",
            description="Predicted less observed share of the bins with at most 0, 1, 2, … spikes",
            ragged=True,
        ),
        "correlation": Array(
            diagnostics.lagged_correlations(binned.counts, binned.age, _most_lag(params)),
            {"source": names, "target": names, "lag_s": lags_s[: _most_lag(params) + 1]},
            unit="",
            description="Correlation of the source's counts with the target's, this much later",
        ),
    }
