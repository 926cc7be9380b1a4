import numpy as np
import pytest

import spikeloom

RECORDING = spikeloom.Recording(units={"u": np.cumsum(np.random.default_rng(0).integers(2, 200, 2000)) / 1250})


@pytest.mark.parametrize("name", ["isi", "autocorrelogram", "theta-index"])
def test_bins_that_do_not_fit_the_clock_get_a_warning(name):
    assert "Use bin_s=0.0024." in " ".join(spikeloom.run(RECORDING, name).provenance.warnings)
    assert "Use bin_s" not in " ".join(spikeloom.run(RECORDING, name, bin_s=0.004).provenance.warnings)


def test_the_valley_matters_only_for_an_automatic_threshold():
    assert "min_void=0.5 has no effect" in spikeloom.run(RECORDING, "bursts", min_void=0.5).provenance.warnings[0]
    automatic = spikeloom.run(RECORDING, "bursts", min_void=0.5, burst_threshold="auto")
    assert "no effect" not in " ".join(automatic.provenance.warnings)
