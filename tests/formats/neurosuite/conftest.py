import pytest
from small_neurosuite import small_session


@pytest.fixture
def folder(tmp_path):
    return small_session(tmp_path / "raw")
