"""The parameters of ripples, and their paragraph for a methods section."""

from typing import Literal, Self

from pydantic import model_validator

from spikeloom import Field
from spikeloom.plugins.lfp._common import Band, LfpParams

ORDER = 3


class Params(LfpParams):
    channel: str | None = Field(None, description="Name of the channel; by default, the one with the clearest ripples")
    ripple_hz: Band = Field((120.0, 250.0), description="The ripple band")
    envelope_sd_s: float = Field(
        0.004, ge=0, le=1, description="Standard deviation of the Gaussian that smooths the envelope"
    )
    peak_sd: float = Field(6.0, gt=0, description="A ripple's envelope peaks this many SDs above its mean")
    edge_sd: float = Field(2.0, ge=0, description="It starts and stops where the envelope crosses this many")
    spread: Literal["background", "all"] = Field(
        "background", description="Take the envelope's mean and SD outside its bursts, or over all of it, as is common"
    )
    merge_s: float = Field(0.01, ge=0, le=10, description="Crossings nearer than this belong to one ripple")
    ripple_duration_s: tuple[float, float] = Field((0.02, 0.3), description="Shortest and longest ripple")
    min_cycles: float = Field(1.5, ge=0, description="Fewest effective cycles; a click rings the filter for about one")
    max_broadband_ratio: float | None = Field(
        0.5, gt=0, description="Most power per hertz above the ripple band, relative to that within it"
    )
    theta_peak_sd: float = Field(
        9.0, ge=0, description="During theta, when ripples are rare and fast gamma is not, the peak must reach this"
    )
    max_speed_cm_s: float | None = Field(
        None, gt=0, description="Ripples are dropped where the animal is faster, or is not tracked"
    )
    noise_channel: str | None = Field(
        None, description="A channel without ripples; whatever is detected on it too is dropped as an artefact"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.edge_sd > self.peak_sd:
            raise ValueError("edge_sd must not be above peak_sd")
        if not 0 <= self.ripple_duration_s[0] < self.ripple_duration_s[1]:
            raise ValueError("ripple_duration_s must be two times, the shorter first")
        return self


def methods(params: Params) -> str:
    still = f" Only those at speeds of up to {params.max_speed_cm_s:g} cm/s were kept." if params.max_speed_cm_s else ""
    narrow = (
        " Where the sampling rate allowed, those were dropped whose power per hertz just above the band exceeded "
        f"{params.max_broadband_ratio} times that within it."
    ) * (params.max_broadband_ratio is not None)
    clean = " Those that were also detected on a channel without ripples were dropped." if params.noise_channel else ""
    in_theta = f" During theta they had to reach {params.theta_peak_sd:g} SD." * (params.theta_peak_sd > params.peak_sd)
    outside = " (both taken outside its bursts)" * (params.spread == "background")
    return (
        f"The LFP was band-passed at {params.ripple_hz[0]:g}-{params.ripple_hz[1]:g} Hz (Butterworth, order {ORDER}, "
        f"forward and backward), and its Hilbert envelope smoothed with a Gaussian of "
        f"{params.envelope_sd_s * 1e3:g} ms. Ripples were stays of {params.ripple_duration_s[0] * 1e3:g}-"
        f"{params.ripple_duration_s[1] * 1e3:g} ms "
        f"above {params.edge_sd:g} SD from the envelope's mean{outside} that peaked above {params.peak_sd:g} SD "
        f"and held the energy of at least {params.min_cycles:g} cycles at their peak amplitude."
        f"{in_theta}{narrow}{still}{clean}"
    )
