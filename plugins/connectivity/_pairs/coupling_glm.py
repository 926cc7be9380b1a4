"""The coupling-glm analysis."""

from typing import Any, Literal

import numpy as np

import spikeloom
from spikeloom import Array, Context, Field, Recording, Result
from spikeloom.plugins.connectivity._common.lags import n_lags
from spikeloom.plugins.connectivity._common.rhythms import RHYTHM_HZ
from spikeloom.plugins.connectivity._pairs import figures
from spikeloom.plugins.connectivity._pairs.arrays import Columns
from spikeloom.plugins.connectivity._pairs.pairs import NOT_BLIND, Block, Pairs
from spikeloom.plugins.connectivity._pairs.params import AGA, BENJAMINI, CouplingParams
from spikeloom.plugins.connectivity._pairs.selection import TUNING
from spikeloom.plugins.connectivity._pairs.tables import SAME_TETRODE, VERDICT, labels, pair_table, significance

_TERMS = ["intercept", "basis_1", "basis_2", "basis_3", "basis_4"]


class Params(CouplingParams):
    shared_terms: bool = Field(
        True, description="Allow for population rate, theta phase, position, rhythms and bursts; false is Aga's model"
    )
    wald_test: Literal["joint", "smallest"] = Field(
        "joint", description="Test the four coefficients together, or take their smallest p-value as the paper does"
    )
    min_coincidences: float = Field(
        50, ge=0, description="Target spikes that chance must put within span_s after the source's; Wald needs many"
    )


def _methods(params: Params) -> str:
    test = {
        "joint": "The four coefficients were tested together by Wald's test.",
        "smallest": "Each coefficient had a Wald test, and the pair took the smallest of the four p-values.",
    }[params.wald_test]
    model = params.model_text()
    if params.shared_terms:
        model = (
            f"Spike trains were binned at {1000 * params.bin_s:g} ms. For each ordered pair, the target's spikes at "
            f"lags up to {1000 * params.span_s:g} ms from the source's were modelled by Poisson regression on four "
            "raised-cosine functions (after Aga 2018), beside functions of the lag that followed rhythms up to "
            f"{RHYTHM_HZ:g} Hz. The offset was the target's rate as predicted by the other units' summed rate and, "
            "where they were recorded, by position and theta phase. Covariances were widened to the sandwich "
            "estimate over stretches of time."
        )
    return f"{model} {test} {params.testing_text()}"


_COLUMNS = {
    "p_value": "Wald test of no coupling. Without shared_terms, shared changes of rate make it small too",
    **VERDICT,
    "sign": "1 if the target fires more at lag_s, and -1 if less",
    "lag_s": "The lag that stands out most: of the counts or, without shared_terms, of the coupling curve",
    "statistic": "Wald's chi-squared for all coupling coefficients",
    "log_likelihood": "Of the fitted model; with shared_terms, of the counts at each lag, up to a constant",
    **SAME_TETRODE,
}


@spikeloom.analysis(
    "coupling-glm",
    version=2,
    needs=["units"],
    optional=TUNING,
    rows="pair",
    title="Coupling GLM",
    columns=_COLUMNS,
    methods=_methods,
    references=[AGA, BENJAMINI],
    order=64,
)
def coupling_glm(recording: Recording, params: Params, context: Context) -> Result:
    """Whether a source's recent spikes predict a target's beyond what the two share, by a Wald test.

    With shared_terms=false it is the paper's plain test, in which any shared change of rate passes for coupling.
    """
    from scipy.special import chdtrc

    from spikeloom.plugins.connectivity._pairs.coupling import Coupling, curve_sd, standardised
    from spikeloom.plugins.connectivity._pairs.shared_model import SharedModel

    pairs = Pairs(recording, params, context, n_lags(params.span_s, params.bin_s))
    pairs.require_memory(1000)
    pairs.check_bins()
    coupling = Coupling(params, pairs.blind, context)
    model = SharedModel(recording, pairs, coupling, context) if params.shared_terms else None

    def test(block: Block) -> Columns:
        basis = coupling.fast_basis(block.blind) if params.shared_terms else coupling.basis(block.blind)
        fits, peaks = model.fit_targets(block) if model else (coupling.fit_targets(block), None)
        n_spikes = np.array([len(block.timeline.train(unit)) for unit in (block.source, *block.targets)], float)
        by_chance = n_spikes[0] * n_spikes[1:] * params.span_s / block.timeline.duration_s
        found, n_functions = fits.converged & (by_chance >= params.min_coincidences), basis.shape[1]
        weights, covariance = fits.coefficients[found, 1:], fits.covariance[found, 1:, 1:]
        statistic = np.sum(weights * np.linalg.solve(covariance, weights[..., None])[..., 0], axis=1)
        each = chdtrc(1, weights**2 / np.diagonal(covariance, axis1=1, axis2=2))
        z = standardised(weights @ basis.T, curve_sd(basis, covariance)) if peaks is None else peaks[found]
        picked = np.abs(z).argmax(axis=1)
        unused = (0, len(_TERMS) - 1 - n_functions)
        columns = {
            "p_value": chdtrc(n_functions, statistic) if params.wald_test == "joint" else each.min(axis=1),
            "sign": np.where(z[np.arange(len(z)), picked] < 0, -1.0, 1.0),
            "lag_s": coupling.lags_s[picked],
            "statistic": statistic,
            "log_likelihood": fits.log_likelihood[found],
            "coefficients": np.pad(fits.coefficients[found], ((0, 0), unused)),
            "covariance": np.pad(fits.covariance[found], ((0, 0), unused, unused)),
        }
        filled = {name: np.full((len(found), *values.shape[1:]), np.nan) for name, values in columns.items()}
        for name, values in columns.items():
            filled[name][found] = values
        return filled

    values = pairs.map(test)
    values |= significance(pairs, values, params)
    table = pair_table(
        pairs, values, _COLUMNS, "The units fired together too rarely for a finite fit, or for min_coincidences"
    )
    if "coefficients" not in values:
        return Result(table)
    per_term: dict[str, Any] = {"source": pairs.names, "target": pairs.names, "term": _TERMS}
    errors = np.sqrt(np.diagonal(values["covariance"], axis1=2, axis2=3))
    arrays = {
        "coefficients": Array(values["coefficients"], per_term, unit="log odds", description="Fitted coefficients"),
        "standard_errors": Array(errors, per_term, unit="log odds", description="Of the coefficients"),
        "basis": Array(
            [coupling.padded_basis(blind, fast=params.shared_terms) for blind in (NOT_BLIND, pairs.blind)],
            {"same_tetrode": [False, True], "lag_s": coupling.lags_s, "term": _TERMS[1:]},
            unit="",
            description="The orthonormal functions that the coefficients weight",
        ),
    }
    if (edges := np.nonzero(values["significant"]))[0].size:
        axes = {"pair": labels(pairs, edges), "term": _TERMS, "other_term": _TERMS}
        about = "Covariance of the coefficients of each significant pair"
        arrays["covariance"] = Array(values["covariance"][edges], axes, unit="", description=about)
    return Result(table, arrays=arrays)


figures.declare(coupling_glm, figures.fitted_curve, "Coupling curve")
