"""The psth analysis."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result, Unit
from spikeloom.drawing import RED, histogram
from spikeloom.plugins.spiketrain._curves import curve_of
from spikeloom.plugins.spiketrain._lags import Bins, require_spikes
from spikeloom.toolbox import Floats, align_spikes, count_aligned_spikes, rounding_error_s

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 10_000
_FEWEST_TESTED = 6  # with fewer, no outcome of a two-sided sign test reaches 0.05


class Params(spikeloom.Params):
    events: str | None = Field(
        None, description="Events, trials, an epoch or a stored result such as ripples; by default the only events"
    )
    before_s: float = Field(0.5, ge=0, description="Time shown before each event")
    after_s: float = Field(0.5, gt=0, description="Time shown after each event")
    bin_s: float = Field(0.01, gt=0, description="Width of a bin")
    response_s: tuple[float, float] = Field(
        (0.0, 0.1), description="Start and end of the response; the baseline is as long, and ends at its start"
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="Level of each unit's test")
    min_spikes: int = Field(10, ge=1, description="With fewer spikes in all, a unit gets no statistics")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Bins.spanning(self.before_s + self.after_s, self.bin_s)
        if self.response_s[0] >= self.response_s[1]:
            raise ValueError("response_s must be a start and a later end")
        return self

    @property
    def test_edges_s(self) -> Floats:
        start, stop = self.response_s
        return np.array([2 * start - stop, start, stop])

    @property
    def edges_s(self) -> Floats:
        """One edge is the event itself."""
        n_before, n_after = (np.ceil(side_s / self.bin_s - 1e-9) for side_s in (self.before_s, self.after_s))
        return np.asarray(np.arange(-n_before, max(n_after, 1) + 1) * self.bin_s)


@spikeloom.analysis(
    "psth",
    version=1,
    title="Peristimulus time histogram",
    needs=["units"],
    refers=lambda params: [params.events],
    columns={
        "events": "Name of the events",
        "n_events": "Events whose whole window lies in one unbroken stretch in which the unit was observed",
        "baseline_rate_hz": "Mean rate in the baseline window",
        "response_rate_hz": "Mean rate in the response window",
        "response_index": "(response − baseline) / (response + baseline)",
        "response_peak_hz": "Highest rate of the histogram after the event",
        "response_peak_s": "Centre of the bin with that rate",
        "n_tested": "Events in the test: those whose baseline and response overlap no earlier tested event's",
        "p_response": "Two-sided Wilcoxon signed-rank test of the counts in the response against the baseline",
        "responsive": "Whether p_response is at most alpha, without correction for the number of units",
    },
    summary=["response_index", "p_response"],
    methods=lambda params: (
        f"Spikes were counted in bins of {params.bin_s * 1e3:g} ms from {params.before_s:g} s before to "
        f"{params.after_s:g} s after each event whose window was recorded whole. Counts from {params.response_s[0]:g} "
        f"to {params.response_s[1]:g} s were compared with those in the equally long time just before, by a two-sided "
        "Wilcoxon signed-rank test over events whose windows did not overlap."
    ),
    order=46,
)
def psth(recording: Recording, params: Params, context: Context) -> Result:
    """Each unit's firing around events, as a raster and a histogram, with a test of its response."""
    name = context.events_name(params.events)
    events_s, edges_s = context.events(name).times_s, params.edges_s
    context.require_memory(64 * len(edges_s) * len(recording.units), "Raise bin_s, or use --units.")
    if len(events_s) > 1 and (spacing_s := np.median(np.diff(events_s))) < np.ptp(params.test_edges_s):
        context.warn(
            f"The events {name} typically come {spacing_s:.3g} s apart, so a baseline can hold the response to an "
            "earlier one. Shorten response_s."
        )
    reach_s = min(edges_s[0], params.test_edges_s[0]), max(edges_s[-1], params.test_edges_s[-1])
    n_aligned = sum(
        np.diff(np.searchsorted(unit.times_s, events_s[:, None] + edges_s[[0, -1]])).sum() for unit in recording.units
    )
    context.require_memory(48 * n_aligned, "Lower before_s and after_s, or use --units.")

    def measure(unit: Unit) -> dict[str, Any]:
        rounding = rounding_error_s(events_s)
        interval = unit.support.index_of(events_s + reach_s[0] + rounding)
        whole_s = events_s[(interval >= 0) & (interval == unit.support.index_of(events_s + reach_s[1] - rounding))]
        row: dict[str, Any] = {"events": name, "n_events": len(whole_s)}
        if not len(whole_s):
            raise CannotCompute(f"None of {len(events_s)} events has its whole window in the time analysed", **row)
        row |= _histogram(unit, whole_s, edges_s, params.bin_s)
        require_spikes(unit, params.min_spikes, row)
        after = edges_s[:-1] >= 0
        row["response_peak_hz"] = row["rate_hz"][after].max()
        if row["response_peak_hz"]:
            row["response_peak_s"] = edges_s[:-1][after][np.argmax(row["rate_hz"][after])] + params.bin_s / 2
        else:
            row["reason"] = "No peak: no spike follows an event"
        return row | _response(unit, whole_s, params)

    rows = context.map_units(measure)
    per_unit = {"unit": [unit.name for unit in recording.units]}
    per_bin = per_unit | {"lag_s": edges_s[:-1] + params.bin_s / 2}
    binned = {
        "counts": ("", "Spikes per bin, summed over the events"),
        "rate_hz": ("Hz", "Mean rate around the events"),
        "sem_hz": ("Hz", "Standard error of that mean, over the events"),
    }
    raster = {
        "raster_lag_s": (
            "s",
            f"Time from the event of each spike, for every nth event if there are over {_MOST_DOTS:,}",
        ),
        "raster_event": ("", "Number of that event among those used, from 0"),
    }
    arrays = {
        name: Array(rows.stack(name, (len(edges_s) - 1,)), per_bin, unit=unit, description=text)
        for name, (unit, text) in binned.items()
    } | {
        name: Array(rows.ragged(name), per_unit, unit=unit, description=text, ragged=True)
        for name, (unit, text) in raster.items()
    }
    return Result(rows.table, arrays=arrays)


def _histogram(unit: Unit, events_s: Floats, edges_s: Floats, bin_s: float) -> dict[str, Any]:
    n_events, n_bins = len(events_s), len(edges_s) - 1
    aligned = align_spikes(unit, events_s, -edges_s[0], edges_s[-1])
    event, lags_s = aligned.axes["event"], aligned.values
    index = np.searchsorted(edges_s[1:-1], lags_s + rounding_error_s(events_s), side="right")
    cells, per_cell = np.unique(event * n_bins + index, return_counts=True)
    counts, squares = np.bincount(index, minlength=n_bins), np.bincount(cells % n_bins, per_cell**2, n_bins)
    variance = (squares - counts**2 / n_events).clip(min=0) / (n_events - 1 or np.nan)
    drawn = event % (1 + len(event) // _MOST_DOTS) == 0
    return {
        "counts": counts,
        "rate_hz": counts / n_events / bin_s,
        "sem_hz": np.sqrt(variance / n_events) / bin_s,
        "raster_lag_s": lags_s[drawn].astype(np.float32),
        "raster_event": event[drawn].astype(np.int32),
    }


def _response(unit: Unit, events_s: Floats, params: Params) -> dict[str, Any]:
    from scipy.stats import wilcoxon

    edges_s = params.test_edges_s
    counts = count_aligned_spikes(unit, events_s, edges_s).values.astype(np.int64)
    baseline_hz, response_hz = counts.mean(axis=0) / (edges_s[2] - edges_s[1])
    tested = _apart(events_s, edges_s[2] - edges_s[0] - rounding_error_s(events_s))
    row = {"baseline_rate_hz": baseline_hz, "response_rate_hz": response_hz, "n_tested": len(tested)}
    if not counts.any():
        return row | {"reason": "No spike lies in a baseline or a response window"}
    row["response_index"] = (response_hz - baseline_hz) / (response_hz + baseline_hz)
    if len(tested) < _FEWEST_TESTED:
        return row | {"reason": f"No test: it needs {_FEWEST_TESTED} events whose windows do not overlap"}
    changes = np.diff(counts[tested], axis=1).ravel()
    # Without its zeros, a short list gets SciPy's exact test.
    p_value = float(wilcoxon(changes[changes != 0]).pvalue) if np.count_nonzero(changes) > 1 else 1.0
    return row | {"p_response": p_value, "responsive": p_value <= params.alpha}


def _apart(events_s: Floats, spacing_s: float) -> list[int]:
    """Overlapping windows would count a spike twice, as if it were two independent ones."""
    following = np.searchsorted(events_s, events_s + max(spacing_s, 0), side="right").tolist()
    chosen = [0]
    while following[chosen[-1]] < len(events_s):
        chosen.append(following[chosen[-1]])
    return chosen


@psth.figure(per="unit", title="Around the events", size=(4.4, 4.0))
def _raster_and_histogram(result: Result, unit: str, axes: "Axes") -> None:
    """Above, a dot per spike, thinned by event to about 10,000. Below, the mean rate; the response window is shaded."""
    lags_s, rate_hz = curve_of(result, "rate_hz", unit)
    parameters, row = result.provenance.parameters, result.row(unit=unit)
    axes.set_axis_off()
    lower = axes.inset_axes((0, 0, 1, 0.42))
    upper = axes.inset_axes((0, 0.47, 1, 0.53), sharex=lower)
    lower.axvspan(*parameters["response_s"], color="0.9", linewidth=0)
    histogram(lower, lags_s, rate_hz, parameters["bin_s"])
    lower.set(xlabel="Time from the event (s)", ylabel="Rate (Hz)")
    x, y = (result.arrays[name].at(unit=unit) for name in ("raster_lag_s", "raster_event"))
    upper.plot(x, y + 1, "o", color="0.15", markersize=np.clip(70 / np.sqrt(len(x) + 1), 0.6, 2.5), markeredgewidth=0)
    upper.set(ylim=(0.5, row["n_events"] + 0.5), ylabel="Event")
    upper.tick_params(labelbottom=False)
    for panel in (lower, upper):
        panel.axvline(0, color=RED, linewidth=0.7)
    tested = "" if np.isnan(row["p_response"]) else f", p = {row['p_response']:.2g}"
    axes.set_title(f"{row['events']}: {row['n_events']:,.0f} events{tested}", parse_math=False)
