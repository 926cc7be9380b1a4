import ast
import re
from pathlib import Path

import spikeloom

ROOT = Path(__file__).parents[2]


def imports(folder):
    for path in sorted((ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                yield from ((path.relative_to(ROOT).as_posix(), module) for module in modules)


def test_imports_run_one_way():
    owners = {
        r"spikeloom\.(plugins|formats)": (),
        r"pynwb|hdmf|h5py": ("core/nwb/",),
        r"spikeloom\.cli": ("core/cli/", "core/__main__.py"),
        r"spikeloom\.report": ("core/cli/", "core/report/", "core/batch/", "core/kit/", "core/gui/"),
        r"spikeloom\.gui|PySide6": ("core/gui/", "core/cli/gui.py"),
        r"spikeloom\.batch": ("core/cli/", "core/batch/", "core/gui/"),
    }
    found = list(imports("core"))
    assert len(found) > 100
    for pattern, allowed in owners.items():
        assert [path for path, module in found if re.match(pattern, module) and not path.startswith(allowed)] == []


def test_built_in_plugins_use_only_what_strangers_can():
    for path, module in (*imports("plugins"), *imports("formats")):
        own = "spikeloom." + ".".join(path.split("/")[:2])
        public = module in ("spikeloom", "spikeloom.numerics")
        assert public or module.startswith(own) or not module.startswith(("spikeloom", "hdmf", "pynwb")), path
        assert path.startswith("formats") or not module.startswith("h5py"), path


def test_every_public_name_resolves():
    assert sorted(name for names in spikeloom._HOMES.values() for name in names) == sorted(spikeloom.__all__)
    assert all(callable(getattr(spikeloom, name)) for name in spikeloom.__all__)
