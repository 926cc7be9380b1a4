import numpy as np
import pytest
from planted_spatial import forager, poisson, recorded, stations

import spikeloom
from spikeloom.simulate.cells import PlaceCell, SumOfCells, UntunedCell


@pytest.fixture(scope="module")
def recording():
    animal = forager()
    here, there = PlaceCell(30, 65, sd_cm=9, peak_hz=25, floor_hz=0), PlaceCell(75, 25, sd_cm=6, peak_hz=22, floor_hz=0)
    units = {
        "one": here,
        "two": SumOfCells((there, here)),
        "untuned": UntunedCell(4),
        "moves": poisson(animal, np.where(animal.times_s < 450, here.rate_hz(animal), there.rate_hz(animal))),
        "emerges": poisson(animal, np.where(animal.times_s < 120, 2, here.rate_hz(animal))),
        "leads": poisson(animal, here.rate_hz(animal.at(animal.times_s + 0.15))),
    }
    return recorded(animal, units)


def test_planted_fields_come_back_with_their_centres_and_sizes(recording):
    result = spikeloom.run(recording, "place-fields", smoothing_bins=3)
    fields = result.tables["fields"].query("unit == 'two'")
    np.testing.assert_allclose(fields[["centre_x_cm", "centre_y_cm"]], [[30, 65], [75, 25]], atol=1.5)
    row = result.row(unit="one")
    # A box of three bins of 3 cm adds 81 / 12 to the variance.
    assert (row["n_fields"], row["area_cm2"]) == (1, pytest.approx(2 * np.pi * (81 + 6.75) * np.log(5), rel=0.15))
    true_hz = PlaceCell(30, 65, sd_cm=9, peak_hz=1, floor_hz=0).rate_hz(forager())
    inside_share = true_hz[true_hz > 0.2 ** (87.75 / 81)].sum() / true_hz.sum()
    assert row["spike_share"] == pytest.approx(inside_share, abs=0.06)


def test_fields_must_share_sides_and_be_large_and_strong_enough():
    counts = np.array([[20, 10, 0, 0, 0], [0, 0, 30, 0, 0], [0, 0, 0, 0, 8], [0, 0, 0, 0, 8]])

    def fields(**options):
        result = spikeloom.run(stations(counts), "place-fields", bin_cm=10, smoothing_bins=1, **options)
        return result.tables["fields"]

    assert sorted(fields()["n_spikes"]) == [16, 30, 30]
    assert fields(min_field_cm=11)["n_spikes"].tolist() == [30, 16]
    (field,) = fields(min_field_cm=11, min_peak_hz=5).to_dict("records")
    expected = {"centre_x_cm": 25 / 3, "area_cm2": 200, "left_cm": 0, "right_cm": 20, "top_cm": 10, "peak_hz": 10}
    assert {name: field[name] for name in expected} == pytest.approx(expected, rel=0.01)
    assert fields(min_peak_hz=50).empty


def test_stability_is_the_correlation_of_the_maps_of_the_two_halves(recording):
    table = spikeloom.run(recording, "stability").table.set_index("unit")
    halves = [spikeloom.run(recording, "rate-map", epoch=half).arrays["rate_hz"] for half in [(0, 450), (450, 900)]]
    for unit in ("one", "moves", "untuned"):
        pair = np.array([half.at(unit=unit).ravel() for half in halves])
        plain = np.corrcoef(pair[:, np.isfinite(pair).all(axis=0)])[0, 1]
        assert table["stability"][unit] == pytest.approx(plain, abs=0.002)
    assert table["stability"]["moves"] < 0.1 < 0.6 < table["alternate_stability"]["moves"]


def test_the_time_lapse_shows_a_field_emerge(recording):
    result = spikeloom.run(recording, "place-time-lapse", units=["emerges"])
    windows = result.tables["windows"].set_index("window")
    assert list(windows.index) == ["0–1", "0–2", "0–4", "0–8", "0–end", "1–2", "2–4", "4–8", "8–end"]
    assert result.row(unit="emerges")["first_window_r"] < 0.4 < 0.8 < result.row(unit="emerges")["last_window_r"]
    alone = spikeloom.run(recording, "rate-map", epoch=(239.99, 479.99)).arrays["rate_hz"].at(unit="emerges")
    np.testing.assert_allclose(result.arrays["rate_hz"].at(unit="emerges", window="4–8"), alone, atol=1e-9)


def test_windows_count_only_the_time_analysed(recording):
    result = spikeloom.run(recording, "place-time-lapse", units=["one"], epoch=[(100, 190), (500, 600)])
    windows = result.tables["windows"].query("kind == 'progressive'")
    np.testing.assert_allclose(windows[["start_s", "stop_s"]], [[160, 530], [530, 600]])


def test_a_planted_lead_comes_back(recording):
    table = spikeloom.run(recording, "place-time-shift", units=["one", "leads"]).table
    np.testing.assert_allclose(table[["information_shift_s", "sparsity_shift_s"]], [[0, 0], [0.15, 0.15]], atol=0.06)


def test_no_shift_pairs_a_spike_with_a_position_across_a_gap(recording):
    epoch = [(start, start + 9.8) for start in range(0, 900, 10)]
    at_edges = np.arange(9.65, 890, 10)
    trains = {"a": recording.unit("one").times_s, "b": np.sort(np.r_[recording.unit("one").times_s, at_edges])}
    result = spikeloom.run(recorded(forager(), trains), "place-time-shift", epoch=epoch, shift_step_s=0.2)
    np.testing.assert_array_equal(*result.arrays["information_bits_per_spike"].values)
