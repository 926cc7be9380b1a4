import base64

import numpy as np
import pytest

import spikeloom
from helpers import cli
from spikeloom import Array, Result
from spikeloom.model.tracking import UNSCALED
from spikeloom.registry.views import Display, View
from spikeloom.report.document import Axis
from spikeloom.report.labels import Labels
from spikeloom.report.page_data import _packed
from spikeloom.report.plots import Plotter


@pytest.fixture(scope="module")
def provenance():
    recording = spikeloom.Recording(units=[spikeloom.Unit("a", np.arange(50.0))])
    return spikeloom.run(recording, "isi").provenance


@pytest.fixture
def plot(provenance):
    def make(kind, *arrays, most=10_000, **changes):
        named = {f"array{place}": array for place, array in enumerate(arrays)}
        result = Result(arrays=named)._with_provenance(provenance.model_copy(update=changes))
        view = View(kind, tuple(named), "Title", "Size", True, {}, None)
        return Plotter(view, result, Labels(result, Display()), most).plot("a")

    return make


def of_unit(values, unit="Hz", **axes):
    return Array([values], {"unit": ["a"], **axes}, unit=unit, description="Values", ragged=not axes)


def test_a_large_map_is_averaged_but_keeps_its_peak_and_its_place(plot):
    values = np.zeros((5, 4))
    values[0, 0], values[0, 1], values[4] = 9, np.nan, np.nan
    made = plot("map", of_unit(values, y_cm=np.arange(5) + 0.5, x_cm=np.arange(4) + 10.5), most=9)
    assert (made.note, made.colours[1:3], made.x[:3], made.y[1:3]) == (
        "peak 9.00 Hz",
        (0, 9),
        ("x (cm)", 10, 14),
        (0, 6),
    )
    np.testing.assert_array_equal(made.values, [[3, 0], [0, 0], [np.nan, np.nan]])


def test_the_map_of_a_track_is_a_curve_per_direction(plot):
    made = plot("map", of_unit([[1, 2], [3, 4]], direction=["out", "back"], position_cm=[1, 3]))
    assert (made.kind, made.legend, made.values.tolist()) == ("curve", ("out", "back"), [[1, 2], [3, 4]])


def test_short_lags_are_in_milliseconds_and_unscaled_distances_in_pixels(plot):
    assert plot("histogram", of_unit([1, 2], lag_s=[0.001, 0.003])).x[:3] == ("Lag (ms)", 0, 4)
    assert plot("curve", of_unit([1, 2], speed_cm_s=[1, 3]), warnings=(UNSCALED,)).x.label == "Speed (pixels/s)"


def test_a_waveform_shows_its_largest_wires_in_microvolts(plot):
    wires = np.outer([1, 6, 2, 5, 4, 3, np.nan], [0, 1e-6, 0])
    made = plot("waveform", of_unit(wires, "V", wire=None, sample=None), of_unit([0, 1e-4, 2e-4], "s", sample=None))
    assert (made.x.label, made.y.label) == ("The 4 largest of 6 wires, 0.3 ms each", "Size (µV)")
    assert made.values[made.values > 0] == pytest.approx([6, 5, 4, 3])


def test_thinned_spikes_are_counted_whole_and_lie_within_the_frame(plot):
    path = Array([[0, 0], [1, 1]], {"time_s": None, "coordinate": ["x", "y"]}, unit="cm", description="Path")
    made = plot("path", path, of_unit(np.linspace(0, 3, 1000)), of_unit(np.ones(1000)), most=500)
    assert (made.note, len(made.xs), made.x.high) == ("1,000 Size (1 in 4)", 250, 3)


def test_a_unit_without_values_has_no_plot_and_a_silent_one_has(plot):
    assert plot("curve", of_unit([np.nan, np.inf], x_cm=[1, 2])) is None
    assert plot("curve", of_unit([0, 0], x_cm=[1, 2])).y[1:3] == (0, 1)


@pytest.mark.parametrize("n_bytes", [1, 2])
def test_packing_loses_at_most_half_a_step_and_keeps_nan(n_bytes):
    values = np.r_[np.nan, -2, 5, np.random.default_rng(0).uniform(-2, 5, 100)]
    steps = np.frombuffer(base64.b64decode(_packed(values, Axis("", -2, 5), n_bytes)[1]), f"<u{n_bytes}")
    step = 7 / (256**n_bytes - 2)
    assert steps[0] == 0 and np.abs(-2 + (steps[1:] - 1.0) * step - values[1:]).max() <= step / 2


def declared():
    @spikeloom.analysis("flat", version=1, needs=["units"], rows="session")
    def flat(recording, params: spikeloom.Params, context):
        """Has one curve."""
        return Result(arrays={"rate_hz": Array([1, 2], {"x_cm": [1, 2]}, unit="Hz", description="Rate")})

    return flat


@pytest.mark.parametrize(("kind", "names", "fault"), [("pie", "a", "kind must be"), ("path", "a", "takes 3 names")])
def test_a_wrong_declaration_is_refused(kind, names, fault):
    with pytest.raises(TypeError, match=fault):
        declared().view(kind, *names, title="Title")


def test_a_view_that_does_not_suit_its_array_is_named_and_the_rest_is_shown(nwb, tmp_path, install):
    install(flat := declared())
    spikeloom.run(nwb, "flat")
    flat.view("polar", "rate_hz", title="Wrong")  # declared after the result was stored
    flat.view("curve", "rate_hz", title="Right")
    assert "must end in _deg" in cli("report", nwb, "-o", tmp_path / "a.html", status=3).stderr
    assert '"title":"Right"' in (tmp_path / "a.html").read_text("utf-8")
