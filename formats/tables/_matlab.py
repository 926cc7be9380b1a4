"""A session from the variables of MATLAB or NumPy files."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

import spikeloom
from spikeloom import Field, OnlyWith, UsageError
from spikeloom.formats.tables._cells import is_numeric
from spikeloom.formats.tables._matlab_files import session_name
from spikeloom.formats.tables._matlab_spikes import trains_in
from spikeloom.formats.tables._spikes import PER_SECOND, ClockOptions, units_of
from spikeloom.formats.tables._variables import Variables
from spikeloom.toolbox import flags_to_runs

_CM = {"cm": 1.0, "mm": 0.1, "m": 100.0, "pixels": 1.0}
_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, None: float("nan")}


def _number_or_variable(description: str) -> Any:
    return Field(None, union_mode="left_to_right", description=f"{description}, or the variable that holds it")


def _given(name: str) -> OnlyWith:
    return OnlyWith(name, lambda options: getattr(options, name))


_WITHOUT_TIMES = OnlyWith("x and no position_times", lambda options: options.x and not options.position_times)
_IN_PIXELS = OnlyWith("x and position_unit=pixels", lambda options: options.x and options.position_unit == "pixels")


class Options(ClockOptions):
    time_unit: Annotated[Literal["s", "ms", "us", "samples"] | None, _given("spike_times")] = Field(
        None, description="Unit of the spike times; by default seconds"
    )
    sampling_rate_hz: Annotated[float | str | None, _given("spike_times")] = _number_or_variable(  # type: ignore[assignment]
        "Samples per second, if the spike times are samples"
    )
    spike_times: str | None = Field(
        None, description="Variable of spike times: a vector, cells with a unit each, or columns of unit and time"
    )
    spike_units: str | None = Field(None, description="Variable with the unit of each spike, or a name for each cell")
    position_times: str | None = Field(None, description="Variable with the time of each tracking frame")
    position_time_unit: Annotated[Literal["s", "ms", "us"], _given("position_times")] = Field(
        "s", description="Unit of position_times"
    )
    position_rate_hz: Annotated[float | str | None, _WITHOUT_TIMES] = _number_or_variable(
        "Frames per second of a tracking that has no times and begins at 0 s"
    )
    x: str | None = Field(None, description="Variable of x")
    y: str | None = Field(None, description="Variable of y; leave it out for a position along a track")
    x2: str | None = Field(None, description="Variable of the second LED's x")
    y2: str | None = Field(None, description="Variable of the second LED's y")
    position_unit: Annotated[Literal["cm", "mm", "m", "pixels"], _given("x")] = Field(
        "pixels", description="Unit of x and y"
    )
    pixels_per_m: Annotated[float | str | None, _IN_PIXELS] = _number_or_variable("The camera's scale")
    heading: str | None = Field(None, description="Variable of head direction, counter-clockwise from +x")
    heading_unit: Annotated[Literal["deg", "rad"], _given("heading")] = Field("deg", description="Unit of heading")
    lfp: str | None = Field(None, description="Variable of LFP samples, a vector or a matrix of channels")
    lfp_rate_hz: Annotated[float | str | None, _given("lfp")] = _number_or_variable("Its sampling rate")
    lfp_start_s: Annotated[float, _given("lfp")] = Field(0.0, description="Time of its first sample")
    lfp_unit: Annotated[Literal["V", "mV", "uV"] | None, _given("lfp")] = Field(
        None, description="Its unit; without one it has no scale"
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs = {
            "spike_units": ["spike_times"],
            "position_times": ["x"],
            "y": ["x"],
            "x2": ["y", "y2"],
            "y2": ["x2"],
            "heading": ["x"],
            "lfp": ["lfp_rate_hz"],
        }
        for given, needed in needs.items():
            if getattr(self, given) and (lacking := [name for name in needed if getattr(self, name) is None]):
                raise ValueError(f"{given} also needs {' and '.join(lacking)}")
        if self.x and not self.position_times and self.position_rate_hz is None:
            raise ValueError("x also needs position_times, or position_rate_hz if the frames have no times")
        return self


def read(path: Path, options: Options, context: spikeloom.ReadContext) -> spikeloom.Recording:
    variables = Variables(path, context)
    if not (options.spike_times or options.x or options.lfp):
        raise UsageError(
            f"{path} does not say which variable is what. {variables.listing()} Name them, as in "
            "--set spike_times=NAME --set spike_units=NAME; 'spikeloom plugins show matlab' lists the options."
        )
    trains = trains_in(variables, options.spike_times, options.spike_units, context) if options.spike_times else {}
    if options.sampling_rate_hz is not None:
        rate_hz = variables.positive(options.sampling_rate_hz, "sampling rate")
        options = options.model_copy(update={"sampling_rate_hz": rate_hz})
    per_second = options.ticks_per_second or 1.0
    return spikeloom.Recording(
        name=session_name(path),
        units=units_of({name: train / per_second for name, train in trains.items()}, options, context),
        tracking=_tracking(variables, options, context),
        signals=[_signal(variables, options.lfp, options, context)] if options.lfp else [],
        support=options.support,
        metadata=spikeloom.Metadata(time_resolution_s=1 / per_second if options.sampling_rate_hz else None),
    )


def _tracking(variables: Variables, options: Options, context: spikeloom.ReadContext) -> spikeloom.RawTracking | None:
    if not options.x:
        return None
    if options.position_times:
        times_s = variables.vector(options.position_times) / PER_SECOND[options.position_time_unit]
    else:
        rate_hz = variables.positive(options.position_rate_hz or 0, "frame rate")
        times_s = np.arange(len(variables.vector(options.x))) / rate_hz
        context.note(f"The tracking has no times. Its frames were placed at {rate_hz:g} Hz from 0 s.")
    series, counted = {}, "position_times" if options.position_times else "values of x"
    for name in ("x", "y", "x2", "y2", "heading"):
        if expression := getattr(options, name):
            values = variables.vector(expression)
            if len(values) == len(times_s):
                series[name] = values
            elif len(values) or name in ("x", "y"):
                raise variables.misfit(expression, values, f"one for each of the {len(times_s)} {counted}")
            else:
                context.warn(
                    f"{expression} is empty, so there is no {'heading' if name == 'heading' else 'second LED'}."
                )
    timed = np.isfinite(times_s)
    if not timed.all():
        context.warn(f"{np.sum(~timed):,} tracking frames have no time, and were left out.")
    if len(np.unique(times_s[timed])) < 2:
        raise variables.misfit(options.position_times or options.x, times_s, "the times of at least two frames")
    series.setdefault("y", np.zeros(len(times_s)))
    leds = [np.column_stack([series[x], series[y]]) for x, y in (("x", "y"), ("x2", "y2")) if {x, y} <= series.keys()]
    heading = series["heading"][timed] if "heading" in series else None
    cm_per_pixel = None
    if options.position_unit == "pixels" and options.pixels_per_m is not None:
        cm_per_pixel = 100 / variables.positive(options.pixels_per_m, "scale")
    elif options.position_unit == "pixels":
        context.note("Positions were read as pixels. If they are lengths, give --set position_unit=cm, mm or m.")
    return spikeloom.RawTracking(
        times_s[timed],
        np.stack(leds, axis=1)[timed] * _CM[options.position_unit],
        unit="pixels" if options.position_unit == "pixels" else "cm",
        cm_per_pixel=cm_per_pixel,
        heading_deg=np.degrees(heading) if heading is not None and options.heading_unit == "rad" else heading,
    )


def _signal(
    variables: Variables, expression: str, options: Options, context: spikeloom.ReadContext
) -> spikeloom.Signal:
    value = variables.value(expression)
    if not is_numeric(value) or np.ndim(value) not in (1, 2) or not np.size(value):
        raise variables.misfit(expression, value, "a vector or matrix of samples")
    samples = value.reshape(len(value), -1)
    samples = samples if len(samples) >= samples.shape[1] else samples.T
    rate = variables.positive(options.lfp_rate_hz or 0, "sampling rate")
    if options.lfp_unit is None:
        context.warn("The LFP has no scale, so its amplitudes are unknown. Give it with --set lfp_unit=uV, mV or V.")
    known = np.isfinite(samples).all(axis=1)
    if not known.all():
        context.warn(f"{np.sum(~known):,} samples of {expression} are NaN, and count as gaps.")
    edges = np.column_stack(flags_to_runs(known)).tolist()
    names = ["lfp"] if samples.shape[1] == 1 else [f"lfp{number + 1}" for number in range(samples.shape[1])]
    return spikeloom.Signal(
        "lfp",
        samples,
        rate,
        channels=[spikeloom.Channel(name, volts_per_step=_VOLTS[options.lfp_unit]) for name in names],
        segments=[spikeloom.Segment(options.lfp_start_s + first / rate, slice(first, last)) for first, last in edges],
    )
