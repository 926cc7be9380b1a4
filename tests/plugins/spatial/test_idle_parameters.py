import pytest
from planted_spatial import forager, recorded

import spikeloom
from spikeloom.simulate.cells import PlaceCell

QUICK = {"n_shuffles": 9}


@pytest.fixture(scope="module")
def recording():
    return recorded(forager(300), {"a": PlaceCell(50, 50)})


def idle(result):
    return [warning.partition("=")[0] for warning in result.provenance.warnings if "has no effect" in warning]


@pytest.mark.filterwarnings("ignore::spikeloom.SpikeloomWarning")
@pytest.mark.parametrize(
    ("analysis", "given", "in_vain", "in_use"),
    [
        ("rate-map", {"gaussian_sd_cm": 10}, {}, {"smoothing": "gaussian"}),
        ("rate-map", {"adaptive_scale": 50}, {"smoothing": "gaussian"}, {"smoothing": "adaptive"}),
        ("rate-map", {"smoothing_bins": 3}, {"smoothing": "gaussian"}, {}),
        ("rate-map", {"smooth": "rate"}, {"smoothing_bins": 1}, {}),
        ("place-shuffle", {"bound_s": 5}, QUICK, QUICK | {"shuffle": "bounded"}),
        ("hd-shuffle", {"min_shift_s": 20}, QUICK | {"shuffle": "redraw"}, QUICK),
    ],
)
def test_a_parameter_is_warned_of_exactly_where_it_changes_nothing(recording, analysis, given, in_vain, in_use):
    for others, warned in ((in_vain, True), (in_use, False)):
        plain, changed = (spikeloom.run(recording, analysis, **others | more) for more in ({}, given))
        assert changed.table.equals(plain.table) == warned
        assert idle(changed) == list(given) * warned


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spikeloom.SpikeloomWarning")
@pytest.mark.parametrize(
    ("analysis", "given", "others"),
    [
        ("angular-velocity", {"alpha": 0.5}, QUICK),
        ("border", {"inner_walls": True}, QUICK),
        ("multiple-regression", {"bin_s": 0.005, "block_s": 100}, QUICK),
        ("cell-types", {"min_gridness": 1}, {"n_shuffles": 99, "layout": "linear"}),
    ],
)
def test_a_parameter_that_the_data_overrule_is_warned_of(recording, analysis, given, others):
    assert idle(spikeloom.run(recording, analysis, **others | given)) == list(given)
    assert idle(spikeloom.run(recording, analysis, **others)) == []
