"""What is fitted to what."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from spikeloom.toolbox import Flags, Floats, Integers

Kind = Literal["glar", "ingarch", "glarma"]
Family = Literal["poisson", "negative_binomial"]
Term = tuple[str, int]
_SYMBOLS = ("intercept", "beta", "alpha", "eta", "phi", "theta")


@dataclass(frozen=True)
class Model:
    """``covariates`` are columns of a series. ``fits_size`` makes the likelihood negative binomial, for GLARMA only.

    ``like_r`` takes the derivatives as R's glarma package does.
    """

    kind: Kind
    p_lags: tuple[int, ...] = ()
    q_lags: tuple[int, ...] = ()
    covariates: tuple[int, ...] = ()
    fits_size: bool = False
    like_r: bool = False

    @property
    def count_lags(self) -> tuple[int, ...]:
        return () if self.kind == "glarma" else self.p_lags

    @property
    def ar_lags(self) -> tuple[int, ...]:
        return self.p_lags if self.kind == "glarma" else self.q_lags

    @property
    def ma_lags(self) -> tuple[int, ...]:
        return self.q_lags if self.kind == "glarma" else ()

    @cached_property
    def terms(self) -> list[Term]:
        """Each coefficient's symbol and its lag or column, in the solver's order."""
        indices = {
            "intercept": (0,),
            "beta": self.count_lags,
            "eta": self.covariates,
            "phi" if self.kind == "glarma" else "alpha": self.ar_lags,
            "theta": self.ma_lags,
        }
        return [(symbol, index) for symbol, some in indices.items() for index in some]

    @property
    def terms_as_written(self) -> list[Term]:
        """In the order of the model's equation."""
        return sorted(self.terms, key=lambda term: _SYMBOLS.index(term[0]))

    def without_feedback(self) -> "Model":
        return replace(self, p_lags=self.count_lags, q_lags=())


@dataclass(frozen=True)
class Series:
    """Counts, with covariates (column, bin) that are centred and scaled.

    ``age`` counts the bins since the recursion restarted. Before a restart, log(1 + y) stood at ``log_count_before``
    and the log mean at ``level``. Past log counts are centred on ``log_count_mean``. ``ridge`` is the precision of a
    Gaussian prior on each coefficient but the intercept.
    """

    y: Floats
    age: Integers
    covariates: Floats
    log_count_mean: float
    log_count_before: float = 0.0
    level: float = 0.0
    ridge: float = 0.0

    def only(self, kept: Flags) -> "Series":
        """Some of the bins, with a restart wherever others were taken out."""
        restarts = (self.age == 0) | ~np.r_[False, kept[:-1]]
        return replace(self, y=self.y[kept], age=ages(restarts[kept]), covariates=self.covariates[:, kept])

    def design(self, model: Model) -> Floats:
        """The linear terms, (bin, term)."""
        x = np.ones((len(self.y), 1 + len(model.count_lags) + len(model.covariates)))
        for column, lag in enumerate(model.count_lags, 1):
            if lag not in self._past:
                past = np.where(self.age >= lag, np.roll(np.log1p(self.y), lag), self.log_count_before)
                self._past[lag] = past - self.log_count_mean
            x[:, column] = self._past[lag]
        x[:, 1 + len(model.count_lags) :] = self.covariates[list(model.covariates)].T
        return x

    @cached_property
    def tally(self) -> tuple[Floats, Integers]:
        """The distinct counts, and how often each occurs."""
        return np.unique(self.y, return_counts=True)

    @cached_property
    def _past(self) -> dict[int, Floats]:
        return {}


@dataclass(frozen=True)
class Estimate:
    """``values`` follow ``model.terms``. ``dispersion`` is 1 / size. ``fault`` says why the fit did not converge."""

    model: Model
    values: Floats
    dispersion: float = 0.0
    fault: str = ""

    def carried_to(self, model: Model) -> "Estimate":
        """The same values for another model, with 0 for its new terms."""
        known = dict(zip(self.model.terms, self.values.tolist(), strict=True))
        values = np.array([known.get(term, 0.0) for term in model.terms])
        return Estimate(model, values, self.dispersion if model.fits_size else 0.0)

    def of(self, symbol: str) -> dict[int, float]:
        """The coefficients with this symbol, by lag or column."""
        pairs = zip(self.model.terms, self.values.tolist(), strict=True)
        return {index: value for (name, index), value in pairs if name == symbol}


def ages(restarts: Flags) -> Integers:
    """For each bin, the number of bins since the last restart. The first bin always is one."""
    bins = np.arange(len(restarts), dtype=np.int64)
    return bins - np.maximum.accumulate(np.where(restarts, bins, 0))


def standardised(covariates: Floats, among: Flags) -> tuple[Floats, Floats, Floats]:
    """Each row less its mean and over its SD, both taken among some bins, and those two. NaN becomes the mean.

    A row that does not vary there becomes 0 throughout.
    """
    scaled, means, scales = np.zeros_like(covariates), np.zeros(len(covariates)), np.ones(len(covariates))
    for row, values in enumerate(covariates):
        seen = values[among & ~np.isnan(values)]
        if len(seen) and np.ptp(seen) > 1e-12 * (largest := np.abs(seen).max()):
            means[row], scales[row] = largest * (seen / largest).mean(), largest * (seen / largest).std()
            scaled[row] = np.nan_to_num((values - means[row]) / scales[row])
    return scaled, means, scales


def term_name(symbol: str, lag: int) -> str:
    return f"{symbol}_{lag}" if lag else symbol
