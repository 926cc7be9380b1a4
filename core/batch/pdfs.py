"""Merges PDF reports, or gathers them in one folder."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from spikeloom.batch.paths import Paths
from spikeloom.errors import SpikeloomError, UsageError, described
from spikeloom.files.atomic import write_file, writing
from spikeloom.files.sheets import all_cells
from spikeloom.model.text import storable


def merge(sources: Sequence[Path], out: Path) -> int:
    from pypdf import PdfWriter

    if out.suffix.lower() != ".pdf" or out.resolve() in [source.resolve() for source in sources]:
        raise UsageError(f"The output must be a .pdf that is none of the sources, not {out}.")
    logging.getLogger("pypdf").setLevel(logging.ERROR)
    named, writer = _named(sources, out), PdfWriter()
    for name, path in named.items():
        try:
            writer.append(path, outline_item=storable(name.removesuffix(path.suffix)))
        except Exception as error:
            raise SpikeloomError(f"{path} cannot be read as a PDF ({described(error)}). Leave it out.") from error
    with writing(out) as file:
        writer.write(file)
    return len(named)


def gather(sources: Sequence[Path], out: Path) -> int:
    named = _named(sources, out)
    for name, path in named.items():
        if (out / name).exists() and (out / name).read_bytes() != path.read_bytes():
            raise SpikeloomError(f"{out} already holds a different {name}. Choose another folder, or empty it.")
    for name, path in named.items():
        write_file(out / name, path.read_bytes())
    return len(named)


def _named(sources: Sequence[Path], out: Path) -> dict[str, Path]:
    """Name the files by the part of their paths that differs, as in rat1_report.pdf."""
    found = [path.resolve() for source in sources for path in _pdfs(source)]
    paths = [path for path in dict.fromkeys(found) if not path.is_relative_to(out.resolve())]
    if not paths:
        raise SpikeloomError(f"There is no PDF in {sources[0]}. 'spikeloom batch --pdf' writes them.")
    if missing := [path for path in paths if not path.is_file()]:
        raise SpikeloomError(f"{missing[0]} does not exist. Check the path.")
    shared = Path(os.path.commonpath([path.parent for path in paths]))
    named: dict[str, Path] = {}
    for path in paths:
        name = "_".join(path.relative_to(shared).parts)
        while name.casefold() in map(str.casefold, named):
            name = f"_{name}"
        named[name] = path
    return named


def _pdfs(source: Path) -> list[Path]:
    if source.is_dir():
        return sorted(
            path for path in source.rglob("*") if path.suffix.lower() == ".pdf" and not path.name.startswith(".")
        )
    if source.suffix.lower() == ".pdf":
        return [source]
    texts = [cell for cell in all_cells(source) if cell.lower().endswith(".pdf")]
    return list(map(Paths(source.parent, texts).find, texts))
