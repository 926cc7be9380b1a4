"""The lfp-spectrum analysis."""

from math import ceil
from typing import Any, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Array, CannotCompute, Context, Field, Recording, Result, Rows, Signal
from spikeloom.plugins.lfp import _running as running
from spikeloom.plugins.lfp import _spectrum_figures as figures
from spikeloom.plugins.lfp._choice import TooSlow, choose, named
from spikeloom.plugins.lfp._common import NO_SCALE, USABLE, Band, Floats, LfpParams
from spikeloom.plugins.lfp._welch import PADDING, Welch, vertex
from spikeloom.toolbox import BlockReader

_BANDS = ("delta", "theta", "beta", "gamma", "total")
_MIN_PROMINENCE_DB = 1.0
# The channels share these columns of spectrogram, so that memory does not grow with their number.
_COLUMNS_IN_ALL, _COLUMNS = 6400, (25, 400)


class Params(LfpParams):
    channel: str | None = Field(None, description="Name of one channel; by default, all of them")
    window_s: float = Field(2.0, ge=0.01, le=1000, description="Length of a window")
    overlap: float = Field(0.5, ge=0, le=0.95, description="Share of a window that the next one overlaps")
    max_frequency_hz: float = Field(100.0, gt=0, le=1e5, description="End of the spectrum")
    spectrogram_max_hz: float = Field(40.0, gt=0, description="End of the spectrogram")
    spectrogram_columns: int | None = Field(
        None, ge=1, description="Most times in the spectrogram; by default 400, and fewer with over 16 channels"
    )
    delta_hz: Band = Field((1.5, 4.0), description="The delta band")
    theta_hz: Band = Field((5.0, 12.0), description="Lowest and highest theta frequency")
    beta_hz: Band = Field((12.0, 30.0), description="The beta band")
    gamma_hz: Band = Field((30.0, 90.0), description="The gamma band")
    total_hz: Band = Field((1.5, 40.0), description="The band against which shares of power are taken")
    min_speed_cm_s: float = Field(2.0, ge=0, description="Slower windows are left out of theta's relation to speed")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 2 <= self.max_frequency_hz * self.window_s <= 1e6:
            raise ValueError("max_frequency_hz times window_s must be between 2 and a million")
        return self

    @property
    def bands(self) -> dict[str, tuple[float, float]]:
        return {name: getattr(self, f"{name}_hz") for name in _BANDS}


@spikeloom.analysis(
    "lfp-spectrum",
    version=1,
    title="LFP spectrum",
    needs=["lfp"],
    rows="channel",
    columns={
        "theta_peak_hz": "Frequency of the highest peak of the spectrum in the theta band",
        "theta_prominence_db": "How far that peak rises above the higher of the dips beside it, within the band",
        "theta_share": "Theta power over total power",
        "delta_share": "Delta power over total power",
        "theta_delta_ratio": "Theta power over delta power",
        **{f"{name}_power_v2": f"Power in {name}_hz" for name in _BANDS},
        **running.COLUMNS,
        "n_windows": "Windows that are unbroken and unclipped",
        "clipped_s": "Time for which the channel was clipped, stuck at one value or missing",
        "n_clipped": "Number of such stretches",
        "sampling_rate_hz": "Sampling rate of the channel",
        "is_default": "Whether the theta analyses take this channel when none is named",
    },
    summary=["theta_peak_hz", "theta_share", "theta_delta_ratio"],
    methods=lambda params: (
        f"Spectra were estimated by Welch's method, from Hann windows of {params.window_s:g} s that overlapped by "
        f"{params.overlap:.0%} and held no gap or clipped stretch. Theta was {params.theta_hz[0]:g}-"
        f"{params.theta_hz[1]:g} Hz and delta {params.delta_hz[0]:g}-{params.delta_hz[1]:g} Hz. Where the animal was "
        "tracked, each window's peak theta frequency was regressed on its mean running speed, for speeds of at least "
        f"{params.min_speed_cm_s:g} cm/s."
    ),
    default=True,
    order=50,
)
def lfp_spectrum(recording: Recording, params: Params, context: Context) -> Result:
    """Each channel's spectrum and spectrogram, its band powers and theta peak, and theta against running speed."""
    if params.min_speed_cm_s != Params.model_construct().min_speed_cm_s and recording.tracking is None:
        context.warn(f"min_speed_cm_s has no effect on lfp-spectrum: {recording.name} has no tracking.")
    if params.spectrogram_max_hz > max(params.max_frequency_hz, Params.model_construct().spectrogram_max_hz):
        context.warn(f"The spectrogram ends at max_frequency_hz={params.max_frequency_hz:g}. Raise that too.")
    sources = [(signal, [one.name for one in signal.channels]) for signal in recording.signals if signal.channels]
    if params.channel is not None:
        choice = named(recording, params.channel)
        sources = [(choice.signal, [choice.name])]
    try:
        default = choose(recording, None, 12).name
    except TooSlow:
        default = ""
    n_channels = sum(len(names) for _, names in sources)
    n_columns = params.spectrogram_columns or int(np.clip(_COLUMNS_IN_ALL // max(1, n_channels), *_COLUMNS))
    axes = _Axes(recording, [signal for signal, _ in sources], n_columns, params)
    context.require_memory(
        n_channels * (24 * len(axes.columns_s) * len(axes.low_hertz) + 400 * len(axes.hertz) + 32 * axes.n_windows),
        "Name one channel, or lower spectrogram_columns, window_s or overlap.",
    )
    parts = context.map(lambda source: _of_signal(*source, axes, recording, params), sources)
    rows = [row | {"is_default": row["channel"] == default} for part in parts for row in part]
    table = Rows(rows).table
    del parts

    def array(name: str, its_axes: dict[str, Any], unit: str, description: str) -> Array:
        # Filled row by row, in single precision, so that many channels' spectrograms are not held several times over.
        values = np.empty((len(rows), *map(len, its_axes.values())), np.float32)
        for index, row in enumerate(rows):
            values[index] = row.pop(name, np.nan)
        return Array(values, {"channel": table["channel"].tolist()} | its_axes, unit=unit, description=description)

    per_hertz = {"frequency_hz": axes.hertz}
    arrays = {
        "density": array("density", per_hertz, "V²/Hz", "Power spectral density"),
        "density_db": array("density_db", per_hertz, "dB", "That density relative to its peak; it needs no scale"),
        "spectrogram_db": array(
            "spectrogram_db",
            {"time_s": axes.columns_s, "frequency_hz": axes.low_hertz},
            "dB",
            "Density over time, relative to the same peak; NaN in gaps",
        ),
    }
    if recording.tracking is not None:
        per_speed = {"speed_cm_s": (axes.speed_edges[1:] + axes.speed_edges[:-1]) / 2}
        arrays["theta_hz_by_speed"] = array("theta_hz_by_speed", per_speed, "Hz", "Mean theta frequency")
        arrays["theta_amplitude_by_speed"] = array(
            "theta_amplitude_by_speed", per_speed, "", "Mean theta amplitude, over its mean at all speeds"
        )
    return Result(table, arrays=arrays)


lfp_spectrum.figure(title="Spectra", size=(4.6, 3.2))(figures.spectra)
lfp_spectrum.figure(per="channel", title="Spectrogram", size=(6.4, 3.0))(figures.spectrogram)
lfp_spectrum.figure(per="channel", title="Theta and speed", size=(4.4, 3.0))(figures.theta_and_speed)


class _Axes:
    """The frequencies, times and speeds that all channels share, whatever their sampling rates."""

    def __init__(self, recording: Recording, signals: list[Signal], n_columns: int, params: Params) -> None:
        if not (supports := [signal.support for signal in signals if signal.segments]):
            raise CannotCompute("No channel has samples in the time analysed")
        top_hz = min(params.max_frequency_hz, max(signal.rate_hz for signal in signals) / 2)
        self.hertz = np.arange(int(top_hz * PADDING * params.window_s + 1e-9) + 1) / (PADDING * params.window_s)
        self.low_hertz = self.hertz[self.hertz <= params.spectrogram_max_hz]
        first_s, last_s = min(span.starts_s[0] for span in supports), max(span.stops_s[-1] for span in supports)
        hop_s = params.window_s * (1 - params.overlap)
        self.n_windows = max(span.duration_s for span in supports) / hop_s
        n_hops = max(1, int((last_s - first_s - params.window_s) / hop_s + 1e-9) + 1)
        merged = ceil(n_hops / n_columns)
        self.columns_s = (
            first_s + params.window_s / 2 + hop_s * (merged * np.arange(ceil(n_hops / merged)) + (merged - 1) / 2)
        )
        self.speed_edges = running.speed_edges(recording.tracking)


def _of_signal(
    signal: Signal, names: list[str], axes: _Axes, recording: Recording, params: Params
) -> list[dict[str, Any]]:
    highest_hz = max(params.max_frequency_hz, *(high for _, high in params.bands.values()))
    reader = BlockReader(signal, names, highest_hz=highest_hz, min_clipped_s=params.min_clipped_s)
    welch = Welch(reader, params.window_s, params.overlap, params.theta_hz, axes.columns_s, axes.low_hertz[-1])
    tracking = recording.tracking
    speeds = None if tracking is None else running.window_speeds(tracking, welch.centres_s, params.window_s)

    def measure(index: int) -> dict[str, Any]:
        if not signal.segments:
            return {"reason": "The channel has no samples in the time analysed"}
        if reader.is_flat[index]:
            return {"reason": "The channel is flat"}
        if not welch.n_windows[index] or not (density := welch.density(index)).any():
            return {"reason": "No unbroken, unclipped stretch is as long as window_s"}
        volts = reader.channels[index].volts_per_step
        shared = _resampled(density, welch.step_hz, axes.hertz)
        spectrogram = _resampled(welch.spectrogram(index), welch.step_hz, axes.low_hertz)
        row: dict[str, Any] = {"density": shared * volts**2}
        for name, values in (("density_db", shared), ("spectrogram_db", spectrogram)):
            row[name] = (10 * np.log10((values / np.nanmax(shared)).clip(min=1e-20))).astype(np.float32)
        by_speed: dict[str, Any] = {"reason": "No relation to speed: there is no tracking"}
        if speeds is not None:
            by_speed = running.against_speed(
                speeds, welch.theta_hz[index], welch.theta_power[index], axes.speed_edges, params.min_speed_cm_s
            )
        if "by_speed" in by_speed:
            row["theta_hz_by_speed"], row["theta_amplitude_by_speed"] = by_speed.pop("by_speed")
        powers = _powers(density, welch.hertz, volts, USABLE * reader.rate_hz, params)
        parts = [powers, _theta_peak(density, welch, params.theta_hz), by_speed]
        reasons = filter(None, [part.get("reason") for part in parts])
        return row | parts[0] | parts[1] | parts[2] | {"reason": ". ".join(reasons)}

    return [
        {
            "channel": channel.name,
            "n_windows": welch.n_windows[index],
            "clipped_s": reader.clipped_s[index],
            "n_clipped": reader.n_clipped[index],
            "sampling_rate_hz": signal.rate_hz,
            **measure(index),
        }
        for index, channel in enumerate(reader.channels)
    ]


def _resampled(values: Floats, step_hz: float, hertz: Floats) -> Floats:
    """Along the last axis, by linear interpolation; NaN beyond its end."""
    places = hertz / step_hz
    below = np.minimum(places.astype(np.int64), values.shape[-1] - 2)
    beyond = np.where(places - below <= 1 + 1e-6, places - below, np.nan)
    return np.asarray(values[..., below] * (1 - beyond) + values[..., below + 1] * beyond)


def _powers(density: Floats, hertz: Floats, volts: float, usable_hz: float, params: Params) -> dict[str, Any]:
    power = {}
    for name, (low, high) in params.bands.items():
        points = np.r_[low, hertz[(hertz > low) & (hertz < high)], high]
        area = np.trapezoid(np.interp(points, hertz, density), points)
        power[name] = area if high <= usable_hz * (1 + 1e-9) and area > 0 else np.nan
    gaps = [NO_SCALE] if np.isnan(volts) else []
    if lacking := [name for name in power if np.isnan(power[name])]:
        gaps.append(f"No power for {', '.join(lacking)}: the sampling rate is too low")
    return {f"{name}_power_v2": power[name] * volts**2 for name in power} | {
        "theta_share": power["theta"] / power["total"],
        "delta_share": power["delta"] / power["total"],
        "theta_delta_ratio": power["theta"] / power["delta"],
        "reason": ". ".join(gaps),
    }


def _theta_peak(density: Floats, welch: Welch, theta_hz: tuple[float, float]) -> dict[str, Any]:
    from scipy.signal import find_peaks

    band = np.flatnonzero((welch.hertz >= theta_hz[0]) & (welch.hertz <= theta_hz[1]))
    peaks, found = find_peaks(10 * np.log10(density[band].clip(min=1e-300)), prominence=_MIN_PROMINENCE_DB)
    if not len(peaks):
        return {"reason": f"No theta peak: nothing in the band rises {_MIN_PROMINENCE_DB:g} dB above its sides"}
    best = np.argmax(density[band[peaks]])
    place = vertex(density[None], band[peaks[[best]]])[0]
    return {"theta_peak_hz": place * welch.step_hz, "theta_prominence_db": found["prominences"][best]}
