"""Where an NWB file's recording came from."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict

from spikeloom import __version__


class SourceFile(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    size_bytes: int
    sha256: str


class Addition(BaseModel):
    """One use of ``spikeloom add``, with the version that ran it."""

    model_config = ConfigDict(frozen=True)

    created: datetime
    spikeloom: str
    options: dict[str, Any]
    sources: tuple[SourceFile, ...]


class Conversion(BaseModel):
    """Its fields describe the file as it is. After ``additions``, ``original`` is the conversion without them."""

    model_config = ConfigDict(frozen=True)

    reader: str
    reader_version: int
    cleaning_version: int
    options: dict[str, Any]
    sources: tuple[SourceFile, ...]
    packages: dict[str, str]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    additions: tuple[Addition, ...] = ()
    original: "Conversion | None" = None

    @classmethod
    def of_no_files(cls, maker: str, notes: tuple[str, ...] = ()) -> "Conversion":
        nothing: dict[str, Any] = {"options": {}, "sources": (), "warnings": ()}
        versions: dict[str, Any] = {"reader_version": 0, "cleaning_version": 0, "packages": {"spikeloom": __version__}}
        return cls(reader=maker, notes=notes, **nothing, **versions)
