"""The bursts analysis."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, OnlyWith, Recording, Result, Unit
from spikeloom.drawing import BLUE, RED
from spikeloom.plugins.spiketrain._curves import curve_of, decade_ticks
from spikeloom.plugins.spiketrain._lags import require_spikes
from spikeloom.plugins.spiketrain._valley import LOG_CENTRES, STEP_DECADES, smoothed_counts, valley_s
from spikeloom.toolbox import Floats, rounding_error_s, spike_intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPREADS = {
    "spikes_per_burst": "the spikes in a burst",
    "burst_isi_s": "the intervals within bursts",
    "burst_duration_s": "the time from a burst's first spike to its last",
    "interburst_s": "the time from a burst's first spike to the next burst's first",
    "pause_s": "the time from a burst's last spike to the next burst's first",
    "duty_cycle": "a burst's duration over the time from its start to the next burst's",
}
_PER_BURST = {
    "start_s": ("s", "Time of each burst's first spike"),
    "duration_s": ("s", "Duration of each burst"),
    "spike_counts": ("", "Spikes in each burst"),
}


class Params(spikeloom.Params):
    burst_threshold: Literal["fixed", "auto"] = Field(
        "fixed", description="Use burst_interval_s, or each unit's own valley in the density of its log intervals"
    )
    burst_interval_s: float = Field(0.005, gt=0, description="Longest interval within a burst; the fallback for auto")
    min_burst_spikes: int = Field(2, ge=2, description="Fewest spikes in a burst")
    max_burst_peak_s: Annotated[float, OnlyWith(burst_threshold="auto")] = Field(
        0.02, gt=0, description="For auto: latest place of the peak within bursts"
    )
    max_valley_s: Annotated[float, OnlyWith(burst_threshold="auto")] = Field(
        0.1, gt=0, description="For auto: latest place of the valley"
    )
    min_void: Annotated[float, OnlyWith(burst_threshold="auto")] = Field(
        0.2, gt=0, lt=1, description="For auto: least depth of the valley, relative to its peaks"
    )
    min_spikes: int = Field(10, ge=1, description="With fewer spikes, a unit gets no statistics")


def _methods(params: Params) -> str:
    fixed = f"{params.burst_interval_s * 1e3:g} ms"
    automatic = (
        "the first valley in the unit's density of log intervals that followed a peak at up to "
        f"{params.max_burst_peak_s * 1e3:g} ms, lay at up to {params.max_valley_s * 1e3:g} ms and had a void "
        f"parameter of at least {params.min_void:g} "
        f"(after Pasquale et al. 2010), or {fixed} for units without such a valley"
    )
    return (
        f"A burst was a run of at least {params.min_burst_spikes} spikes whose intervals were at most "
        f"{fixed if params.burst_threshold == 'fixed' else automatic}. The propensity to burst is the share of all "
        "spikes that lay in bursts."
    )


@spikeloom.analysis(
    "bursts",
    version=1,
    needs=["units"],
    columns={
        "burst_propensity": "Share of the spikes that lie in bursts",
        "n_bursts": "Number of bursts",
        "n_burst_spikes": "Spikes that lie in bursts",
        "burst_rate_hz": "Bursts per second",
        "threshold_s": "Longest interval within a burst, as used for this unit",
        "threshold_from": "fixed, valley, or fallback where auto found no valley and the fixed threshold was used",
        **{
            f"{prefix}_{name}": f"{statistic} of {what}"
            for name, what in _SPREADS.items()
            for prefix, statistic in (("mean", "Mean"), ("sd", "Standard deviation"))
        },
    },
    summary=["burst_propensity", "mean_spikes_per_burst"],
    methods=_methods,
    references=[
        "Pasquale V, Martinoia S, Chiappalone M (2010). A self-adapting approach for the detection of bursts and "
        "network bursts in neuronal cultures. Journal of Computational Neuroscience."
    ],
    order=45,
)
def bursts(recording: Recording, params: Params, context: Context) -> Result:
    """Each unit's bursts, by a fixed or an automatic threshold on the interval between spikes."""
    rows = context.map_units(lambda unit: _measure(unit, params))
    table = rows.table
    if "threshold_from" in table and (n_fallbacks := int((table["threshold_from"] == "fallback").sum())):
        context.warn(
            f"{n_fallbacks} of {len(table)} units have no valley in their intervals, and got the fixed burst threshold "
            f"of {params.burst_interval_s * 1e3:g} ms. The column threshold_from says which."
        )
    per_unit = {"unit": [unit.name for unit in recording.units]}
    arrays = {
        name: Array(rows.ragged(name), per_unit, unit=unit, description=text, ragged=True)
        for name, (unit, text) in _PER_BURST.items()
    }
    arrays["density"] = Array(
        rows.stack("density", LOG_CENTRES.shape),
        per_unit | {"interval_s": 10**LOG_CENTRES},
        unit="per decade",
        description="Smoothed density of the log intervals",
    )
    return Result(table, arrays=arrays)


def _measure(unit: Unit, params: Params) -> dict[str, Any]:
    require_spikes(unit, params.min_spikes, {})
    times_s, intervals = unit.times_s, spike_intervals(unit).values
    if not (n_intervals := np.sum(~np.isnan(intervals))):
        raise CannotCompute("No two spikes follow each other without a gap")
    counts = smoothed_counts(intervals)
    threshold_s, source = params.burst_interval_s, "fixed"
    if params.burst_threshold == "auto":
        valley = valley_s(counts, params.max_burst_peak_s, params.max_valley_s, params.min_void)
        threshold_s, source = (threshold_s, "fallback") if valley is None else (valley, "valley")

    joined = intervals <= threshold_s + rounding_error_s(times_s)
    firsts, lasts = np.flatnonzero(np.diff(np.r_[False, joined, False])).reshape(-1, 2).T
    long_enough = lasts - firsts + 1 >= params.min_burst_spikes
    within_s = intervals[joined][np.repeat(long_enough, lasts - firsts)]
    firsts, lasts = firsts[long_enough], lasts[long_enough]
    starts_s, durations_s, sizes = times_s[firsts], times_s[lasts] - times_s[firsts], lasts - firsts + 1
    followed = np.diff(unit.support.index_of(starts_s)) == 0
    periods_s, leading_s = np.diff(starts_s)[followed], durations_s[:-1][followed]
    row = {
        "burst_propensity": sizes.sum() / len(times_s),
        "n_bursts": len(sizes),
        "n_burst_spikes": sizes.sum(),
        "burst_rate_hz": len(sizes) / unit.support.duration_s,
        "threshold_s": threshold_s,
        "threshold_from": source,
        "start_s": starts_s,
        "duration_s": durations_s,
        "spike_counts": sizes,
        "density": counts / n_intervals / STEP_DECADES,
    }
    samples = (sizes, within_s, durations_s, periods_s, periods_s - leading_s, leading_s / periods_s)
    for name, values in zip(_SPREADS, samples, strict=True):
        row |= _spread(name, values)
    if len(periods_s) < 2:
        row["reason"] = "Too few bursts follow each other for every statistic" if len(sizes) else "No bursts"
    return row


def _spread(name: str, values: Floats) -> dict[str, float]:
    return {
        f"mean_{name}": values.mean() if len(values) else np.nan,
        f"sd_{name}": values.std(ddof=1) if len(values) > 1 else np.nan,
    }


@bursts.figure(per="unit", title="Burst threshold", size=(3.8, 3.0))
def _threshold(result: Result, unit: str, axes: "Axes") -> None:
    """Density of the intervals on a logarithmic scale. Those left of the red line lie within bursts."""
    centres_s, density = curve_of(result, "density", unit)
    row, decades = result.row(unit=unit), np.log10(centres_s)
    axes.fill_between(decades, density, color=BLUE, linewidth=0)
    axes.axvline(np.log10(row["threshold_s"]), color=RED, linewidth=1)
    shown = np.r_[decades[density > 0.002 * density.max()], np.log10(row["threshold_s"]) - 0.2]
    axes.set_xticks(*decade_ticks(shown.min(), shown.max()))
    axes.set(xlim=(shown.min(), shown.max()), ylim=(0, None), xlabel="Interval (ms)", ylabel="Density (per decade)")
    axes.set_title(f"{row['threshold_s'] * 1e3:.3g} ms ({row['threshold_from']})")


@bursts.figure(per="unit", title="Burst lengths", size=(3.2, 3.0))
def _lengths(result: Result, unit: str, axes: "Axes") -> None:
    """How many bursts have each number of spikes."""
    sizes, counts = np.unique(curve_of(result, "spike_counts", unit)[1], return_counts=True)
    axes.bar(sizes, counts, color=BLUE)
    axes.locator_params(integer=True, min_n_ticks=1)
    axes.set(xlabel="Spikes in the burst", ylabel="Bursts", xlim=(1, max(6, sizes[-1] + 1)))
    axes.set_title(f"{result.row(unit=unit)['burst_propensity']:.0%} of spikes in bursts")
