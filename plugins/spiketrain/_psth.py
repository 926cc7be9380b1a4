"""The psth analysis."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result, Unit
from spikeloom.plugins.spiketrain._lags import Bins, require_spikes, warn_of_uneven_bins
from spikeloom.plugins.spiketrain._psth_figure import raster_and_histogram
from spikeloom.plugins.spiketrain._response_scan import ResponseScan, observed_in_blocks, observed_s
from spikeloom.toolbox import Floats, Integers, align_spikes, rounding_error_s

_MOST_DOTS = 10_000
_USUAL_RESPONSE_S = (0.0, 0.1)
_EQUAL = 0.999  # of two observed times, whatever their rounding
_FEWEST_TESTED = 6  # with fewer, no outcome of a two-sided sign test reaches 0.05


class Params(spikeloom.Params):
    events: str | None = Field(
        None, description="Events, trials, an epoch or a stored result such as ripples; by default the only events"
    )
    before_s: float = Field(0.5, ge=0, description="Time shown before each event")
    after_s: float = Field(0.5, gt=0, description="Time shown after each event")
    bin_s: float = Field(0.01, gt=0, description="Width of a bin")
    response_s: tuple[float, float] | None = Field(
        None, description="Start and end of a window to test against the equally long one before; none tests all lags"
    )
    n_shuffles: int = Field(499, ge=19, le=100_000, description="Shifted histograms that a unit is compared with")
    block_s: float = Field(5.0, gt=0, description="Events within this time of each other are shifted together")
    max_gap_s: float = Field(
        1.0, ge=0, description="A gap of up to this length lowers a window's observed time; a longer one discards it"
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="Level of each unit's test")
    min_spikes: int = Field(10, ge=1, description="With fewer spikes in all, a unit gets no statistics")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Bins.spanning(self.before_s + self.after_s, self.bin_s)
        if self.response_s and self.response_s[0] >= self.response_s[1]:
            raise ValueError("response_s must be a start and a later end")
        return self

    @property
    def test_edges_s(self) -> Floats:
        start, stop = self.response_s or _USUAL_RESPONSE_S
        return np.array([2 * start - stop, start, stop])

    @property
    def edges_s(self) -> Floats:
        """One edge is the event itself."""
        n_before, n_after = (np.ceil(side_s / self.bin_s - 1e-9) for side_s in (self.before_s, self.after_s))
        return np.asarray(np.arange(-n_before, max(n_after, 1) + 1) * self.bin_s)


def _methods(params: Params) -> str:
    fixed = params.response_s and (
        f" The p-value is that of a two-sided Wilcoxon signed-rank test of the counts from {params.response_s[0]:g} to "
        f"{params.response_s[1]:g} s against those in the equally long time just before, over events whose windows "
        "did not overlap."
    )
    return (
        f"Spikes were counted in bins of {params.bin_s * 1e3:g} ms from {params.before_s:g} s before to "
        f"{params.after_s:g} s after each event, and divided by the time observed. Windows of every start and length "
        "after the event were scanned for a rise or fall of rate. The strongest was compared with the strongest in "
        f"each of {params.n_shuffles} histograms in which blocks of events, {params.block_s:g} s or longer, were each "
        "shifted circularly by a lag of their own. Sign, latency and duration are those of the first significant "
        f"window.{fixed or ''}"
    )


@spikeloom.analysis(
    "psth",
    version=2,
    title="Peristimulus time histogram",
    needs=["units"],
    refers=lambda params: [params.events],
    columns={
        "events": "Name of the events",
        "n_events": "Events whose window lies in the time in which the unit was observed, but for short gaps",
        "baseline_rate_hz": "Mean rate in the time before response_s that is as long; by default from -0.1 to 0 s",
        "response_rate_hz": "Mean rate in response_s; by default from 0 to 0.1 s",
        "response_index": "(response − baseline) / (response + baseline)",
        "response_peak_hz": "Highest rate of the histogram after the event",
        "response_peak_s": "Centre of the bin with that rate",
        "n_tested": "Events in the test; with response_s, those whose windows overlap no earlier tested event's",
        "p_response": "Of a change of rate at any lag, by shifts; with response_s, by a Wilcoxon signed-rank test",
        "responsive": "Whether p_response is at most alpha, without correction for the number of units",
        "sign": "1 if the first significant response is a rise of rate, and -1 if it is a fall",
        "latency_s": "Time from the event to the start of that response",
        "duration_s": "How long it lasts, up to the end of the histogram",
        "change_hz": "Its mean rate less the usual rate before the event",
    },
    summary=["sign", "latency_s", "response_index", "p_response"],
    methods=_methods,
    order=46,
)
def psth(recording: Recording, params: Params, context: Context) -> Result:
    """Each unit's firing around events, as a raster and a histogram, with a test of its response."""
    warn_of_uneven_bins(recording, context, bin_s=params.bin_s)
    name = context.events_name(params.events)
    events_s, edges_s = context.events(name).times_s, params.edges_s
    context.require_memory(64 * len(edges_s) * len(recording.units), "Raise bin_s, or use --units.")
    if (
        params.response_s
        and len(events_s) > 1
        and (spacing_s := np.median(np.diff(events_s))) < np.ptp(params.test_edges_s)
    ):
        context.warn(
            f"The events {name} typically come {spacing_s:.3g} s apart, so a baseline can hold the response to an "
            "earlier one. Shorten response_s."
        )
    reach_s = min(edges_s[0], params.test_edges_s[0]), max(edges_s[-1], params.test_edges_s[-1])
    n_aligned = sum(
        np.diff(np.searchsorted(unit.times_s, events_s[:, None] + edges_s[[0, -1]])).sum() for unit in recording.units
    )
    context.require_memory(48 * n_aligned, "Lower before_s and after_s, or use --units.")
    context.require_memory(1e5 * params.n_shuffles * context.jobs, "Lower n_shuffles.")

    def measure(unit: Unit) -> dict[str, Any]:
        rounding = rounding_error_s(events_s)
        joined = unit.support.merge(params.max_gap_s) if params.max_gap_s else unit.support
        interval = joined.index_of(events_s + reach_s[0] + rounding)
        is_whole = (interval >= 0) & (interval == joined.index_of(events_s + reach_s[1] - rounding))
        whole_s = events_s[is_whole & (observed_s(unit, events_s, edges_s[[0, -1]])[:, 0] > 0)]
        row: dict[str, Any] = {"events": name, "n_events": len(whole_s)}
        if not len(whole_s):
            raise CannotCompute(f"None of {len(events_s)} events has its whole window in the time analysed", **row)
        row |= _histogram(unit, whole_s, params)
        require_spikes(unit, params.min_spikes, row)
        after = edges_s[:-1] >= 0
        if np.isnan(row["rate_hz"][after]).all():
            raise CannotCompute("The time after the events was never observed", **row)
        row["response_peak_hz"], reasons = np.nanmax(row["rate_hz"][after]), []
        if row["response_peak_hz"]:
            row["response_peak_s"] = edges_s[:-1][after][np.nanargmax(row["rate_hz"][after])] + params.bin_s / 2
        else:
            reasons.append("No peak: no spike follows an event")
        for part in (measured(unit, whole_s, params, context.rng(unit)) for measured in (_scan, _fixed_window)):
            reasons += [part.pop("reason")] if "reason" in part else []
            row |= part
        return row | {"reason": ". ".join(dict.fromkeys(reasons))}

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


def _histogram(unit: Unit, events_s: Floats, params: Params) -> dict[str, Any]:
    edges_s = params.edges_s
    n_events, n_bins = len(events_s), len(edges_s) - 1
    aligned = align_spikes(unit, events_s, -edges_s[0], edges_s[-1], max_gap_s=params.max_gap_s)
    event, lags_s = aligned.axes["event"], aligned.values
    index = np.searchsorted(edges_s[1:-1], lags_s + rounding_error_s(events_s), side="right")
    cells, per_cell = np.unique(event * n_bins + index, return_counts=True)
    counts, squares = np.bincount(index, minlength=n_bins), np.bincount(cells % n_bins, per_cell**2, n_bins)
    # The variance of a ratio: the squares of each event's count less that which its observed time would give.
    time_s, square_times, products = np.zeros((3, n_bins))
    for events, seconds in observed_in_blocks(unit, events_s, edges_s):
        own = slice(*np.searchsorted(event, [events.start, events.stop]))
        time_s += seconds.sum(axis=0)
        square_times += np.sum(seconds**2, axis=0)
        products += np.bincount(index[own], seconds[event[own] - events.start, index[own]], n_bins)
    time_s[time_s == 0] = np.nan
    rate_hz = counts / time_s
    residual = (squares - 2 * rate_hz * products + rate_hz**2 * square_times).clip(min=0)
    drawn = event % (1 + len(event) // _MOST_DOTS) == 0
    return {
        "counts": counts,
        "rate_hz": rate_hz,
        "sem_hz": np.sqrt(residual * n_events / (n_events - 1 or np.nan)) / time_s,
        "raster_lag_s": lags_s[drawn].astype(np.float32),
        "raster_event": event[drawn].astype(np.int32),
    }


def _scan(unit: Unit, events_s: Floats, params: Params, rng: np.random.Generator) -> dict[str, Any]:
    if len(events_s) < _FEWEST_TESTED:
        return {"reason": f"No test: it needs {_FEWEST_TESTED} events"}
    scan = ResponseScan(unit, events_s, params.edges_s[-1], params.block_s, params.max_gap_s, rng)
    if not scan.has_spikes:
        return {"reason": "No test: no spike lies near an event"}
    p_value, response = scan.test(params.n_shuffles, params.alpha, rng)
    tested = {"n_tested": len(events_s), "p_response": p_value, "responsive": p_value <= params.alpha}
    found = response._asdict() if response else {"reason": "No sign or latency: no lag has a significant response"}
    return found if params.response_s else tested | found


def _fixed_window(unit: Unit, events_s: Floats, params: Params, rng: np.random.Generator) -> dict[str, Any]:
    edges_s = params.test_edges_s
    aligned = align_spikes(unit, events_s, max(0, -edges_s[0]), max(0, edges_s[-1]), max_gap_s=params.max_gap_s)
    window = np.searchsorted(edges_s, aligned.values + rounding_error_s(events_s), side="right")
    counts = np.bincount(4 * aligned.axes["event"] + window, minlength=4 * len(events_s)).reshape(-1, 4)[:, 1:3]
    seconds = observed_s(unit, events_s, edges_s)
    if not seconds.any(axis=0).all():
        return {"reason": "The baseline or the response window was never observed"}
    baseline_hz, response_hz = counts.sum(axis=0) / seconds.sum(axis=0)
    row: dict[str, Any] = {"baseline_rate_hz": baseline_hz, "response_rate_hz": response_hz}
    if params.response_s:
        seen = np.flatnonzero(seconds.all(axis=1))
        tested = seen[_apart(events_s[seen], np.ptp(edges_s) - rounding_error_s(events_s))]
        row["n_tested"] = len(tested)
    if not counts.any():
        return row | {"reason": "No spike lies in a baseline or a response window"}
    row["response_index"] = (response_hz - baseline_hz) / (response_hz + baseline_hz)
    return row | (_signed_rank(counts[tested], seconds[tested], params.alpha, rng) if params.response_s else {})


def _signed_rank(counts: Integers, seconds: Floats, alpha: float, rng: np.random.Generator) -> dict[str, Any]:
    from scipy.stats import wilcoxon

    if len(counts) < _FEWEST_TESTED:
        return {"reason": f"No test: it needs {_FEWEST_TESTED} events whose windows do not overlap"}
    shares = seconds.min(axis=1, keepdims=True) / seconds
    # Ranks need windows that were observed equally long, so the longer one keeps a share of its spikes.
    if (shares < _EQUAL).any():
        counts = rng.binomial(counts, np.where(shares < _EQUAL, shares, 1))
    changes = np.diff(counts, axis=1).ravel()
    # Without its zeros, a short list gets SciPy's exact test.
    p_value = float(wilcoxon(changes[changes != 0]).pvalue) if np.count_nonzero(changes) > 1 else 1.0
    return {"p_response": p_value, "responsive": p_value <= alpha}


def _apart(events_s: Floats, spacing_s: float) -> list[int]:
    """Overlapping windows would count a spike twice, as if it were two independent ones."""
    following = np.searchsorted(events_s, events_s + max(spacing_s, 0), side="right").tolist()
    chosen = [0] * bool(following)
    while chosen and following[chosen[-1]] < len(events_s):
        chosen.append(following[chosen[-1]])
    return chosen


psth.figure(per="unit", title="Around the events", size=(4.4, 4.0))(raster_and_histogram)
