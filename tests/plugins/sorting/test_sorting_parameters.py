from dataclasses import replace

import numpy as np
import pytest

import spikeloom
from spikeloom import Recording, Signal, SpikeGroup
from spikeloom.model.relevance import changed, without_effect
from spikeloom.plugins.sorting._sort import Params

DETECTION = {"spike_band_hz": (400, 5000), "spike_threshold_sd": 6, "spike_direction": "up", "wires_per_group": 2}
FLAT = SpikeGroup("t1", np.arange(1200), waveforms=np.zeros((1200, 4, 32), np.int8))


def idle(recording, analysis, **params):
    warnings = spikeloom.run(recording, analysis, jobs=1, **params).provenance.warnings
    return sorted(warning.split()[0].split("=")[0] for warning in warnings if "has no effect" in warning)


@pytest.mark.parametrize("source", ["auto", "waveforms"])
def test_detection_parameters_are_idle_where_stored_waveforms_are_sorted(source):
    assert idle(Recording(groups=[FLAT]), "sort", spikes_from=source, **DETECTION) == sorted(DETECTION)
    assert idle(Recording(groups=[FLAT]), "sort", spikes_from=source) == []


@pytest.mark.slow
def test_detection_parameters_are_not_idle_where_spikes_are_detected():
    signal = Signal("raw", np.random.default_rng(0).normal(size=(20_000, 4)), 20_000.0, kind="wideband")
    assert idle(Recording(signals=[signal]), "sort", **DETECTION) == []


def test_another_sorter_leaves_the_parameters_of_ours_idle():
    params = Params(sorter="kilosort4", min_spikes=5, max_training_spikes=2000, **DETECTION)
    named = [warning.split("=")[0] for warning in without_effect(params, changed(params), "sort")]
    assert named == ["min_spikes", "max_training_spikes", "spike_threshold_sd", "spike_direction"]


def test_a_training_limit_that_no_group_reaches_is_idle():
    assert idle(Recording(groups=[FLAT]), "sort", max_training_spikes=5000) == ["max_training_spikes"]
    assert idle(Recording(groups=[FLAT]), "sort", max_training_spikes=1000) == []


def test_the_tolerance_of_a_comparison_needs_a_comparison():
    group = replace(FLAT, clusters=np.ones(1200, int))
    recording = Recording(groups=[group], units=group.units())
    assert idle(recording, "cluster-quality", same_spike_s=0.001) == ["same_spike_s"]
    assert idle(recording, "cluster-quality", same_spike_s=0.001, compare_with="original") == []
