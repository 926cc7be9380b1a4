import os
import subprocess
import sys

import pytest

import spikeloom
from helpers import cli
from spikeloom.registry import discovery


@pytest.fixture(autouse=True)
def no_lone_files():
    yield
    discovery.use_plugin_files([])


@pytest.mark.slow
def test_a_new_reader_passes_its_own_tests(tmp_path):
    """The analysis goes the whole way, through pip, in .ci/run."""
    cli("plugins", "new", tmp_path / "my-format", "--reader")
    (record := tmp_path / "my-format" / "a-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: a\nVersion: 1")
    (record / "entry_points.txt").write_text("[spikeloom]\nmy-format = spikeloom_my_format")
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=record.parent, capture_output=True, text=True, env=environment
    )
    assert "2 passed" in done.stdout, done.stdout


@pytest.mark.parametrize("name", ["My Score", "rate-map", "convert", "a'b", "there"])
def test_a_name_that_cannot_work_is_refused(tmp_path, name):
    (tmp_path / "there" / "work").mkdir(parents=True)
    cli("plugins", "new", tmp_path / name, status=2)
    assert [path.name for path in tmp_path.rglob("*")] == ["there", "work"]


def test_a_lone_file_is_loaded_only_on_request_and_rerun_when_edited(nwb, tmp_path, monkeypatch):
    cli("plugins", "new", tmp_path / "my-score")
    monkeypatch.chdir(tmp_path)
    source = (tmp_path / "my-score" / "spikeloom_my_score" / "__init__.py").read_text()
    (lone := tmp_path / "mine.py").write_text(source)
    cli("run", nwb, "my-score", status=2)
    cli("run", nwb, "my-score", "--plugin", lone)
    first = spikeloom.open(nwb).result("my-score").table["score"]
    lone.write_text(source.replace("intervals_s.std()", "2 * intervals_s.std()"))
    assert "score differs" in cli("reproduce", nwb, "--plugin", lone, status=1).stdout
    assert spikeloom.run(nwb, "my-score").table["score"].tolist() == pytest.approx((2 * first).tolist())

    discovery.use_plugin_files([])
    assert "'mine', is not installed" in cli("reproduce", nwb, status=3).stdout
    cli("report", nwb, "-o", tmp_path / "a.html")
    assert "score" in cli("table", nwb, "my-score").stdout
    lone.write_text("import nothing_of_that_name")
    assert "mine.py failed to load" in cli("plugins", "list", "--plugin", lone, status=1).output
