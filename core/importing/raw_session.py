"""A session as its reader gave it, and what is recorded of its options and its files."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikeloom.model.conversion import Conversion, SourceFile
from spikeloom.model.recording import Recording
from spikeloom.model.text import storable
from spikeloom.registry.readers import KeptTable, Reader
from spikeloom.settings.conversion import TABLE_OPTIONS, SharedOptions
from spikeloom.settings.metadata import MetadataFile


@dataclass(frozen=True)
class RawSession:
    recording: Recording
    reader: Reader[Any]
    options: dict[str, Any]
    files: list[Path]
    warnings: list[str]
    notes: list[str]
    kept: Mapping[str, KeptTable]
    # Where the source is a file of ours: its conversion, as the options of this one change it.
    earlier: Conversion | None = None


def recorded_options(shared: SharedOptions, given: MetadataFile) -> dict[str, Any]:
    # The same files in another folder are the same conversion: their checksums stand for the tables.
    tables = {name: table.name for name in TABLE_OPTIONS if (table := getattr(shared, name))}
    metadata = given.model_dump(mode="json", exclude_none=True) or None
    return {**shared.model_dump(mode="json", exclude={"metadata"}), **tables, "metadata": metadata}


def source_file(path: Path) -> SourceFile:
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
        return SourceFile(name=storable(path.name), size_bytes=file.tell(), sha256=checksum)
