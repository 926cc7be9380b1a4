from dataclasses import replace

import numpy as np
import pytest
from planted_lfp import noisy, run, signal
from scipy.signal import butter, hilbert, sosfiltfilt

import spikeloom
from helpers import angle_between, real
from spikeloom import Intervals, Segment, Unit
from spikeloom.simulate.axona import write_axona
from spikeloom.simulate.lfp import Theta
from spikeloom.simulate.neuralynx import write_neuralynx
from spikeloom.simulate.neurosuite import write_neurosuite
from spikeloom.simulate.trains import in_bursts, restless_train

NAME = "phase-distribution"


@pytest.fixture(scope="module")
def theta():
    return Theta.wandering(np.random.default_rng(0), 200)


@pytest.mark.parametrize("rate_hz", [100.0, 250.0, 1017.375, 4800.0])
def test_planted_phase_and_concentration_come_back(theta, rate_hz):
    rng = np.random.default_rng(1)
    planted = {"peak": (0, 2.0), "falling": (100, 1.0), "late": (350, 5.0)}
    trains = {name: theta.locked_train(rng, 40, *truth) for name, truth in planted.items()}
    result = run(NAME, signal(noisy(theta.wave(rate_hz), rate_hz, 0.15), rate_hz), trains=trains)
    table, (phases, kappas) = result.table, np.array(list(planted.values())).T
    assert angle_between(table["mean_phase_deg"], phases).max() < 3
    assert table["kappa"].tolist() == pytest.approx(kappas, rel=0.07)
    assert table["significant"].all()
    assert result.arrays["rate_hz"].values.mean(axis=1) == pytest.approx([40] * 3, rel=0.05)


def test_each_spike_has_the_phase_of_a_plain_hilbert_transform():
    """Long enough to be filtered in several blocks."""
    rng = np.random.default_rng(2)
    lfp = signal(noisy(Theta.wandering(rng, 1200).wave(250.0), level=0.5))
    samples = np.sort(rng.choice(np.arange(1000, 299_000), 20_000, replace=False))
    plain = hilbert(sosfiltfilt(butter(3, (6, 12), "bandpass", fs=250, output="sos"), lfp.samples[:, 0].astype(float)))
    result = run(NAME, lfp, trains={"u": samples / 250}, min_amplitude_ratio=0, min_power_share=0, n_shuffles=0)
    assert angle_between(result.arrays["spike_phase_deg"].values[0], np.angle(plain[samples], deg=True)).max() < 1


def test_a_band_with_three_samples_per_cycle():
    times_s = np.sort(np.random.default_rng(3).uniform(1, 19, 500))
    wave = np.cos(2 * np.pi * 83 * np.arange(5000) / 250)
    result = run(NAME, signal(wave), trains={"u": times_s}, band_hz=(65, 95))
    assert angle_between(result.arrays["spike_phase_deg"].values[0], 360 * 83 * times_s).max() < 1


@pytest.mark.slow
@pytest.mark.parametrize("system", ["axona", "axona inverted", "axona corrected", "neuralynx", "neurosuite"])
def test_zero_is_the_true_peak_on_every_system(simulated, tmp_path, system):
    """The first unit's spikes are moved to 60° after the peaks of the simulator's 8 Hz."""
    tetrode = simulated.tetrodes[3]
    times_s = (np.arange(len(tetrode.times_s)) + 8 + 60 / 360) / 8
    session, options = replace(simulated, tetrodes={3: replace(tetrode, times_s=times_s)}), {}
    if system == "neuralynx":
        source = write_neuralynx(session, tmp_path / "raw")
    elif system == "neurosuite":
        source = write_neurosuite(session, tmp_path / "raw", "a")
    else:
        inverted = system != "axona"
        source = write_axona(replace(session, lfp_v=-session.lfp_v) if inverted else session, tmp_path / "raw", "a")
        if inverted:
            source.write_bytes(source.read_bytes().replace(b"mode_ch_12 0", b"mode_ch_12 5"))
        options = {"correct_polarity": system == "axona corrected"}
    result = spikeloom.run(spikeloom.convert(source, tmp_path / "a.nwb", timezone="UTC", **options), NAME)
    assert angle_between(result.table["mean_phase_deg"][0], 60) < 3
    assert result.tables["source"]["turned_upright"][0] == (system == "axona inverted")


def test_a_steady_rhythm_does_not_hide_locking():
    steady = Theta.of(np.array([8.0]), 120)
    trains = {"u": steady.locked_train(np.random.default_rng(4), 5, 180, 0.5)}
    assert run(NAME, signal(steady.wave(250)), trains=trains).table["p_phase"][0] < 0.002


@pytest.mark.slow
@pytest.mark.parametrize("null", ["restless", "rhythmic"])
def test_unlocked_bursty_cells_hold_the_level_and_rayleigh_does_not(theta, null):
    rng = np.random.default_rng(5)

    def train():
        if null == "restless":
            return restless_train(rng, 200)
        own = Theta.wandering(rng, 200)
        cycles_s = np.interp(2 * np.pi * np.arange(own.phases_rad[-1] // (2 * np.pi)), own.phases_rad, own.times_s)
        return in_bursts(rng, cycles_s[rng.random(len(cycles_s)) < 0.25])

    trains = {str(number): train() for number in range(400)}
    table = run(NAME, signal(noisy(theta.wave(250), level=1)), trains=trains, n_shuffles=199).table
    assert 0.02 < table["significant"].mean() < 0.085
    assert (table["p_rayleigh"] <= 0.05).mean() > 0.2


def test_rayleigh_holds_and_ppc_has_no_bias_for_few_independent_spikes(theta):
    rng = np.random.default_rng(6)
    trains = {str(number): rng.uniform(1, 199, 20) for number in range(1000)}
    table = run(NAME, signal(theta.wave(250)), trains=trains, n_shuffles=0).table
    assert (table["p_rayleigh"] <= 0.05).mean() == pytest.approx(0.05, abs=0.02)
    assert table["ppc"].mean() == pytest.approx(0, abs=0.005)
    assert table["resultant_length"].mean() == pytest.approx(np.sqrt(np.pi / 80), abs=0.01)


def test_ppc_is_the_mean_cosine_over_pairs(theta):
    trains = {"u": theta.locked_train(np.random.default_rng(7), 0.5, 30, 1)}
    result = run(NAME, signal(theta.wave(250)), trains=trains, correct_occupancy=False)
    radians = np.radians(result.arrays["spike_phase_deg"].values[0])
    pairs = np.cos(np.subtract.outer(radians, radians))[np.triu_indices(len(radians), 1)]
    assert result.table["ppc"][0] == pytest.approx(pairs.mean(), abs=1e-5)


def test_a_lopsided_wave_does_not_make_a_steady_cell_look_locked(theta):
    radians = theta.at(np.arange(50_000) / 250)
    lfp, trains = signal(np.cos(radians) + 0.4 * np.sin(2 * radians)), {"u": np.arange(1, 199, 0.00137)}
    lengths = [
        run(NAME, lfp, trains=trains, band_hz=(2, 40), correct_occupancy=corrected).table["resultant_length"][0]
        for corrected in (False, True)
    ]
    assert lengths[0] > 0.15
    assert lengths[1] < 0.01


@pytest.mark.parametrize("weak", ["faint", "drowned"])
def test_weak_cycles_are_left_out(theta, weak):
    wave, times_s = theta.wave(250), np.arange(50_000) / 250
    wave[25_000:] = (0.1 * wave if weak == "faint" else wave + 5 * np.cos(2 * np.pi * 25 * times_s))[25_000:]
    result = run(NAME, signal(noisy(wave, level=0.02)), trains={"u": np.arange(0, 200, 0.11)})
    assert result.table["phase_time_s"][0] == pytest.approx(100, abs=0.6)
    assert result.arrays["spike_time_s"].values[0].max() < 100.3


def test_no_filter_crosses_a_gap():
    """Each segment starts at a phase of its own, so any leak between them would show."""
    rng = np.random.default_rng(8)
    starts_s, offsets = 5879.3 + 1.57 * np.arange(200), rng.uniform(0, 2 * np.pi, 200)
    wave = np.cos(2 * np.pi * 8 * np.arange(1875) / 1250 + offsets[:, None]) + rng.uniform(-5, 5, (200, 1))
    segments = [Segment(start, slice(1875 * n, 1875 * (n + 1))) for n, start in enumerate(starts_s)]
    result = run(NAME, signal(wave.ravel(), 1250, segments=segments), trains={"u": rng.uniform(5870, 6200, 5000)})
    times_s, phases = (result.arrays[name].values[0] for name in ("spike_time_s", "spike_phase_deg"))
    segment = np.searchsorted(starts_s, times_s) - 1
    elapsed_s = times_s - starts_s[segment]
    assert len(times_s) == pytest.approx(5000 * 200 / 330, rel=0.06)
    assert 0.25 <= elapsed_s.min() < elapsed_s.max() <= 1.25
    assert angle_between(phases, 360 * 8 * elapsed_s + np.degrees(offsets[segment])).max() < 3


def test_a_unit_observed_for_a_part_is_judged_on_that_part(theta):
    train = theta.locked_train(np.random.default_rng(9), 20, 90, 1)
    units = [Unit("part", train, support=Intervals([20, 120], [60, 160])), Unit("whole", train)]
    lfp = signal(noisy(theta.wave(250)))
    result = run(NAME, lfp, trains=units)
    assert result.table["phase_time_s"].tolist() == pytest.approx([80, 199.5], abs=0.1)
    assert result.arrays["rate_hz"].values.mean(axis=1) == pytest.approx([20, 20], rel=0.06)


def test_the_answer_does_not_depend_on_jobs_or_units(theta):
    rng, lfp = np.random.default_rng(10), signal(noisy(theta.wave(250)))
    trains = {name: restless_train(rng, 200) for name in "abc"}
    together = run(NAME, lfp, trains=trains, jobs=2).row(unit="c")
    assert run(NAME, lfp, trains=trains, units="c").row(unit="c") == together
    assert run(NAME, lfp, trains=trains, seed=1).row(unit="c")["p_phase"] != together["p_phase"]


@pytest.mark.slow
def test_real_entorhinal_cells_lock_to_the_trough(tmp_path):
    path = spikeloom.convert(real("axona/hayman-m851"), tmp_path / "a.nwb", timezone="UTC")
    row = spikeloom.run(path, NAME).row(unit="t3c6")
    assert row["resultant_length"] == pytest.approx(0.7, abs=0.03)
    assert angle_between(row["mean_phase_deg"], 180) < 20
    assert row["significant"]
