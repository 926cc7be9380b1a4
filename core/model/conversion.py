"""Where an NWB file's recording came from."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class SourceFile(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    size_bytes: int
    sha256: str


class Conversion(BaseModel):
    model_config = ConfigDict(frozen=True)

    reader: str
    reader_version: int
    cleaning_version: int
    options: dict[str, Any]
    sources: tuple[SourceFile, ...]
    packages: dict[str, str]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
