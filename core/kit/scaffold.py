"""Writes a small working plugin."""

import re
from importlib.resources import files
from pathlib import Path
from string import Template

from spikeloom.errors import UsageError
from spikeloom.files.atomic import write_file
from spikeloom.registry.analyses import RESERVED_ANALYSES
from spikeloom.registry.discovery import Registry


def write_plugin(folder: Path, registry: Registry, *, reader: bool) -> None:
    name = folder.name
    if not re.fullmatch(r"[a-z]([a-z0-9_-]{0,58}[a-z0-9])?", name):
        raise UsageError(f"{name!r} cannot name a plugin. Use lower-case letters, digits and -, as in my-score.")
    if name in (*RESERVED_ANALYSES, *registry.plugins, *registry.analyses, *registry.readers):
        raise UsageError(f"The name {name!r} is taken. Choose another.")
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise UsageError(f"{folder} exists. Choose another name, or move it away.")
    module, kind = f"spikeloom_{name.replace('-', '_')}", "reader" if reader else "analysis"
    templates = {
        "pyproject.toml": "pyproject",
        "README.md": f"{kind}_readme",
        f"{module}/__init__.py": kind,
        f"tests/test_{module}.py": f"{kind}_test",
    }
    for path, template in templates.items():
        text = (files("spikeloom.kit") / "templates" / f"{template}.txt").read_text("utf-8")
        write_file(folder / path, Template(text).substitute(name=name, module=module).encode())
