"""The checks of one reader. Each gives its faults in words."""

import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from spikeloom.errors import SpikeloomError
from spikeloom.files.digests import file_digest, input_digests
from spikeloom.importing.conversion import convert_session
from spikeloom.importing.sources import RawSession, read_session
from spikeloom.model.recording import Recording
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.discovery import Registry
from spikeloom.registry.readers import Reader

_MOST_DAMAGED_FILES = 8


class ReaderChecks:
    """The sample's folder is copied, so that a faulty reader cannot harm it."""

    def __init__(
        self, reader: Reader[Any], registry: Registry, values: Mapping[str, Any], sample: Path | None, scratch: Path
    ) -> None:
        self._reader, self._registry, self._values, self._scratch = reader, registry, values, scratch
        self._sample = sample
        if sample is not None:
            if not sample.exists():
                raise SpikeloomError(f"{sample} does not exist. Give a small session of this format as the sample.")
            copy = scratch / "sample" / (sample if sample.is_dir() else sample.parent).resolve().name
            if sample.is_dir():
                shutil.copytree(sample, copy, copy_function=shutil.copyfile)
            else:  # a file's neighbours may belong to it, but the folders beside it do not
                copy.mkdir(parents=True)
                for file in filter(Path.is_file, sample.parent.iterdir()):
                    shutil.copyfile(file, copy / file.name)
            self._folder, self._sample = copy, copy if sample.is_dir() else copy / sample.name

    def all(self) -> dict[str, Callable[[], Iterator[str]]]:
        with_sample = {"sample": self._reads, "round trip": self._round_trip, "damaged files": self._damage}
        return {"others' files": self._others, **(with_sample if self._sample else {})}

    def _others(self) -> Iterator[str]:
        (folder := self._scratch / "others").mkdir(exist_ok=True)
        (file := folder / "holiday.jpeg").write_bytes(bytes(range(256)))
        yield from (
            f"it claims {path.name}, which is not its own" for path in (folder, file) if self._reader.confidence(path)
        )

    def _reads(self) -> Iterator[str]:
        assert self._sample
        before = self._checksums()
        if not 0 < self._reader.confidence(self._sample) <= 1:
            yield "its confidence in the sample must be above 0, and at most 1"
        first, second = self._read(), self._read()
        if not first.files:
            yield "it declares no source; pass each file that it reads to context.source"
        if _content(first.recording) != _content(second.recording):
            yield "a second reading gives another recording"
        if self._checksums() != before:
            yield "it changes the raw files, or writes beside them"

    def _round_trip(self) -> Iterator[str]:
        session, path = self._read(), self._scratch / f"{self._reader.name}.nwb"
        convert_session(session, path, self._registry, force=True)
        if _content(StoredRecording(path)) != _content(session.recording):
            yield "the NWB file gives back other units or tracking than it read"

    def _damage(self) -> Iterator[str]:
        for file in [file for file in self._read().files if file.is_relative_to(self._folder)][:_MOST_DAMAGED_FILES]:
            whole = file.read_bytes()
            for how, damaged in (
                ("empty", b""),
                ("cut short", whole[: len(whole) // 2 | 1]),
                ("garbled", b"\xff\x00?" * 40),
            ):
                file.write_bytes(damaged)
                try:
                    self._read()
                except SpikeloomError as error:
                    if "fault in the reader" in str(error):
                        yield f"with {file.name} {how}, it must raise a SpikeloomError, not {error.__cause__!r}"
                finally:
                    file.write_bytes(whole)

    def _read(self) -> RawSession:
        assert self._sample
        return read_session(self._sample, self._reader, self._values)

    def _checksums(self) -> dict[Path, str]:
        return {path: file_digest(path) for path in self._folder.rglob("*")}


def _content(recording: Recording) -> dict[str, str]:
    return input_digests(recording, ["units", "tracking"])
