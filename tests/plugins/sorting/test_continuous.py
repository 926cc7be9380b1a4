import sys
from dataclasses import replace

import numpy as np
import pytest

import spikeloom
from helpers import cli, store
from spikeloom import Channel, Recording, Segment, Signal
from spikeloom.plugins.sorting._continuous import filtering
from spikeloom.simulate.tetrode import Conditions, Tissue

RATE_HZ = 20000
CONDITIONS = Conditions(
    duration_s=24, n_cells=(3, 3), rates_hz=(5, 10), background_hz=0, rate_hz=RATE_HZ, polarity=-1, peak_v=(12e-5, 3e-4)
)


@pytest.fixture(scope="module")
def tissue():
    return Tissue(CONDITIONS, seed=5)


@pytest.fixture(scope="module")
def signal(tissue):
    return tissue.wideband()


def agreements(true_trains, units):
    def agreement(true_s, unit):
        hits = np.sum(np.abs(true_s[:, None] - unit.times_s).min(axis=1) < 0.0002)
        return hits / (len(true_s) + len(unit.times_s) - hits)

    return [max(agreement(true_s, unit) for unit in units) for true_s in true_trains]


def trains_of(tissue):
    return [tissue.times_s[tissue.cells == cell] for cell in (1, 2, 3)]


@pytest.mark.slow
def test_spikes_are_detected_across_blocks_and_gaps_whatever_the_wiring(tissue, signal, monkeypatch):
    monkeypatch.setattr(filtering, "_BLOCK_SAMPLES", 50_000)
    samples = np.asarray(signal.samples) * np.array([1, -1, 1, 1])
    scales = [np.nan, -1e-7, 1e-7, 1e-7, 1e-7]
    channels = [Channel(f"w{n}", volts_per_step=scale, group="shank7") for n, scale in enumerate(scales)]
    half = len(samples) // 2
    segments = [Segment(100.0, slice(0, half)), Segment(200.0, slice(half, 2 * half))]
    dead = np.full((len(samples), 1), 17)
    wired = Signal("raw", np.hstack([samples, dead]), RATE_HZ, channels=channels, segments=segments, kind="wideband")
    units = spikeloom.run(Recording(signals=[wired]), "sort").sorting.units
    assert [unit.name for unit in units] == ["t7c1", "t7c2", "t7c3"]
    assert min(agreements([np.where(s < 12, s + 100, s + 188) for s in trains_of(tissue)], units)) > 0.93
    assert units[0].support == wired.support


@pytest.mark.slow
def test_detected_spikes_are_stored_in_volts_and_can_be_corrected(signal, tmp_path):
    path = store(Recording(name="a", signals=[signal]), tmp_path / "a.nwb")
    cli("run", path, "sort")
    stored = spikeloom.open(path)
    view = stored.select(sorting=stored.result("sort").sorting)
    assert -3e-4 < view.waveforms(view.units[0]).mean(axis=0).min() < -8e-5
    cli("export", path, "--to", "clu", "--sorting", "sort", "-o", tmp_path)
    clu = tmp_path / "a.clu.1"
    clu.write_text(clu.read_text().replace("4\n", "3\n"))
    merged = spikeloom.run(path, "import-sorting", cuts=[clu], sorting="sort").table
    counts = [len(unit.times_s) for unit in view.units]
    assert merged["n_spikes"].tolist() == [counts[0], counts[1] + counts[2]]
    assert spikeloom.run(path, "cluster-quality", sorting="import-sorting").table["signal_to_noise"].min() > 5


def test_a_signal_of_noise_gives_no_units():
    noise = Tissue(replace(CONDITIONS, n_cells=(0, 0), duration_s=10)).wideband()
    result = spikeloom.run(Recording(signals=[noise]), "sort", spike_threshold_sd=3)
    assert result.tables["groups"]["n_spikes"][0] > 500
    assert not len(result.table)


def test_ungrouped_channels_need_their_grouping():
    recording = Recording(signals=[Signal("raw", np.zeros((500, 12), np.int16), RATE_HZ, kind="wideband")])
    with pytest.raises(spikeloom.UsageError, match="wires_per_group"):
        spikeloom.run(recording, "sort")
    assert spikeloom.run(recording, "sort", wires_per_group=4).tables["groups"]["group"].tolist() == ["t1", "t2", "t3"]


@pytest.fixture
def toy_sorter(monkeypatch):
    """A sorter inside SpikeInterface, which calls each deep trough of the first channel a spike."""
    sorters = pytest.importorskip("spikeinterface.sorters")
    from scipy.signal import find_peaks
    from spikeinterface.core import NumpySorting

    class Toy(sorters.BaseSorter):
        sorter_name, requires_locations, installation_mesg = "toy", True, "Ask its author."
        _default_params = _params_description = {"depth": 500}  # noqa: RUF012
        is_installed = classmethod(lambda cls: True)
        get_sorter_version = classmethod(lambda cls: "1")
        _setup_recording = classmethod(lambda cls, *arguments: None)

        @classmethod
        def _run_from_folder(cls, folder, params, verbose):
            traces = cls.load_recording_from_folder(folder.parent)
            cls.places_um = traces.get_channel_locations()
            cls.frames = find_peaks(-traces.get_traces()[:, 0].astype(int), params["depth"])[0]

        @classmethod
        def _get_result_from_folder(cls, folder):
            return NumpySorting.from_unit_dict({"a": cls.frames[::2], "b": cls.frames[1::2]}, RATE_HZ)

    monkeypatch.setitem(sorters.sorter_dict, "toy", Toy)
    return Toy


@pytest.fixture
def pulses():
    samples = np.random.default_rng(0).integers(-20, 20, (4000, 6)).astype(np.int16)
    samples[[3, 500, 2500, 3000], 0] = [900, 900, 900, 300]
    channels = [Channel(f"w{n}", inverted=True) for n in range(6)]
    segments = [Segment(5.0, slice(0, 2000)), Segment(9.0, slice(2000, 4000))]
    return Recording(signals=[Signal("raw", samples, RATE_HZ, channels=channels, segments=segments, kind="wideband")])


def test_another_sorter_gets_the_probe_and_its_spikes_come_back_on_our_clock(toy_sorter, pulses, tmp_path):
    probe = tmp_path / "probe.csv"
    probe.write_text("Channel;X (um);Y (um)\n" + "".join(f"w{n};0;{n}2,5\n" for n in reversed(range(6))))
    sorting = spikeloom.run(pulses, "sort", sorter="toy", probe=probe, sorter_options={"depth": 200}).sorting
    assert toy_sorter.places_um[:, 1].tolist() == [2.5, 12.5, 22.5, 32.5, 42.5, 52.5]
    assert [unit.times_s.tolist() for unit in sorting.units] == [[5.00015, 9.025], [5.025, 9.05]]
    (group,) = sorting.detected
    assert group.read(slice(1, 4))[:, 0].argmax(axis=1).tolist() == [group.samples_before] * 3


def test_what_another_sorter_lacks_is_named(toy_sorter, pulses, monkeypatch):
    def refused(message, **params):
        with pytest.raises(spikeloom.SpikeloomError, match=message):
            spikeloom.run(pulses, "sort", **{"sorter": "toy", **params})

    refused("--set probe=FILE")
    refused("no sorter 'toi'", sorter="toi")
    refused("no parameter 'dept'", sorter_options={"dept": 1})
    refused("toy failed on t1, and nothing was stored", wires_per_group=3, sorter_options={"depth": "deep"})
    monkeypatch.setattr(toy_sorter, "is_installed", lambda: False)
    refused("not installed.*Ask its author")
    monkeypatch.setitem(sys.modules, "spikeinterface.sorters", None)
    refused(r"pip install '.\[spikeinterface\]'")


def test_small_spikes_that_tall_ones_hide_do_not_pass_for_the_same_cell():
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 1, (40 * RATE_HZ, 2))
    shape = -np.exp(-((np.arange(-10, 11) / 3) ** 2))[:, None] * [1, 0.5]
    trains = [np.cumsum(80 + rng.exponential(700, 950)).astype(int) for _ in range(2)]
    for height, rows in zip((70, 10), trains, strict=True):
        samples[rows[:, None] + np.arange(-10, 11)] += height * shape
    units = spikeloom.run(Recording(signals=[Signal("raw", samples, RATE_HZ, kind="wideband")]), "sort").sorting.units
    assert len(units) == 2
    assert min(agreements([rows / RATE_HZ for rows in trains], units)) > 0.85
