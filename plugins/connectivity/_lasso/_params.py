"""The parameters that ``lasso`` and ``trial-tuning`` share, and their sentences for a methods section."""

from math import ceil
from typing import Annotated, Literal, Self

from pydantic import model_validator

import spikeloom
from spikeloom import Field, OnlyWith
from spikeloom.plugins.connectivity._common.lags import PAPER_SPAN_S, n_lags

REFERENCES = [
    "Fawad H (2017). Modelling neuronal activity using lasso regularized logistic regression. Master's thesis, NTNU.",
    "Meinshausen N, Meier L, Bühlmann P (2009). P-values for high-dimensional regression. Journal of the American "
    "Statistical Association 104: 1671-1681.",
]
# Each analysis has only one of these two switches.
_WITH_TRIALS = OnlyWith("use_trials=true", lambda params: getattr(params, "use_trials", True))
_WITH_SPIKES = OnlyWith("full_model=true", lambda params: getattr(params, "full_model", True))
_WITH_FINE_BINS = OnlyWith("a bin_s of at most twice that", lambda params: params.blind_lags or not params.dead_time_s)


class ModelParams(spikeloom.Params):
    bin_s: float = Field(0.001, ge=1e-4, le=0.02, description="Width of a time bin")
    span_s: Annotated[float, _WITH_SPIKES] = Field(
        PAPER_SPAN_S, ge=0.02, le=2, description="Longest lag of the history and coupling curves"
    )
    n_history_functions: Annotated[int, _WITH_SPIKES] = Field(
        10, ge=2, le=20, description="Raised cosines for a unit's own spikes"
    )
    n_coupling_functions: Annotated[int, _WITH_SPIKES] = Field(
        4, ge=2, le=20, description="Raised cosines for each other unit's spikes"
    )
    trial_degree: Annotated[int, _WITH_TRIALS] = Field(
        5, ge=1, le=15, description="Legendre polynomials of the time since a trial began"
    )
    trial_column: str | None = Field(
        None, description="The column of the trials that holds their type; by default trial_type, type or condition"
    )
    slow_terms: Annotated[bool, _WITH_SPIKES] = Field(
        True, description="Let each unit's recent spike count absorb slow changes of rate; false is Fawad's model"
    )
    dead_time_s: Annotated[float, _WITH_SPIKES, _WITH_FINE_BINS] = Field(
        0.002, ge=0, le=0.005, description="For two units of one tetrode or shank, lags up to this are left out"
    )
    penalty: Literal["lasso", "group"] = Field(
        "lasso", description="Select and test single coefficients, or each connection, history and tuning as a whole"
    )
    n_folds: int = Field(10, ge=2, le=20, description="Folds of the cross-validation, each some trials or blocks")
    n_splits: int = Field(50, ge=1, le=1000, description="Random splits into a half that selects and a half that tests")
    overdispersion: bool = Field(
        True, description="Weaken a test where trials or blocks differ more than the model expects; Fawad does not"
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="The family-wise error rate among the terms of one unit's model")
    min_spikes: int = Field(50, ge=1, description="With fewer spikes, a unit is neither modelled nor a predictor")

    @model_validator(mode="after")
    def _enough_lags(self) -> Self:
        if self.n_lags - self.blind_lags < 2 * self.n_coupling_functions:
            raise ValueError("beyond dead_time_s, span_s must hold two bins of bin_s for each of n_coupling_functions")
        return self

    @property
    def n_lags(self) -> int:
        return n_lags(self.span_s, self.bin_s)

    @property
    def blind_lags(self) -> int:
        """In bins much longer than the dead time, it falls almost wholly at lag 0, which the model does not use."""
        return ceil(self.dead_time_s / self.bin_s - 1e-6) if self.bin_s <= 2 * self.dead_time_s else 0

    def model_text(self) -> str:
        slow = "Each unit's spike count over that span was a further term, for slow shared changes of rate. "
        blind = (
            f"Bins up to {1000 * self.dead_time_s:g} ms after a spike of another unit of the same tetrode or shank "
            "were left out. "
        )
        return (
            f"In bins of {1000 * self.bin_s:g} ms, each unit's spikes were modelled by logistic regression on the last "
            f"{1000 * self.span_s:g} ms of its own spikes ({self.n_history_functions} raised cosines) and of every "
            f"other unit's ({self.n_coupling_functions} each), and, where trials were used, on {self.trial_degree} "
            f"Legendre polynomials of trial time (Fawad 2017). {slow * self.slow_terms}{blind * (self.blind_lags > 0)}"
            f"The {'group lasso' if self.penalty == 'group' else 'lasso'} penalty minimised the deviance in "
            f"{self.n_folds}-fold cross-validation over trials or blocks of time. Units with fewer than "
            f"{self.min_spikes} spikes were left out."
        )

    def test_text(self) -> str:
        scaled = ", scaled down for overdispersion between trials or blocks"
        return (
            f"P-values came from {self.n_splits} random splits of the trials or blocks (Meinshausen et al. 2009): one "
            "half selected the terms, and the other tested them without that penalty, by likelihood ratios"
            f"{scaled * self.overdispersion}. An effect was significant if "
            f"{'its group of coefficients' if self.penalty == 'group' else 'any of its coefficients'} had a "
            f"family-wise p-value of at most {self.alpha:g}, the family being the terms of one unit's model."
        )
