"""Files of names and values, in TOML, YAML or JSON."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from spikeloom.errors import SpikeloomError, UsageError
from spikeloom.files.text import decode_text

_LARGEST_FILE_BYTES = 2**20


class _StrictYaml(yaml.SafeLoader):
    """Does not read 10:20 in base 60 or 010 in base 8, and refuses a repeated key, as TOML does."""

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        if node.tag.endswith((":int", ":float")) and re.search(r":|^[+-]?0\d", str(node.value)):
            return node.value
        if isinstance(node, yaml.MappingNode):
            _without_repeats([(str(key.value), None) for key, _ in node.value])
        return super().construct_object(node, deep)


class _TextYaml(_StrictYaml):
    def construct_object(self, node: Any, deep: bool = False) -> Any:
        is_text = isinstance(node, yaml.ScalarNode) and not node.tag.endswith(":null")
        return node.value if is_text else super().construct_object(node, deep)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"{key!r} is given twice")
        entries[key] = value
    return entries


def read_mapping(path: Path, what: str, *, as_text: bool = False) -> Mapping[str, Any]:
    """Read a TOML, YAML or JSON file of names and values.

    ``what`` names the kind of file in messages. ``as_text`` keeps YAML's 1.10 and No as they were written.
    """
    kind = path.suffix.lower().lstrip(".")
    kind = "yaml" if kind == "ncfg" else kind
    if kind not in ("toml", "yaml", "yml", "json"):
        raise UsageError(f"{path}: a {what} file must end in .toml, .yaml or .json.")
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise SpikeloomError(f"Cannot read the {what} {path}: {error.strerror}. Check the path.") from error
    if len(data) > _LARGEST_FILE_BYTES:
        raise UsageError(f"{path} is larger than 1 MB, which no {what} is. Check that it is the right file.")
    text = decode_text(data).replace("\u00a0", " ")  # as pasted from a web page
    try:
        if kind == "toml":
            entries = tomllib.loads(text)
        elif kind == "json":
            entries = json.loads(text, object_pairs_hook=_without_repeats)
        else:
            entries = yaml.load(text, _TextYaml if as_text else _StrictYaml) or {}
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        raise UsageError(
            f"{path} is not valid {kind.upper()}: {' '.join(str(error).split())}. Correct that line."
        ) from error
    if not isinstance(entries, dict):
        raise UsageError(f"{path} must hold names with their values, not a list or bare text.")
    return entries
