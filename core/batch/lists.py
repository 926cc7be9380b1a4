"""Reads a study's list: our own table, one of NeuroChaT's, or a folder to search."""

import difflib
import re
from pathlib import Path
from typing import Any

from spikeloom.batch.neurochat_lists import from_config, neurochat_list
from spikeloom.batch.paths import Paths
from spikeloom.batch.rows import Listing, Row
from spikeloom.batch.search import search
from spikeloom.errors import SpikeloomError, UsageError, warn
from spikeloom.files.headings import key_of
from spikeloom.files.sheets import NoHeadings
from spikeloom.files.tables import Table, read_table
from spikeloom.model.params import Typed
from spikeloom.registry.discovery import Registry
from spikeloom.settings.configuration import Settings, preset_analyses
from spikeloom.settings.conversion import FILE_OPTIONS, SharedOptions

_MOST_ROWS = 100_000
_RUN = {"units": "units", "unit": "units", "epoch": "epoch", "sorting": "sorting"}
_OWN = ("session", "format", "analyses", "preset", "lfp_channel", *_RUN)
_FILE = re.compile(r".*\.(csv|tsv|txt|xls[xm]?(#.+)?|ya?ml|toml|json)\"?", re.IGNORECASE)


def read_list(
    path: Path, root: Path | None, settings: Settings, registry: Registry, skip: Path | None = None
) -> Listing:
    """Read the rows of a list, or find the sessions in a folder.

    ``root`` is where the list's paths start, if not beside it. A search leaves out the folder ``skip``.
    """
    if path.is_dir():
        listing = Listing(search(path, settings, registry, skip))
    elif path.suffix.lower() == ".ncfg":
        listing = from_config(path, root)
    else:
        try:
            listing = Listing(_rows(read_table(path, "session", prefer_sheet="session"), root or path.parent, registry))
        except NoHeadings:
            if (theirs := neurochat_list(path, root)) is None:
                raise
            listing = theirs
    if not listing.rows:
        raise SpikeloomError(f"{path} has no sessions. Give a list with a row for each, or a folder that holds them.")
    return listing


def _rows(table: Table, root: Path, registry: Registry) -> list[Row]:
    if len(table) > _MOST_ROWS:
        raise table.error(_MOST_ROWS, f"A list may have {_MOST_ROWS:,} rows. Divide it.")
    roles = {heading: _role(heading, table, registry) for heading in table.headings}
    texts = {heading: table.texts(heading) for heading in table.headings}
    carried = {heading: table.values(heading).tolist() for heading, (kind, _) in roles.items() if kind == "carried"}
    session = table.find("session") or ""
    paths = Paths(root, filter(None, texts[session]))
    rows = []
    for number in range(len(table)):
        given: dict[str, dict[str, Any]] = {kind: {} for kind in ("own", "convert", "metadata", "parameters")}
        for heading, (kind, name) in roles.items():
            if kind != "carried" and (text := texts[heading][number]):
                is_file = kind == "convert" and name in FILE_OPTIONS
                given[kind][name] = paths.find(text) if is_file else Typed(_with_decimal_point(text, table, heading))
        own, faults = given.pop("own"), []
        run: dict[str, Any] = {option: str(own[name]) for name, option in _RUN.items() if name in own}
        if ";" in run.get("units", ""):
            run["units"] = run["units"].replace(";", ",")
        try:
            if analyses := (
                *preset_analyses(own.get("preset")),
                *re.findall(r"[^\s,;]+", own.get("analyses", "").lower()),
            ):
                run["analyses"] = analyses
        except UsageError as error:
            faults.append(str(error))
        if "session" not in own:
            faults.append("Its session is empty. Fill it in, or remove the row.")
        rows.append(
            Row(
                table._place(number),
                paths.find(texts[session][number]) if "session" in own else Path(),
                format=own["format"].lower() if "format" in own else None,
                run=run,
                lfp_channel=str(own["lfp_channel"]) if "lfp_channel" in own else None,
                carried={heading: values[number] for heading, values in carried.items()},
                faults=tuple(faults),
                **given,
            )
        )
    return rows


def _role(heading: str, table: Table, registry: Registry) -> tuple[str, str]:
    """What a column is for, and its name there."""
    key = key_of(heading)
    if key in _OWN:
        return "own", key
    # A column "trials" may as well count them: it is an option only if it names files.
    if key in SharedOptions.model_fields and (
        key not in FILE_OPTIONS or any(map(_FILE.fullmatch, table.texts(heading)))
    ):
        return "convert", key
    owner, _, name = heading.lower().partition(".")
    if name and owner in ("convert", "metadata", "subject"):
        return (
            ("convert", name)
            if owner == "convert"
            else ("metadata", name if owner == "metadata" else f"subject.{name}")
        )
    if name and owner in registry.analyses:
        return "parameters", f"{owner}.{name}"
    known = registry.analyses if name else [*_OWN, *SharedOptions.model_fields]
    if key not in FILE_OPTIONS and (near := difflib.get_close_matches(owner if name else key, known, n=1, cutoff=0.85)):
        warn(f"The list's column {heading!r} is carried along as your own. If it means {near[0]!r}, spell it so.")
    return "carried", heading


def _with_decimal_point(text: str, table: Table, heading: str) -> str:
    """Replace a decimal comma by a point.

    In a list with semicolons, 2,5 is a number and not the pair (2, 5), which can be written 2, 5.
    """
    is_number = key_of(heading) not in _OWN and table._delimiter in (";", "\t") and re.fullmatch(r"-?\d+,\d+", text)
    return text.replace(",", ".") if is_number else text
