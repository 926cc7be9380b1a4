"""What both readers do with spike times: their unit, their division into units, and the valid time."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

import spikeloom
from spikeloom import Field
from spikeloom.toolbox import Floats

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6}
Codes = NDArray[np.integer[Any]]


class ClockOptions(spikeloom.Params):
    time_unit: Literal["s", "ms", "us", "samples"] | None = Field(
        None, description="Unit of the spike times; by default what their heading says, or else seconds"
    )
    sampling_rate_hz: float | None = Field(None, gt=0, description="Samples per second, if the spike times are samples")
    valid_s: tuple[float, float] | None = Field(
        None, description="START,STOP of the recording, which rates are divided by; by default the span of the data"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.time_unit == "samples" and self.sampling_rate_hz is None:
            raise ValueError("time_unit=samples needs sampling_rate_hz")
        if self.time_unit not in (None, "samples") and self.sampling_rate_hz is not None:
            raise ValueError(f"sampling_rate_hz is for times in samples, not in {self.time_unit}")
        if self.valid_s and self.valid_s[0] >= self.valid_s[1]:
            raise ValueError("valid_s must be START,STOP with START before STOP")
        return self

    @property
    def ticks_per_second(self) -> float | None:
        return self.sampling_rate_hz or PER_SECOND.get(self.time_unit or "")

    @property
    def support(self) -> spikeloom.Intervals | None:
        return spikeloom.Intervals(*self.valid_s) if self.valid_s else None


def rows_by_name(names: Sequence[str], codes: Codes) -> dict[str, NDArray[np.intp]]:
    """``codes`` has each row's place in ``names``. Equal names are one unit, whose rows stay in their order."""
    numbering: dict[str, int] = {}
    numbers = np.array([numbering.setdefault(name, len(numbering)) for name in names])
    codes = numbers.astype(np.min_scalar_type(len(numbering)))[codes]  # NumPy sorts 16 bits in linear time
    order = np.argsort(codes, kind="stable")
    return dict(zip(numbering, np.split(order, np.cumsum(np.bincount(codes)))[:-1], strict=True))


def units_of(
    trains: Mapping[str, Floats], options: ClockOptions, context: spikeloom.ReadContext
) -> list[spikeloom.Unit]:
    """In the natural order of their names, so that the order of the rows does not matter."""
    units = []
    for name in sorted(trains, key=_natural):
        parts = re.fullmatch(r"(t\d+)c(\d{1,9})", name, re.IGNORECASE)
        group, cluster = (parts[1].lower(), int(parts[2])) if parts else ("", None)
        units.append(spikeloom.Unit(name, trains[name], group=group, cluster=cluster))
    if repeats := sum(int(np.sum(np.diff(unit.times_s) == 0)) for unit in units):
        context.warn(
            f"{repeats:,} spikes repeat the time of another of their unit. They are kept; look for doubled rows."
        )
    if (support := options.support) and (
        outside := sum(int(np.sum(~support.contains(unit.times_s))) for unit in units)
    ):
        context.warn(f"{outside:,} spikes lie outside valid_s. They are kept, and analyses leave them out.")
    spelt = [unit.name.casefold() for unit in units]
    if (
        twins := [unit.name for unit in units if spelt.count(unit.name.casefold()) > 1]
        if len(set(spelt)) < len(spelt)
        else []
    ):
        context.warn(f"The units {', '.join(twins[:10])} differ only in letter case, and are read as different units.")
    return units


def _natural(name: str) -> list[tuple[int, str]]:
    return [
        (len(part.lstrip("0")) if number % 2 else 0, part) for number, part in enumerate(re.split(r"([0-9]+)", name))
    ]
