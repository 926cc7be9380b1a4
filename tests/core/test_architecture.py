import spikeloom


def test_every_public_name_resolves():
    assert sorted(name for names in spikeloom._HOMES.values() for name in names) == sorted(spikeloom.__all__)
    assert all(callable(getattr(spikeloom, name)) for name in spikeloom.__all__)
