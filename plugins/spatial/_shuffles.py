"""What the shuffle tests share: their parameters, and the figure of a score among its shuffles."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

import spikeloom
from spikeloom import Context, Field, OnlyWith, Result, drawing
from spikeloom.plugins.spatial._bins import Indices, Map
from spikeloom.toolbox import ShiftRing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Statistic = Callable[[Map], Map]
BESAG_1991 = "Besag J, Clifford P (1991). Sequential Monte Carlo p-values. Biometrika."


class ShuffleParams(spikeloom.Params):
    n_shuffles: int = Field(500, ge=1, le=1_000_000, description="How many shuffled trains each unit is compared with")
    min_shift_s: Annotated[float, OnlyWith(shuffle="shift")] = Field(
        2.0,
        ge=0,
        description="Least shift of the train, either way; the usual 20 s calls too many drifting units tuned",
    )
    shuffle: Literal["shift", "redraw", "bounded"] = Field(
        "shift",
        description="Shift the whole train; or, for comparison only, redraw each spike anywhere or near its own time",
    )
    bound_s: Annotated[float, OnlyWith(shuffle="bounded")] = Field(
        20.0, gt=0, le=1e6, description="With shuffle=bounded, how far a spike may move either way"
    )
    alpha: float = Field(0.05, gt=0, le=1, description="Largest p-value that is significant")

    def described(self) -> str:
        """For a methods section."""
        how = {
            "shift": f"shifted circularly, by at least {self.min_shift_s:g} s, within the time that counted",
            "redraw": "whose spike times were drawn anew, uniformly",
            "bounded": f"whose spikes were each moved at random by up to {self.bound_s:g} s",
        }
        return f"{self.n_shuffles} trains {how[self.shuffle]}"

    def counts(self, ring: ShiftRing, frames: Indices, rng: np.random.Generator) -> Iterator[Map]:
        """Blocks of (train, *bins), the real train first. Each block is overwritten by the next."""
        return ring.counts(
            frames, n=self.n_shuffles, rng=rng, min_shift_s=self.min_shift_s, shuffle=self.shuffle, bound_s=self.bound_s
        )

    def scores(self, ring: ShiftRing, frames: Indices, statistic: Statistic, rng: np.random.Generator) -> Map:
        """``statistic`` of the counts per bin: of the real train in row 0, and of a shuffled one in each other row."""
        return np.concatenate([statistic(counts) for counts in self.counts(ring, frames, rng)])


def percentile(values: Map, level: float) -> float:
    known = values[~np.isnan(values)]
    return float(np.percentile(known, level)) if len(known) else np.nan


def require_room(context: Context, params: ShuffleParams, n_units: int, per_shuffle: int) -> None:
    n_bytes = 8 * params.n_shuffles * per_shuffle * (3 * n_units + 10 * context.jobs)
    context.require_memory(n_bytes, "Lower n_shuffles, or use --units.")


def among_shuffles(result: Result, unit: str, axes: "Axes", scores: list[tuple[str, str, str]]) -> None:
    """A histogram per score, given its label and the columns of its p-value and of its shuffles' limit."""
    row = result.row(unit=unit)
    observed, shuffled = (drawing.unit_values(result, name, unit) for name in ("observed", "shuffled"))
    panels = drawing.panels(axes, n_columns=len(scores))
    for panel, real, null, (label, p, limit) in zip(panels, observed, shuffled, scores, strict=True):
        if np.isfinite(row[p]):
            drawing.null_histogram(panel, real, null, label, limit=row[limit])
            panel.set_title(f"p = {row[p]:.2g}")
        else:
            panel.set(xlabel=label, ylabel="Shuffles")
