"""What users can choose with --set."""

from typing import Annotated

import spikeloom

_Tetrode = Annotated[int, spikeloom.Field(ge=1, le=16)]


class Options(spikeloom.Params):
    cut_suffix: str | None = spikeloom.Field(
        None, description="Read the cuts named STEM<suffix>_N.cut instead of STEM_N.cut"
    )
    correct_polarity: bool = spikeloom.Field(
        False, description="Negate the volts of channels recorded in an inverting mode (2, 3 or 5)"
    )
    cut_stem: str | None = spikeloom.Field(
        None, description="Read the cuts named <cut_stem>_N.cut, such as a combined cut of several trials"
    )
    prefer_clu: bool = spikeloom.Field(False, description="Read STEM.clu.N even where there is a .cut")
    position_txt: str | None = spikeloom.Field(
        None, description="Name of a TINT text export in the trial's folder, to read instead of the .pos file"
    )
    read_raw: bool = spikeloom.Field(True, description="Convert the wide-band .bin file, if there is one")
    raw_tetrodes: Annotated[list[_Tetrode], spikeloom.OnlyWith(read_raw=True)] = spikeloom.Field(
        [], description="The tetrodes to take from the .bin file; by default, those that the .set file has on"
    )
