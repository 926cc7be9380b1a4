"""The parameters of count-model, and its methods paragraph."""

from typing import Annotated, Any, Literal

from pydantic import field_validator

import spikeloom
from spikeloom import Field, OnlyWith
from spikeloom.plugins.connectivity._counts.model import Family, Kind

Scope = Literal["within", "between", "all"]
FAMILY_WORDS = {"poisson": "Poisson", "negative_binomial": "negative binomial"}
_WITH_PREDICTORS = OnlyWith("max_predictors above 0", lambda params: params.max_predictors)
_WITH_Q = OnlyWith("ingarch or glarma among the models", lambda params: set(params.models) != {"glar"})
_WITH_SEVERAL_Q = OnlyWith("max_q_bins above 1", lambda params: params.max_q_bins > 1)
# INGARCH feeds back past means only beside past counts.
_WITH_P = OnlyWith(
    "glarma among the models, or max_p_bins above 0", lambda params: params.max_p_bins or "glarma" in params.models
)


class Params(spikeloom.Params):
    bin_s: float = Field(0.5, gt=0, description="Length of a counting bin")
    models: tuple[Kind, ...] = Field(("glar", "ingarch", "glarma"), min_length=1, description="The models to compare")
    families: tuple[Family, ...] = Field(
        ("poisson", "negative_binomial"), min_length=1, description="The distributions of a count to compare"
    )
    targets: tuple[str, ...] | None = Field(
        None, min_length=1, description="The units or regions to predict, with * as a wildcard; none means all"
    )
    region_by: Literal["region", "group", "none"] = Field(
        "region", description="A unit's region is its brain region, or its tetrode or shank; none pools all units"
    )
    predictor_lag_bins: Annotated[tuple[Annotated[int, Field(ge=0, le=100)], ...], _WITH_PREDICTORS] = Field(
        (0,), min_length=1, description="Lags at which other units may predict; 0 shows association, not direction"
    )
    predictor_scale: Annotated[Literal["log", "counts"], _WITH_PREDICTORS] = Field(
        "log", description="Other units enter as log(1 + count), or as counts, as in Kiehl 2022"
    )
    rank_by: Annotated[Literal["score", "coefficient"], _WITH_PREDICTORS] = Field(
        "score",
        description="Add the predictor with the best score test next, or go by the standardised coefficients of the "
        "model with all of them",
    )
    max_predictors: int = Field(10, ge=0, le=200, description="The most predictors that a model may take")
    max_p_bins: int = Field(5, ge=0, le=30, description="The highest order p to try")
    max_q_bins: Annotated[int, _WITH_Q, _WITH_P] = Field(5, ge=0, le=30, description="The highest order q to try")
    q_terms: Annotated[Literal["all", "last"], _WITH_Q, _WITH_P, _WITH_SEVERAL_Q] = Field(
        "all", description="An order q has a term at each lag up to q, or at lag q alone, as in Kiehl 2022"
    )
    trial_covariate: bool = Field(True, description="Give every model the number of the trial or block as a covariate")
    use_trials: bool = Field(True, description="Model the recording's trials, if it has any, and not all of its time")
    block_s: float = Field(
        30.0, gt=0, description="Without trials, blocks this long stand in; shorter ones if that gives fewer than 20"
    )
    n_folds: int = Field(5, ge=2, le=50, description="Folds of the cross-validation, each a run of trials")
    test_fraction: float = Field(0.2, gt=0, lt=1, description="The share of trials, the last ones, kept for the test")
    min_spikes: int = Field(
        20, ge=1, description="With fewer spikes in the training trials, a unit is neither a target nor a predictor"
    )

    @field_validator("models", "families", "targets", "predictor_lag_bins", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | int) else given

    @field_validator("models", "families", "predictor_lag_bins")
    @classmethod
    def _each_once(cls, given: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(given))


def methods(params: Params) -> str:
    models = ", ".join(model.upper() for model in params.models)
    families = " and ".join(FAMILY_WORDS[family] for family in params.families)
    scale = "log(1 + count)" if params.predictor_scale == "log" else "counts"
    lags = ", ".join(map(str, params.predictor_lag_bins))
    when = "in the same bin" if lags == "0" else f"at lags of {lags} bins"
    regions = {"region": "brain region", "group": "tetrode or shank"}.get(params.region_by)
    ranking = "score tests" if params.rank_by == "score" else "their standardised coefficients in the full model"
    return (
        f"Spikes were counted in bins of {params.bin_s:g} s. Each unit's counts were fitted with log-linear "
        f"time-series models ({models}; {families}; Kiehl 2022) of its own past, "
        f"{'the trial number, ' * params.trial_covariate}and the {scale} of other units {when}"
        f"{f', taken separately from its own {regions} and from the others where those were known' * bool(regions)}. "
        "Recursions restarted at each trial and gap, and blocks of time stood in where there were no trials. "
        f"Up to {params.max_predictors} predictors, ranked by {ranking} within each fold, and the orders "
        f"(p ≤ {params.max_p_bins}, q ≤ {params.max_q_bins}) were chosen by {params.n_folds}-fold blocked "
        "cross-validation, as the simplest model within one standard error of the best held-out log-likelihood. "
        f"The last {100 * params.test_fraction:g}% of trials took no part in that, and gave the errors of predictions "
        "one bin ahead. Calibration was checked with the non-randomised probability integral transform "
        "(Czado et al. 2009)."
    )
