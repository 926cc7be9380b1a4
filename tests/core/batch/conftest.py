import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from spikeloom.batch.work import run_job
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

    def run(job, only_check):
        names.append(job.name)
        return run_job(job, only_check=only_check)

    monkeypatch.setattr("spikeloom.batch.scheduling._run", run)
    monkeypatch.setattr("spikeloom.batch.scheduling.ProcessPool", lambda size, attempts: ThreadPoolExecutor(size))
    monkeypatch.setattr("spikeloom.batch.scheduling.usable_cores", lambda: 1)
    return names
