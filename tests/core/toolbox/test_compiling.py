import os
import subprocess
import sys

import pytest

HEAD = "from spikeloom.toolbox import compiled\n"


@pytest.mark.slow
def test_a_change_to_an_imported_kernel_reaches_its_cached_caller(tmp_path):
    (tmp_path / "outer.py").write_text(f"{HEAD}from inner import one\n@compiled\ndef two():\n    return 2 * one()\n")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for value in (1, 10):
        (tmp_path / "inner.py").write_text(f"{HEAD}@compiled\ndef one():\n    return {value}\n")
        command = [sys.executable, "-c", "import outer; print(outer.two())"]
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == 2 * value
