"""Every analysis of the plugin, through a file and the report, and on trains that allow no answer."""

import numpy as np
import pytest

import spikeloom
from helpers import cli, store
from spikeloom import Intervals, Recording, Unit
from spikeloom.plugins.spiketrain import spikeloom_analyses

ANALYSES = spikeloom_analyses()


@pytest.fixture(scope="module")
def awkward():
    rng = np.random.default_rng(0)
    return [
        Unit("none", []),
        Unit("one", [5.0]),
        Unit("same", np.full(200, 5.0)),
        Unit("regular", np.arange(0, 60, 0.5)),
        Unit("metronome", np.arange(0, 60, 0.002)),
        Unit("unseen", rng.uniform(0, 60, 300), support=Intervals(100, 200)),
        Unit("alone", np.arange(0.25, 60, 0.5), support=Intervals(np.arange(0, 60, 0.5), np.arange(0.3, 60, 0.5))),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("analysis", [each.name for each in ANALYSES if "waveforms" not in each.needs])
def test_awkward_trains_get_reasons(awkward, analysis):
    recording = Recording(units=awkward, events={"e": np.arange(2.0, 58, 3)}, support=Intervals(0, 60))
    result = spikeloom.run(recording, analysis, jobs=1)
    reasons = result.table.set_index("unit")["reason"]
    assert result.provenance.failures == 0
    assert reasons[["none", "one", "unseen"]].all()
    assert not reasons.str.contains("gave no reason").any()
    assert not np.isinf(result.table.select_dtypes(float)).any(axis=None)


@pytest.mark.slow
def test_every_figure_reaches_the_report(nwb, tmp_path):
    source = spikeloom.open(nwb)
    units = [source.unit("t1c1"), Unit("silent", [])]
    recording = Recording(
        units=units, groups=source.groups, events={"$x^": np.arange(2.0, 58)}, metadata=source.metadata
    )
    path = store(recording, tmp_path / "a.nwb")
    cli("run", path, *(each.name for each in ANALYSES), "--set", "burst_interval_s=0.02")
    cli("report", path, "-o", tmp_path / "a.html", "--figures", "all")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "failed" not in page
    for figure in (figure for each in ANALYSES for figure in each._figures):
        assert figure.caption[:30] in page
    assert cli("table", path, "waveform").stdout.splitlines()[1].startswith(f"t1c1,{len(units[0].times_s)}")
