import warnings
from typing import Annotated

import pytest

import spikeloom
from spikeloom import Field, OnlyWith


class Params(spikeloom.Params):
    kernel: str = Field("box", description="Kernel")
    sd_s: Annotated[float, OnlyWith(kernel=("gaussian", "half"))] = Field(4.0, description="SD")
    n_shuffles: int = Field(0, description="Shuffles")
    alpha: Annotated[float, OnlyWith("n_shuffles above 0", lambda p: p.n_shuffles)] = Field(0.05, description="Level")


@spikeloom.analysis("smooth", version=1, needs=["units"], columns={"one": "1"})
def smooth(recording, params: Params, context):
    """Nothing much."""
    return spikeloom.Result(context.map_units(lambda unit: {"one": 1}).table)


@pytest.mark.parametrize(
    ("values", "told", "stored"),
    [
        ({}, [], 0),
        ({"sd_s": 9, "kernel": "half", "alpha": 0.1, "n_shuffles": 5}, [], 0),
        ({"sd_s": 9}, ["sd_s=9 has no effect on smooth: it is used only with kernel=gaussian or half."], 1),
        ({"alpha": 0.05}, ["alpha=0.05 has no effect on smooth: it is used only with n_shuffles above 0."], 0),
    ],
)
def test_a_parameter_set_in_vain_gets_one_warning(install, values, told, stored):
    install(smooth)
    with warnings.catch_warnings(record=True, action="always", category=spikeloom.SpikeloomWarning) as caught:
        result = spikeloom.run(spikeloom.Recording(units={"a": [1, 2]}), "smooth", **values)
    assert [str(warning.message) for warning in caught] == told
    assert len(result.provenance.warnings) == stored
