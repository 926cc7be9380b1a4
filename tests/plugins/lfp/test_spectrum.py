import numpy as np
import pytest
from planted_lfp import VOLTS_PER_STEP, noisy, run, signal
from scipy.signal import spectrogram, welch

import spikeloom
from helpers import real
from spikeloom import RawTracking, Segment
from spikeloom.simulate.animal import forage
from spikeloom.simulate.lfp import Theta
from spikeloom.toolbox.signals import blocks

NAME = "lfp-spectrum"


def sines(rate_hz, duration_s, **amplitudes):
    times_s = np.arange(round(rate_hz * duration_s)) / rate_hz
    return sum(size * np.cos(2 * np.pi * hertz * times_s) for hertz, size in amplitudes.values())


def test_the_spectrum_and_spectrogram_equal_scipys(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_ROWS", 1234)
    lfp = signal(noisy(sines(250, 60, theta=(8, 1)) + 2, level=1))
    volts, arrays = lfp.samples[:, 0] * VOLTS_PER_STEP, run(NAME, lfp).arrays
    hertz, density = welch(volts, 250, nperseg=500, nfft=1000)
    assert arrays["density"].axes["frequency_hz"] == pytest.approx(hertz[:401])
    assert arrays["density"].values[0] == pytest.approx(density[:401], rel=1e-3, abs=0)
    _, times_s, by_time = spectrogram(volts, 250, "hann", 500, 250, 1000)
    assert arrays["spectrogram_db"].axes["time_s"] == pytest.approx(times_s)
    expected = 10 * np.log10(by_time[:161].T / density.max())
    assert arrays["spectrogram_db"].values[0, :, 1:] == pytest.approx(expected[:, 1:], abs=0.05)
    merged = run(NAME, lfp, spectrogram_columns=20).arrays["spectrogram_db"]
    assert merged.axes["time_s"][1] == times_s[4]
    assert merged.values[0, 1] == pytest.approx(
        10 * np.log10(by_time[:161, 3:6].mean(axis=1) / density.max()), abs=0.05
    )


def test_many_channels_share_the_columns_of_the_spectrogram():
    lfp = signal(np.random.default_rng(0).normal(size=(40 * 401, 64)), 40)
    assert run(NAME, lfp).arrays["spectrogram_db"].values.shape[:2] == (64, 100)
    assert run(NAME, lfp, channel="lfp2").arrays["spectrogram_db"].values.shape[:2] == (1, 400)


def test_planted_powers_and_peak_come_back_at_every_rate():
    planted = {"delta": (2.7, 0.5), "theta": (8.37, 1), "beta": (20, 0.3), "gamma": (70, 0.2)}
    signals = [signal(sines(rate, 30, **planted), rate, f"at{rate:.0f}") for rate in (250, 1017.375, 32_000)]
    table = run(NAME, *signals).table
    for band, (_, size) in planted.items():
        assert table[f"{band}_power_v2"].tolist() == pytest.approx([(size * 200e-6) ** 2 / 2] * 3, rel=0.01, abs=0)
    assert table["theta_peak_hz"].tolist() == pytest.approx([8.37] * 3, abs=0.01)
    assert table["theta_delta_ratio"].tolist() == pytest.approx([4] * 3, rel=0.01)
    assert table["theta_share"].tolist() == pytest.approx([1 / 1.34] * 3, rel=0.01)


def test_what_is_missing_has_a_reason():
    wave = noisy(sines(250, 600, theta=(8, 1)))
    signals = [
        signal(wave, name="unscaled", volts_per_step=np.nan),
        signal(noisy(0 * wave, level=1), name="noise"),
        signal(noisy(sines(125, 600, theta=(8, 1)), 125), 125, "slow"),
    ]
    result = run(NAME, *signals)
    unscaled, noise, slow = (result.row(channel=each.name) for each in signals)
    assert unscaled["theta_peak_hz"] == pytest.approx(8, abs=0.01)
    assert unscaled["theta_share"] > 0.9
    for row, column, words in (
        (unscaled, "theta_power_v2", "no scale"),
        (noise, "theta_peak_hz", "No theta peak"),
        (slow, "gamma_power_v2", "rate is too low"),
    ):
        assert np.isnan(row[column])
        assert words in row["reason"]
    assert np.isnan(result.arrays["density"].at(channel="slow")[251:]).all()


def test_no_window_spans_a_gap_or_a_clipped_stretch():
    wave = sines(250, 30, theta=(8, 1)) + np.repeat([-9, 9, 0], 2500)
    other = wave.copy()
    other[3800:3850] = 99
    segments = [Segment(1000.0 + 20 * n, slice(2500 * n, 2500 * (n + 1))) for n in range(3)]
    result = run(NAME, signal(np.column_stack([wave, other]), segments=segments))
    assert result.table["n_windows"].tolist() == [27, 25]
    assert result.table["delta_share"].max() < 1e-4
    by_time = result.arrays["spectrogram_db"]
    known = ~np.isnan(by_time.values[0, :, 32])
    assert by_time.axes["time_s"][known].tolist() == [1000 + 20 * n + k for n in range(3) for k in range(1, 10)]


def test_the_planted_slope_of_theta_against_speed_comes_back():
    animal = forage(np.random.default_rng(0), 400)
    positions = np.column_stack([animal.x_cm, animal.y_cm])
    speeds = np.hypot(*np.gradient(positions, 0.02, axis=0).T)
    positions[5000:7000] = np.nan
    wave = Theta.of(7 + 0.04 * speeds, 0.02).wave(250) * np.repeat(1 + speeds / 50, 5)
    result = run(NAME, signal(noisy(wave)), tracking=RawTracking(animal.times_s, positions))
    row = result.row(channel="lfp")
    assert row["theta_slope_hz_per_cm_s"] == pytest.approx(0.04, rel=0.15)
    assert row["theta_intercept_hz"] == pytest.approx(7, abs=0.1)
    assert min(row["theta_frequency_speed_r"], row["theta_amplitude_speed_r"]) > 0.9
    curve = result.arrays["theta_hz_by_speed"]
    assert curve.values[0, 2:8] == pytest.approx(7 + 0.04 * curve.axes["speed_cm_s"][2:8], abs=0.12)


@pytest.mark.slow
def test_real_theta_peaks_where_it_is_known_to_and_speeds_up_with_running(tmp_path):
    table = spikeloom.run(spikeloom.convert(real("axona/barry-r1838"), tmp_path / "a.nwb", timezone="UTC"), NAME).table
    assert table["theta_peak_hz"].tolist() == pytest.approx([9.25] * 3, abs=0.15)
    assert (table["theta_frequency_speed_r"] > 0.4).all()
