"""The fit-space analysis."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import field_validator

import spikeloom
from spikeloom import Array, Context, Field, Recording, Result, Unit
from spikeloom.plugins.ensembles import _fit_figures as figures
from spikeloom.plugins.ensembles._families import COORDINATES, MEASURES, WORDS
from spikeloom.plugins.ensembles._groups import groups_of
from spikeloom.plugins.ensembles._intervals import Sample, pooled

if TYPE_CHECKING:
    from spikeloom.toolbox import Floats

FIT_SPACE_REFERENCE = "Humphries MD (2014). Analyses of neural ensembles. Documentation of the author's toolbox."
POINT_COLUMNS = {
    "n_units": "Units in the group",
    **{f"{measure}_model": f"The likeliest family for its {label}" for measure, label in MEASURES.items()},
    **{column: f"P(model) for {words}" for column, words in COORDINATES.items()},
}
_WHICH = {"measure": "isi or cv2", "model": ", ".join(WORDS)}
_HISTOGRAM_BINS = 40
# Values that vary less than this, as a share of their mean, differ by rounding alone.
_LEAST_CV = 1e-5


class Params(spikeloom.Params):
    grouping: str | dict[str, tuple[str, ...]] = Field(
        "ensembles",
        description="ensembles, units, regions, tetrodes or shanks; a table with the columns unit and group; or groups "
        "such as 'early=t1c1,t1c2;late=t2*'",
    )
    grouping_column: str | None = Field(None, description="The column of that table to use, if not group or ensemble")
    criterion: Literal["bic", "aic"] = Field("bic", description="What P(model) is computed from")
    min_intervals: int = Field(20, ge=10, description="With fewer intervals or pairs of them, a group is not fitted")

    @field_validator("grouping", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            return {str(group): np.atleast_1d(names).astype(str).tolist() for group, names in given.items()}
        return os.fspath(given) if isinstance(given, os.PathLike) else given


def _methods(params: Params) -> str:
    groups = {"ensembles": "ensemble", "units": "unit"}.get(str(params.grouping), "group of units")
    return (
        f"For each {groups}, the intervals between spikes and their CV2 (Holt et al. 1996) were taken within units and "
        f"pooled. Six families ({', '.join(WORDS.values())}) were fitted to each by maximum likelihood, with no "
        f"component of a mixture narrower than the spike clock. The {params.criterion.upper()} gave each family's "
        "probability, and those twelve probabilities a point in fit-space (Humphries 2014)."
    )


@spikeloom.analysis(
    "fit-space",
    version=2,
    needs=["units"],
    optional={"ensembles": lambda params: params.grouping == "ensembles"},
    rows="ensemble",
    columns={
        **POINT_COLUMNS,
        "n_intervals": "Its pooled intervals",
        "median_isi_s": "Their median",
        "mean_cv2": "Mean of 2 |a − b| / (a + b) over successive intervals a and b; 1 for a Poisson train",
    },
    tables={
        "fits": {
            **_WHICH,
            "log_likelihood": "At its maximum, with intervals in seconds",
            "bic": "Bayesian information criterion",
            "aic": "Akaike's information criterion",
            "probability": "P(model) among the six",
        },
        "parameters": {
            **_WHICH,
            "parameter": "Its name; component 1 of a mixture has the lower mean",
            "value": "Its value, with intervals in seconds",
        },
        "members": {"ensemble": "Name or number of the group", "unit": "One of its units"},
    },
    summary=["n_units", "isi_model", "cv2_model", "median_isi_s", "mean_cv2"],
    methods=_methods,
    references=[
        "Holt GR, Softky WR, Koch C, Douglas RJ (1996). Comparison of discharge variability in vitro and in vivo in "
        "cat visual cortex neurons. Journal of Neurophysiology 75: 1806-1814.",
        FIT_SPACE_REFERENCE,
    ],
    order=82,
)
def fit_space(recording: Recording, params: Params, context: Context) -> Result:
    """Each ensemble's rate and regularity, as the probabilities of six distributions for its intervals and CV2."""
    groups = groups_of(recording, params.grouping, params.grouping_column, context)
    described = context.map(lambda name: _Description(name, groups[name], params), groups)
    axes: dict[str, Any] = {"ensemble": list(groups), "measure": list(MEASURES), "bin": None}
    edges, counts = np.array([one.edges for one in described]), np.array([one.counts for one in described])
    return Result(
        [one.row for one in described],
        tables={
            "fits": [row for one in described for row in one.fits],
            "parameters": [row for one in described for row in one.parameters],
            "members": [{"ensemble": name, "unit": unit.name} for name, units in groups.items() for unit in units],
        },
        arrays={
            "histogram": Array(counts, axes, unit="", description="Values per bin"),
            "histogram_edges": Array(edges, axes, unit="", description="Edges of those bins; in seconds for isi"),
        },
    )


fit_space.figure(title="Fit-space", size=(5.6, 5.0))(figures.fit_space)
fit_space.figure(per="ensemble", title="Intervals", size=(3.8, 3.0))(figures.intervals)
fit_space.figure(per="ensemble", title="CV2", size=(3.8, 3.0))(figures.cv2)


class _Description:
    """One group's rows of the tables, and its histograms."""

    def __init__(self, name: str | int, units: list[Unit], params: Params) -> None:
        self._name, self._criterion = name, params.criterion
        self.fits: list[dict[str, Any]] = []
        self.parameters: list[dict[str, Any]] = []
        self.edges: Floats = np.full((len(MEASURES), _HISTOGRAM_BINS + 1), np.nan)
        self.counts = np.zeros((len(MEASURES), _HISTOGRAM_BINS), np.int64)
        samples = pooled(units)
        intervals_s, cv2 = samples["isi"].values, samples["cv2"].values
        self.row: dict[str, Any] = {"ensemble": name, "n_units": len(units), "n_intervals": len(intervals_s)}
        if len(cv2) < params.min_intervals:
            self.row["reason"] = f"Too few pairs of intervals: {len(cv2)}, and min_intervals is {params.min_intervals}"
            return
        self.row |= {"median_isi_s": np.median(intervals_s), "mean_cv2": cv2.mean()}
        for place, (measure, sample) in enumerate(samples.items()):
            if sample.values.std() < _LEAST_CV * sample.values.mean():
                self.row["reason"] = f"Its {MEASURES[measure]} does not vary, so no distribution fits"
                return
            self._fit(measure, sample)
            spaced = np.geomspace if measure == "isi" else np.linspace
            self.edges[place] = spaced(sample.values.min(), sample.values.max(), _HISTOGRAM_BINS + 1)
            self.counts[place] = np.histogram(sample.values, self.edges[place])[0]

    def _fit(self, measure: str, sample: Sample) -> None:
        from spikeloom.plugins.ensembles._fitting import criteria, fit_all, probabilities

        fits = fit_all(sample)
        scores = criteria(fits, len(sample.values))
        chances = probabilities(scores[self._criterion])
        self.row[f"{measure}_model"] = list(fits)[chances.argmax()]
        for place, (family, fit) in enumerate(fits.items()):
            which = {"ensemble": self._name, "measure": measure, "model": family}
            scored = {criterion: values[place] for criterion, values in scores.items()}
            self.row[f"p_{measure}_{family}"] = chances[place]
            self.fits.append({**which, **scored, "log_likelihood": fit.log_likelihood, "probability": chances[place]})
            self.parameters += [{**which, "parameter": key, "value": value} for key, value in fit.parameters.items()]
