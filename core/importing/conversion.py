"""Converts a raw session to an NWB file."""

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from itertools import count
from pathlib import Path

from spikeloom.errors import SpikeloomError, UsageError, listed, warn
from spikeloom.files.machine import usable_cores
from spikeloom.importing.raw_session import RawSession, source_file
from spikeloom.importing.sources import blamed_on
from spikeloom.model.conversion import Addition, Conversion, SourceFile
from spikeloom.model.params import shown
from spikeloom.model.progress import Progress, unseen
from spikeloom.nwb.diagnosis import Unreadable
from spikeloom.nwb.stored import StoredRecording
from spikeloom.nwb.transaction import duplicate
from spikeloom.registry.discovery import Registry
from spikeloom.registry.versions import package_versions
from spikeloom.toolbox.cleaning.pipeline import CLEANING_VERSION

_log = logging.getLogger(__name__)


def require_nwb_name(out: Path) -> None:
    if out.suffix.lower() != ".nwb" or out.is_dir():
        raise UsageError(f"The output must be a file whose name ends in .nwb, not {out}.")


def require_no_source(out: Path, session: RawSession) -> None:
    if out.exists() and any(out.samefile(source) for source in session.files):
        raise UsageError(f"{out} is one of the source files. Choose another name.")


def _refuse(out: Path) -> None:
    raise SpikeloomError(
        f"{out} exists, and was not made from these files with these options. Choose another name, or replace "
        "it, and any results and additions in it, with --force."
    )


def convert_session(
    session: RawSession,
    out: Path,
    registry: Registry,
    *,
    force: bool = False,
    before_replacing: Callable[[Path], None] = _refuse,
    progress: Progress = unseen,
    jobs: int | None = None,
) -> None:
    """Leaves ``out`` alone if it holds this conversion. Any other first goes to ``before_replacing``, which may raise.

    ``force`` replaces it in either case, without asking.
    """
    require_no_source(out, session)
    threads = jobs or usable_cores()
    conversion = describe(session, registry, threads)
    in_the_way = out.exists() and not force
    stored, warnings = None, session.warnings
    with suppress(SpikeloomError) if force else nullcontext():
        stored = stored_conversion(out)
    added = stored and stored.additions and f"what 'spikeloom add' gave it ({added_text(stored.additions)})"
    if in_the_way and _holds(stored, conversion):
        _log.info("%s is up to date.", out)
        if stored and added:
            warnings = [*stored.warnings, f"{out} keeps {added}, which goes before the source files and these options."]
    else:
        if in_the_way and added and before_replacing is not _refuse:
            set_aside(out, f"it also holds {added}")
        elif in_the_way:
            before_replacing(out)
        elif added:
            warnings = [*warnings, f"{out} was replaced, and has lost {added}. Add again what it still needs."]
        _write(session, conversion, out, replace=force or in_the_way, progress=progress, threads=threads)
    for message in warnings:
        warn(message)


def describe(session: RawSession, registry: Registry, threads: int) -> Conversion:
    def source(path: Path) -> SourceFile:
        with blamed_on(session.reader, path):
            return source_file(path)

    with ThreadPoolExecutor(threads) as pool:
        sources = list(pool.map(source, session.files))
    return Conversion(
        reader=session.reader.name,
        reader_version=session.reader.version,
        cleaning_version=session.earlier.cleaning_version if session.earlier else CLEANING_VERSION,
        options=session.options,
        sources=tuple(sources),
        packages=package_versions(registry.plugin_of(session.reader)),
        warnings=tuple(session.warnings),
        notes=tuple(session.notes),
    )


def stored_conversion(path: Path) -> Conversion | None:
    try:
        return StoredRecording(path)._conversion if path.exists() else None
    except Unreadable:
        return None


def _holds(stored: Conversion | None, conversion: Conversion) -> bool:
    """Whether a file was made from the same bytes in the same way."""
    made = stored and (stored.original or stored)
    return bool(made and made.sources and _decisive(made) == _decisive(conversion))


def added_text(additions: Iterable[Addition]) -> str:
    options = {name: value for addition in additions for name, value in addition.options.items()}
    return listed(name if name == "metadata" else f"{name}={shown(value)}" for name, value in options.items())


def set_aside(path: Path, cause: str) -> None:
    """Keeps a file that is about to be made again under another name."""
    kept = next(name for number in count(1) if not (name := path.with_name(f"{path.name}.old{number}")).exists())
    duplicate(path, kept)
    warn(f"{path} is made again from the source files. The old file is kept as {kept.name}, because {cause}.")


def _decisive(conversion: Conversion) -> tuple[object, ...]:
    # An option that is unset equals one that did not exist yet.
    options = {name: value for name, value in conversion.options.items() if value is not None}
    sources = sorted((source.name, source.sha256) for source in conversion.sources)
    return conversion.reader, conversion.reader_version, conversion.cleaning_version, sources, options


def _write(
    session: RawSession, conversion: Conversion, out: Path, *, replace: bool, progress: Progress, threads: int
) -> None:
    from spikeloom.nwb.write_recording import raw_bytes, write_recording

    with progress("converting", raw_bytes(session.recording)) as advance:
        write_recording(
            session.recording,
            conversion,
            out,
            replace=replace,
            advance=advance,
            kept=session.kept,
            threads=threads,
            exact=session.earlier is not None,
        )
    _log.info("Wrote %s.", out)
