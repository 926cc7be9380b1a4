"""An option that changes nothing for the session at hand draws a warning, and one that does draws none."""

from pathlib import Path

import numpy as np
import pytest
from raw_sessions import read, warned
from small_neurosuite import small_session

from spikeloom.formats.neurochat._configuration import _PARAMETERS, translate
from spikeloom.model.relevance import without_effect
from spikeloom.registry.discovery import installed
from spikeloom.simulate.neuralynx import write_neuralynx


def idle(path, **options):
    return {message.split()[0].partition("=")[0] for message in warned(read(path, **options), "has no effect")}


def remove(folder, *patterns):
    for path in [path for pattern in patterns for path in folder.glob(pattern)]:
        path.unlink()


def test_axona(raw):
    assert idle(raw, correct_polarity=True, read_raw=True, prefer_clu=False) == set()
    options = {"prefer_clu": True, "read_raw": False, "raw_tetrodes": [1]}
    assert idle(raw, **options) == set(options)
    remove(raw, "*.1", "*.3")
    assert idle(raw, correct_polarity=True, cut_stem="rat.1") == {"correct_polarity", "cut_stem"}


def test_neuralynx(simulated, tmp_path):
    write_neuralynx(simulated, tmp_path)
    options = {"clusters_from": "cells", "head_angle": "counterclockwise", "gap_tolerance_samples": 2}
    assert idle(tmp_path, **options) == set()
    assert idle(tmp_path, doubtful_units=False) == {"doubtful_units"}
    remove(tmp_path, "*.ncs", "*.ntt", "*.nvt", "*.t", "*.t64")
    assert idle(tmp_path, **options, correct_filter_delay=True) == {*options, "correct_filter_delay"}


def test_neurosuite(tmp_path):
    folder = small_session(tmp_path / "raw")
    options = {"lfp_rate_hz": 1250, "position_rate_hz": 39.0625, "volts_per_step": 1e-6, "noise_clusters": [0]}
    assert idle(folder, **options, sampling_rate_hz=20000) == set()
    assert idle(folder, unsorted_groups=[1]) == set()
    remove(folder, "*.lfp", "*.eeg", "*.dat", "*.whl", "*.spk.*", "*.clu.*")
    options |= {"n_channels": 8, "unsorted_groups": [1]}
    assert idle(folder, **options) == set(options)
    remove(folder, "*.res.*", "*.fet.*")
    assert idle(folder, sampling_rate_hz=20000) == {"sampling_rate_hz"}


@pytest.mark.slow
def test_spikeinterface(tmp_path):
    pytest.importorskip("spikeinterface.core")
    np.save(tmp_path / "spike_times.npy", np.arange(1, 41) * 301)
    np.save(tmp_path / "spike_clusters.npy", np.tile([0, 1], 20))
    (tmp_path / "params.py").write_text("sample_rate = 30000.")
    (tmp_path / "cluster_info.tsv").write_text("cluster_id\tgroup\n0\tgood\n1\tnoise")
    assert idle(tmp_path) == idle(tmp_path, not_units="noise") == set()
    assert idle(tmp_path, not_units="noisy") == {"not_units"}


@pytest.mark.parametrize(
    ("filter_name", "smoothing"),
    [("Box", {"smoothing_bins": 3}), (None, {"smoothing_bins": 3}), ("Gaussian", {"gaussian_sd_cm": 9})],
)
def test_an_ncfg_sets_no_parameter_in_vain(filter_name, smoothing):
    theirs = {name: 3 for _, *names in _PARAMETERS.values() for name in names} | {"loc_rate_filter": filter_name}
    config = translate(Path("a.ncfg"), {"parameters": theirs})
    assert {
        name: value for name, value in config["rate-map"].items() if name not in ("bin_cm", "smoothing")
    } == smoothing
    del config["analyses"]
    for name, values in config.items():
        assert without_effect(installed().analysis(name).params.model_construct(**values), values, name) == []
