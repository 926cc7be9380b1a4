"""Plugins that are not installed: a lone .py file, or a package or module that is imported from its folder.

A path stands for each, so that worker processes can load it too. That of a module has no .py.
"""

import hashlib
import importlib
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from spikeloom.errors import SpikeloomError

_imported: dict[Path, str] = {}  # the checksum of each package or module when it was last imported


class LocalPlugin(NamedTuple):
    name: str
    package: str
    checksum: str
    load: Callable[[], object]


def plugin_path(given: str | os.PathLike[str] | ModuleType) -> Path:
    if isinstance(given, ModuleType):
        if not (file := getattr(given, "__file__", None) or "").endswith(".py"):
            raise SpikeloomError(f"The module {given.__name__} has no .py file. Save the plugin in one, and give that.")
        path = Path(file).absolute()
        return path.parent if path.name == "__init__.py" else path.with_suffix("")
    path = Path(os.path.abspath(given))
    if path.name == "__init__.py" and path.is_file():
        return path.parent
    if not _source_of(path).is_file():
        raise SpikeloomError(
            f"{given} is no .py file, and no folder with an __init__.py. Give the one that holds the plugin."
        )
    return path


def local_plugin(path: Path) -> LocalPlugin:
    if path.suffix == ".py":
        checksum = hashlib.sha256(source := path.read_bytes()).hexdigest()[:12]
        return LocalPlugin(_plugin_name(path.stem), path.name, checksum, partial(_run_file, path, source))
    top = path
    while (top.parent / "__init__.py").is_file() and top.parent != top:
        top = top.parent
    files = sorted(top.rglob("*.py")) if top.is_dir() else [_source_of(top)]
    checksum = hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:12]
    module = ".".join(path.relative_to(top.parent).parts)
    return LocalPlugin(_plugin_name(module), module, checksum, partial(_import, module, top, checksum))


def _source_of(path: Path) -> Path:
    if path.is_dir():
        return path / "__init__.py"
    return path if path.suffix == ".py" else path.with_name(f"{path.name}.py")


def _plugin_name(text: str) -> str:
    return re.sub(r"[^\w-]", "_", text)


def _run_file(path: Path, source: bytes) -> ModuleType:
    module = ModuleType(f"spikeloom_file_{path.stem}")
    sys.modules[module.__name__] = module
    module.__file__ = str(path)
    exec(compile(source, path, "exec"), vars(module))
    return module


def _import(module: str, top: Path, checksum: str) -> ModuleType:
    if str(top.parent) not in sys.path:
        sys.path.append(str(top.parent))
    importlib.invalidate_caches()
    if _imported.get(top, checksum) != checksum:  # edited, so results must not come from the old code
        for name in [name for name in sys.modules if name.partition(".")[0] == top.name]:
            del sys.modules[name]
        for file in top.rglob("*.py") if top.is_dir() else [_source_of(top)]:
            Path(cache_from_source(str(file))).unlink(missing_ok=True)  # Python misses an edit within one second
    _imported[top] = checksum
    found = getattr(importlib.import_module(top.name), "__file__", None)
    if not (found and _source_of(top).samefile(found)):
        raise ImportError(f"Python has another module named {top.name}; rename yours")
    return importlib.import_module(module)
