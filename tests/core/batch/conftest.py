import shutil

import pytest

from spikeloom.batch.work import attempt
from spikeloom.batch.worker import Worker
from studies import write_study


@pytest.fixture(scope="session")
def _study(simulated, tmp_path_factory):
    return write_study(simulated, tmp_path_factory.mktemp("study"))


@pytest.fixture
def study(_study, tmp_path):
    return shutil.copytree(_study, tmp_path / "study")


@pytest.fixture
def done(monkeypatch):
    """Does jobs in this process, which spares each test the workers' start, and lists them by name."""
    names = []

    def do(self, job, only_check):
        names.append(job.name)
        return attempt(job, only_check=only_check)

    monkeypatch.setattr(Worker, "do", do)
    monkeypatch.setattr("spikeloom.batch.pools.usable_cores", lambda: 1)
    return names
