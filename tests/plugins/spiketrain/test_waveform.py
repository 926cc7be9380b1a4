import numpy as np
import pytest

import spikeloom
from spikeloom import Channel, LazyArray, Recording, SpikeGroup

RATE_HZ = 48000
LAGS_S = (np.arange(60) - 15) / RATE_HZ
SD_S, TO_TROUGH_S = 6e-5, 5.1e-4
SHAPE = np.exp(-0.5 * (LAGS_S / SD_S) ** 2) - 0.4 * np.exp(-0.5 * ((LAGS_S - TO_TROUGH_S) / 1e-4) ** 2)


def group(name="t1", sign=1, scales=(1e-7,) * 4, peaks=(300, 0, 1000, 500), shape=SHAPE, count=400, rate_hz=RATE_HZ):
    rng = np.random.default_rng(0)
    sizes = rng.normal(1, 0.1, (count, 1, 1)) * np.array(peaks)[:, None]
    steps = np.rint(sign * sizes * shape).astype(np.int16)
    channels = [Channel(f"{name}.{n}", volts_per_step=scale) for n, scale in enumerate(scales)]
    times_s = np.arange(count) / 10
    return SpikeGroup(name, times_s, clusters=np.ones(count), waveforms=steps, channels=channels, rate_hz=rate_hz)


def run(*groups, **params):
    units = [unit for each in groups for unit in each.units()]
    return spikeloom.run(Recording(units=units, groups=groups), "waveform", jobs=1, **params)


@pytest.mark.parametrize(
    ("sign", "scale", "direction"), [(1, 1, "up"), (-1, 1, "down"), (1, -1, "down"), (-1, -1, "up")]
)
def test_a_planted_shape_comes_back_whichever_way_it_points(sign, scale, direction):
    result = run(group(sign=sign, scales=(scale * 1e-7,) * 4))
    row = result.row(unit="t1c1")
    assert (row["peak_channel"], row["spike_direction"], row["reason"]) == ("t1.2", direction, "")
    expected = {
        "mean_amplitude_v": 100e-6,
        "mean_height_v": 140e-6,
        "mean_width_s": 2 * SD_S * np.sqrt(2 * np.log(4)),
        "half_width_s": 2 * SD_S * np.sqrt(2 * np.log(2)),
        "peak_to_trough_s": TO_TROUGH_S,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=0.015)
    assert row["sd_amplitude_v"] == pytest.approx(10e-6, rel=0.1)
    assert row["snr"] == pytest.approx(10 / np.sqrt(np.mean(SHAPE**2)), rel=0.1)
    assert result.arrays["mean_v"].values[0, 2] == pytest.approx(sign * scale * 100e-6 * SHAPE, abs=1e-6)


def test_the_amplitude_starts_at_the_dip_before_the_peak():
    dip = 0.2 * np.exp(-0.5 * ((LAGS_S + 2.5e-4) / 2e-5) ** 2)
    assert run(group(shape=SHAPE - dip)).table["mean_amplitude_v"][0] == pytest.approx(120e-6, rel=0.015)


def test_a_large_after_wave_is_not_the_peak_unless_asked():
    deep = group(shape=np.where(SHAPE < 0, 3 * SHAPE, SHAPE))
    assert run(deep).table["spike_direction"][0] == "up"
    assert run(deep, spike_direction="down").table["mean_amplitude_v"][0] == pytest.approx(220e-6, rel=0.015)


def test_wires_are_compared_in_volts():
    assert run(group(scales=(1e-6, np.nan, 1e-7, 1e-7))).table["peak_channel"][0] == "t1.0"


def test_what_cannot_be_measured_has_a_reason():
    groups = [
        group("unscaled", scales=(np.nan,) * 4),
        group("untimed", rate_hz=None),
        group("flat", peaks=(0,) * 4),
        group("short", peaks=(1000,), scales=(1e-7,), shape=SHAPE[:35]),
        group("one", count=1),
        SpikeGroup("bare", [1.0], clusters=[1]),
    ]
    result = run(*groups)
    table = result.table.set_index("unit")
    for name, words in zip(
        table.index, ["no scale", "no sampling rate", "flat", "trough", "Too few", "no wave"], strict=True
    ):
        assert words in table["reason"][name]
    assert table["mean_amplitude_v"].notna().tolist() == [False, True, False, True, False, False]
    assert table["mean_width_s"].notna().tolist() == [True, False, False, True, False, False]
    assert np.isfinite(result.arrays["mean_v"].at(unit="shortc1")).sum() == 35


def test_many_waveforms_are_read_in_blocks_and_only_within_the_epoch():
    count, sizes = 60_000, []

    def read(start, stop):
        sizes.append(stop - start)
        peaks = np.where(np.arange(start, stop) % 2, 200, np.where(np.arange(start, stop) < 40_000, 50, 100))
        return np.rint(peaks[:, None, None] * SHAPE).clip(-128, 127).astype(np.int8)

    lazy = LazyArray((count, 1, 60), np.int8, read)
    many = SpikeGroup("t", np.arange(count) / 100, clusters=1 + np.arange(count) % 2, waveforms=lazy, rate_hz=RATE_HZ)
    table = run(many).table
    assert max(sizes) < count
    assert table["mean_amplitude_v"].tolist() == pytest.approx([200 / 3, 127])
    assert table["clipped_share"].tolist() == [0, 1]
    assert run(many, epoch=(400, 600)).table.loc[0, ["n_waveforms", "mean_amplitude_v"]].tolist() == [10_000, 100]
