from public_interface import current, missing, recorded


def test_nothing_that_was_released_has_disappeared():
    released, now = recorded(), current()
    assert missing(released, now) == []
    now["columns rate-map"].remove("sparsity")
    del now["command spikeloom table"]
    assert {"columns rate-map: sparsity", "command spikeloom table: --label"} <= set(missing(released, now))
