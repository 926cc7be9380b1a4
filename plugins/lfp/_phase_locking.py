"""The phase-locking analysis."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, OnlyWith, Recording, Result, Unit
from spikeloom.plugins.lfp import _window_figures as figures
from spikeloom.plugins.lfp._choice import choose
from spikeloom.plugins.lfp._common import NO_SCALE, Band, Complexes, Floats, LfpParams
from spikeloom.plugins.lfp._trace import SOURCE_TABLE, load_trace, source_table
from spikeloom.plugins.lfp._windows import Wavelets, fitting, mean_and_sem, moments
from spikeloom.toolbox import Integers, Trace

_MEASURES = {
    "sta_power": "Power of the spike-triggered average",
    "stp": "Spike-triggered power: the mean of the windows' powers",
    "sfc_percent": "Spike-field coherence",
    "plv": "Phase-locking value",
}
# The average is taken at the nearest samples, which costs little only if these are close.
_OVERSAMPLING = 2.5
_PLATEAU = 0.9


class Params(LfpParams):
    window_s: float = Field(0.8, gt=0, le=60, description="Length of the window of LFP, centred on each spike")
    frequencies_hz: Band = Field((2.0, 40.0), description="Lowest and highest frequency")
    frequency_step_hz: float = Field(0.5, gt=0, description="Step between frequencies")
    max_lag_s: float = Field(0.4, ge=0, le=60, description="Largest offset of the window in the time-resolved measures")
    lag_step_s: Annotated[float, OnlyWith("max_lag_s above 0", lambda params: params.max_lag_s)] = Field(
        0.025, gt=0, description="Step between those offsets; it is rounded to whole samples"
    )
    n_bootstraps: int = Field(500, ge=2, le=100_000, description="Draws of spikes")
    bootstrap_spikes: int = Field(100, ge=2, description="Spikes in each draw, taken without replacement")
    pool_spikes: int = Field(2000, ge=2, description="The offsets and the draws use at most this many random spikes")
    min_spikes: int = Field(10, ge=2, description="With fewer whole windows, a unit gets no measures")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low, high = self.frequencies_hz
        if (high - low) / self.frequency_step_hz > 2000 or self.max_lag_s / self.lag_step_s > 500:
            raise ValueError("there can be at most 2,000 frequencies, and 500 offsets to each side")
        if low * self.window_s < 1:
            raise ValueError("window_s must hold a cycle of the lowest of frequencies_hz")
        if self.pool_spikes < self.bootstrap_spikes:
            raise ValueError("pool_spikes must be at least bootstrap_spikes")
        return self


@spikeloom.analysis(
    "phase-locking",
    version=1,
    needs=["units", "lfp"],
    columns={
        "locking_frequency_hz": "Frequency of the strongest locking; the next columns are taken there",
        "locking_plv": "Phase-locking value, from 0 to 1",
        "locking_ppc": "Pairwise phase consistency",
        "locking_sfc_percent": "Spike-field coherence",
        "locking_phase_deg": "Mean phase of the spikes; 0° is the peak",
        "locking_lag_s": "Offset of the window with the highest phase-locking value; above 0 is after the spike",
        "bootstrap_plv": "Mean phase-locking value of draws of bootstrap_spikes, which compares fairly between units",
        "bootstrap_plv_sd": "Its standard deviation over the draws",
        "sta_amplitude_v": "Peak-to-peak amplitude of the spike-triggered average",
        "n_windows": "Spikes whose window is whole",
        "channel": "Channel of the LFP",
    },
    tables=SOURCE_TABLE,
    summary=["locking_frequency_hz", "locking_ppc"],
    methods=lambda params: (
        f"Windows of {params.window_s:g} s of LFP were centred on each spike and tapered with a Hann window. The "
        "spike-field coherence is the power of their average over their average power (Rutishauser et al. 2010), and "
        "the phase-locking value is the resultant length of their phases (van Wingerden et al. 2010). Both were also "
        f"computed with the windows offset by up to {params.max_lag_s:g} s, and for {params.n_bootstraps:,} draws of "
        f"{params.bootstrap_spikes:,} spikes."
    ),
    references=[
        "Rutishauser U, Ross IB, Mamelak AN, Schuman EM (2010). Human memory strength is predicted by theta-frequency "
        "phase-locking of single neurons. Nature.",
        "van Wingerden M, Vinck M, Lankelma J, Pennartz CMA (2010). Theta-band phase locking of orbitofrontal neurons "
        "during reward expectancy. Journal of Neuroscience.",
    ],
    order=52,
)
def phase_locking(recording: Recording, params: Params, context: Context) -> Result:
    """The LFP around each unit's spikes, and how tightly they lock to it at each frequency and offset."""
    low, high = params.frequencies_hz
    choice = choose(recording, params.channel, high)
    trace = load_trace(choice, _OVERSAMPLING * high, params.min_clipped_s, context)
    hertz = low + params.frequency_step_hz * np.arange(int((high - low) / params.frequency_step_hz + 1e-9) + 1)
    step = max(1, round(min(params.lag_step_s, 1e3) * trace.rate_hz))
    lags = step * np.arange(-(reach := int(params.max_lag_s * trace.rate_hz / step + 1e-9)), reach + 1)
    size, pool = params.window_s * trace.rate_hz, min(params.pool_spikes, max(len(u.times_s) for u in recording.units))
    context.require_memory(
        96 * len(hertz) * (size + len(lags) * len(recording.units))
        + context.jobs * 32 * (pool * (size + len(hertz)) + params.n_bootstraps * (pool + 4 * len(hertz))),
        "Lower window_s, pool_spikes or n_bootstraps, or raise the steps.",
    )
    wavelets = Wavelets(trace.rate_hz, hertz, params.window_s)
    rows = context.map_units(lambda unit: _measure(unit, trace, wavelets, hertz, lags, params, context.rng(unit)))

    def array(name: str, axes: dict[str, Any], unit: str, description: str) -> Array:
        values = rows.stack(name, tuple(map(len, axes.values()))).astype(np.float32)
        return Array(values, {"unit": [u.name for u in recording.units]} | axes, unit=unit, description=description)

    unit, per_hertz = trace.scale[1], {"frequency_hz": hertz}
    per_sample = {"lag_s": np.arange(-wavelets.reach, wavelets.reach + 1) / trace.rate_hz}
    arrays = {
        "sta": array("sta", per_sample, unit, "Spike-triggered average"),
        "sta_sem": array("sta_sem", per_sample, unit, "Its standard error, if spikes were independent"),
        "ppc": array("ppc", per_hertz, "", "Pairwise phase consistency"),
    }
    for (name, about), its_unit in zip(_MEASURES.items(), (f"{unit}²", f"{unit}²", "%", ""), strict=True):
        kinds: dict[str, tuple[dict[str, Any], str]] = {
            name: ({}, about),
            f"{name}_by_lag": ({"lag_s": lags / trace.rate_hz}, f"{about}, by the offset of the window"),
            f"{name}_bootstrap": ({"statistic": ["mean", "sd"]}, f"{about}, over draws of equally many spikes"),
        }
        arrays |= {key: array(key, axes | per_hertz, its_unit, text) for key, (axes, text) in kinds.items()}
    return Result(rows.table, tables=source_table(choice, trace), arrays=arrays)


phase_locking.figure(per="unit", title="Spike-triggered average", size=(3.8, 3.0))(figures.spike_triggered_average)
phase_locking.figure(per="unit", title="Spike-triggered power", size=(3.8, 3.0))(figures.triggered_power)
phase_locking.figure(per="unit", title="Locking by frequency", size=(3.8, 3.0))(figures.locking_by_frequency)
phase_locking.figure(per="unit", title="Locking by offset", size=(7.6, 2.8))(figures.locking_by_lag)


def _measure(
    unit: Unit,
    trace: Trace,
    wavelets: Wavelets,
    hertz: Floats,
    lags: Integers,
    params: Params,
    rng: np.random.Generator,
) -> dict[str, Any]:
    scale, reach = trace.scale[0], wavelets.reach
    positions = fitting(trace, unit.times_s, reach, reach)
    row: dict[str, Any] = {"channel": trace.name, "n_windows": (count := len(positions))}
    if count < params.min_spikes:
        raise CannotCompute(
            f"Too few spikes with a whole window: {count}, and min_spikes is {params.min_spikes}", **row
        )
    sta, sem = mean_and_sem(trace, positions, reach, reach)
    means = wavelets.means(trace, positions, np.array([0]))[:, 0]
    row |= _measures(means, scale)
    ppc = (count * row["plv"] ** 2 - 1) / (count - 1)
    # A strong rhythm sets the phase of its neighbours too. Among those nearly as locked, it has the most power.
    best = np.argmax(np.where(ppc >= ppc.max() - (1 - _PLATEAU) * abs(ppc.max()), row["sta_power"], -1))
    row |= {
        "sta": sta * scale,
        "sta_sem": sem * scale,
        "ppc": ppc,
        "locking_frequency_hz": hertz[best],
        "locking_plv": row["plv"][best],
        "locking_ppc": ppc[best],
        "locking_sfc_percent": row["sfc_percent"][best],
        "locking_phase_deg": np.angle(means[2, best], deg=True) % 360 % 360,
        "sta_amplitude_v": np.ptp(sta) * trace.volts_per_step,
    }
    gaps = [NO_SCALE] if np.isnan(trace.volts_per_step) else []

    def pooled(candidates: Floats) -> Floats:
        return np.sort(rng.choice(candidates, min(len(candidates), params.pool_spikes), replace=False))

    if len(roomy := fitting(trace, unit.times_s, reach + lags[-1], reach + lags[-1])) >= params.min_spikes:
        by_lag = _measures(wavelets.means(trace, pooled(roomy), lags), scale)
        row |= {f"{name}_by_lag": values for name, values in by_lag.items()}
        row["locking_lag_s"] = lags[np.argmax(by_lag["plv"][:, best])] / trace.rate_hz
    else:
        gaps.append("No offsets: too few spikes have a whole window at every one")
    if count >= params.bootstrap_spikes:
        row |= _bootstrap(next(wavelets.spectra(trace, pooled(positions), np.array([0]))), scale, params, rng)
        row["bootstrap_plv"], row["bootstrap_plv_sd"] = row["plv_bootstrap"][:, best]
    else:
        gaps.append(f"No bootstrap: a draw needs {params.bootstrap_spikes} spikes")
    return row | {"reason": ". ".join(gaps)}


def _measures(means: Complexes, scale: float) -> dict[str, Floats]:
    """From the means of the three moments. Power is that of a cosine with the amplitude found."""
    of_mean, mean = np.abs(means[0]) ** 2, means[1].real
    coherence = 100 * of_mean / np.where(mean > 0, mean, np.nan)
    values = (of_mean * scale**2 / 2, mean * scale**2 / 2, coherence, np.abs(means[2]))
    return dict(zip(_MEASURES, values, strict=True))


def _bootstrap(spectra: Complexes, scale: float, params: Params, rng: np.random.Generator) -> dict[str, Floats]:
    shares = np.zeros((params.n_bootstraps, len(spectra)), np.float32)
    for draw in shares:
        draw[rng.choice(len(spectra), params.bootstrap_spikes, replace=False)] = 1 / params.bootstrap_spikes
    means = np.array([(shares @ moment.view(np.float32)).view(moment.dtype) for moment in moments(spectra)], complex)
    return {
        f"{name}_bootstrap": np.array([values.mean(axis=0), values.std(axis=0, ddof=1)])
        for name, values in _measures(means, scale).items()
    }
