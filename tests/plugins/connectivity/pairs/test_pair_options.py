"""What all analyses of pairs share: selection, awkward input, the file, the report and the export."""

import networkx as nx
import numpy as np
import pytest
from planted_pairs import driven, edges_of, poisson, recording_of, table_of

import spikeloom
from helpers import cli, store
from spikeloom import Intervals, RawTracking, Recording, Unit, UsageError
from spikeloom.simulate.animal import forage
from spikeloom.simulate.cells import HeadDirectionCell, PlaceCell, UntunedCell, spike_times

TESTS = ["synapses", "jcc", "jglm", "coupling-glm"]
ALL = [*TESTS, "cross-correlogram"]


@pytest.mark.slow
@pytest.mark.parametrize("analysis", ALL)
def test_what_cannot_be_computed_is_nan_with_a_reason(analysis):
    rng = np.random.default_rng(0)
    units = [
        Unit("none", []),
        Unit("one", [-50.0]),
        Unit("early", poisson(rng, 8, 40) - 100, support=Intervals(-100, -60)),
        Unit("late", poisson(rng, 8, 40) - 40, support=Intervals(-40, 0)),
        Unit("always", poisson(rng, 8, 100) - 100),
    ]
    recording = Recording(units=units, support=Intervals(-100, 0))
    column = "p_value" if analysis in TESTS else "total_count"
    table = table_of(recording, analysis)
    computed = table[table[column].notna()]
    assert sorted(computed["source"] + computed["target"]) == ["alwaysearly", "alwayslate", "earlyalways", "latealways"]
    assert table["reason"].str.contains("fewer than 10 spikes").tolist() == table[column].isna().tolist()
    for options in ({"min_spikes": 1}, {"units": ["none", "one"]}, {"epoch": "-50.01:-49.99", "min_spikes": 1}):
        table = table_of(recording, analysis, **options)
        assert not table["reason"].str.contains("gave no reason").any()
        assert analysis not in TESTS or not table["significant"].any()
    alone = spikeloom.run(recording, analysis, units=["always"])
    assert alone.table.empty
    assert "needs two units" in alone.provenance.warnings[0]


@pytest.mark.parametrize("analysis", ALL)
def test_absurd_requests_are_refused(analysis):
    recording = recording_of([np.arange(20.0), np.arange(20.0)], 20)
    for params in ({"bin_s": 1e-9}, {"min_speed_cm_s": 5}, {"min_stability": 0.5}):
        with pytest.raises(UsageError, match=next(iter(params)).replace("min_speed_cm_s", "needs tracking")):
            spikeloom.run(recording, analysis, **params)
    with pytest.raises(UsageError, match="too many bins"):
        spikeloom.run(Recording(units={"a": np.r_[0:20, 1e12], "b": np.arange(20.0)}), analysis)


@pytest.mark.parametrize("analysis", TESTS)
def test_the_speed_filter_keeps_only_its_times(analysis):
    rng = np.random.default_rng(1)
    times_s = np.arange(0, 300, 0.04)
    turned = np.cumsum(times_s % 20 < 10) * 0.04
    tracking = RawTracking(times_s, 20 * np.column_stack([np.cos(turned), np.sin(turned)]))
    a = poisson(rng, 6, 300)
    resting_s = a[np.abs(a % 20 - 15) < 4.5]
    recording = Recording(units={"a": a, "b": driven(rng, resting_s, 6, 300, 0.2, 0.003)}, tracking=tracking)
    assert ("a", "b") in edges_of(table_of(recording, analysis, max_speed_cm_s=5))
    assert not edges_of(table_of(recording, analysis, min_speed_cm_s=5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "chosen"),
    [
        ({"min_information_bits_per_spike": 0.5, "min_stability": 0.7}, "ac"),
        ({"min_stability": 0.8, "min_information_bits_per_spike": 1, "tuned_to": "head-direction"}, "de"),
        ({"min_information_bits_per_spike": 0.5, "tuned_to": "either"}, "acde"),
    ],
)
def test_cells_are_selected_by_their_tuning(limits, chosen):
    rng = np.random.default_rng(2)
    animal = forage(rng, 400)
    cells = [PlaceCell(40, 50, 14), UntunedCell(), PlaceCell(55, 50, 14), HeadDirectionCell(0), HeadDirectionCell(90)]
    recording = Recording(
        units={name: spike_times(cell, animal, rng) for name, cell in zip("abcde", cells, strict=True)},
        tracking=RawTracking(animal.times_s, np.c_[animal.x_cm, animal.y_cm], heading_deg=animal.heading_deg),
    )
    result = spikeloom.run(recording, "jcc", **limits)
    assert "".join(result.table["source"].unique()) == chosen
    assert f"{len(chosen)} of 5 units" in result.provenance.warnings[0]


@pytest.mark.slow
def test_from_the_command_line_to_a_report_and_graphs(tmp_path):
    rng = np.random.default_rng(3)
    a, name = poisson(rng, 6, 200), '<b> & "$x^$"'
    trains = {"a": a, name: driven(rng, a, 5, 200, 0.15, 0.002), "c": poisson(rng, 5, 200), "silent": []}
    path = store(recording_of(trains, 200), tmp_path / "net.nwb")
    assert "Run one first" in cli("export", path, "--to", "graphml", "-o", tmp_path, status=1).output
    cli("run", path, *ALL, "--set", "alpha=0.001")
    cli("report", path, "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for title in (
        "Matrix",
        "Network",
        "Correlograms",
        "Synapse: a →",
        "Corrected correlogram: a →",
        "Coupling curve: a →",
    ):
        assert title in page

    cli("export", path, "--to", "graphml", "-o", tmp_path / "graphs")
    assert sorted(file.name for file in (tmp_path / "graphs").iterdir()) == sorted(
        f"recording.{test}.graphml" for test in TESTS
    )
    graph = nx.read_graphml(tmp_path / "graphs" / "recording.synapses.graphml")
    assert (list(graph.nodes), list(graph.edges)) == (list(trains), [("a", name)])
    assert graph.edges["a", name]["transmission_probability"] == pytest.approx(0.15, rel=0.25)
    assert (graph.edges["a", name]["sign"], graph.edges["a", name]["same_tetrode"]) == (1, False)
