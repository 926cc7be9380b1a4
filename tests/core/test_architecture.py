import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spikeloom

ROOT = Path(__file__).parents[2]


def lint_imports(tmp_path, planted):
    """On a copy laid out as it is installed, since import-linter cannot follow the mapping of folders to packages."""
    for folder, place in (("core", ""), ("plugins", "plugins"), ("formats", "formats")):
        shutil.copytree(ROOT / folder, tmp_path / "spikeloom" / place, ignore=shutil.ignore_patterns("__pycache__"))
    for module, line in planted.items():
        (tmp_path / "spikeloom" / module).write_text(line)
    command = [sys.executable, "-c", "from importlinter.cli import lint_imports_command as main; main()"]
    environment = {**os.environ, "PYTHONUTF8": "1", "COLUMNS": "200"}
    return subprocess.run(
        [*command, "--no-cache", ROOT / ".importlinter"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )


def test_the_import_rules_hold(tmp_path):
    outcome = lint_imports(tmp_path, {})
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr


@pytest.mark.slow
def test_each_import_rule_can_fail(tmp_path):
    planted = {
        "model/planted.py": "from spikeloom.cli import main",
        "settings/planted.py": "import spikeloom.toolbox",
        "simulate/planted.py": "import spikeloom.nwb.store",
        "runner/planted.py": "import pynwb, h5py, PySide6, spikeloom.plugins.lfp",
        "plugins/lfp/planted.py": "from ..spatial import _rate_map\nfrom spikeloom.model import digest",
    }
    assert "Contracts: 0 kept" in lint_imports(tmp_path, planted).stdout


def test_every_public_name_resolves():
    assert sorted(name for names in spikeloom._HOMES.values() for name in names) == sorted(spikeloom.__all__)
    assert all(callable(getattr(spikeloom, name)) for name in spikeloom.__all__)
