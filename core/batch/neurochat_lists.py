"""NeuroChaT's Excel lists, whose columns go by position, and the files that an .ncfg names."""

import re
from dataclasses import replace
from pathlib import Path

from spikeloom.batch.paths import Paths
from spikeloom.batch.rows import Listing, Row
from spikeloom.errors import SpikeloomError, warn
from spikeloom.files.headings import key_of
from spikeloom.files.mappings import read_mapping
from spikeloom.files.sheets import rows_of_first_sheet
from spikeloom.settings.configuration import preset_analyses

_ITS_RESULTS = ("fileexists", "unitexists", "bc", "dh")
_UNITS = re.compile(r"all|\d+(\.0)?( +\d+)*", re.IGNORECASE)


def neurochat_list(path: Path, root: Path | None) -> Listing | None:
    """Read one of NeuroChaT's lists. Return None if it is no workbook with three columns or more.

    A unit list has folder, position, spikes, unit and LFP; a conversion list lacks the unit; a cluster list lacks the
    LFP; and a comparison list has two clusters side by side.
    """
    numbered = [(number, [cell.strip() for cell in row]) for number, row in rows_of_first_sheet(path) if any(row)]
    if not numbered:
        return None
    (_, headings), *numbered = numbered
    width = max(column + 1 for _, row in [(0, headings), *numbered] for column, cell in enumerate(row) if cell)
    width = next((column for column, heading in enumerate(headings) if key_of(heading) in _ITS_RESULTS), width)
    cells = {number: (row + [""] * (width + 5))[: width + 5] for number, row in numbered}
    if width < 3 or not any(
        re.search(r"[/\\]", row[0]) or (path.parent / row[0]).is_dir() for row in cells.values() if row[0]
    ):
        return None
    is_conversion = width <= 4 and not any(_UNITS.fullmatch(row[3]) for row in cells.values())
    is_comparison = width == 8 and all(_UNITS.fullmatch(row[7]) for row in cells.values())
    blocks = (0, 4) if is_comparison else (0,)
    paths = Paths(root or path.parent, (row[first] for row in cells.values() for first in blocks if row[first]))
    rows = []
    for number, row in cells.items():
        for first in blocks:
            folder, position, spikes, unit, lfp = row[first : first + 5]
            unit, lfp = ("", unit) if is_conversion else (unit, lfp if width > 4 and not is_comparison else "")
            found = _row(f"{path}, row {number}", paths, folder, position, spikes, unit, lfp)
            if is_comparison or (width == 4 and not is_conversion):
                found = replace(found, run={**found.run, "more_analyses": preset_analyses("cluster-evaluation")})
            if is_comparison:
                found = replace(found, carried={"comparison": number - 1})
            elif width > 5:
                own = zip(headings[5:width], row[5:width], strict=False)
                found = replace(found, carried={heading: cell for heading, cell in own if heading})
            rows.append(found)
    if width >= 10 and any(_UNITS.fullmatch(row[8]) and row[7] for row in cells.values()):
        warn(f"{path.name} names units to merge, which has no counterpart. Only its first five columns are followed.")
    return Listing(rows, convert_only=is_conversion)


def from_config(path: Path, root: Path | None) -> Listing:
    if not isinstance(settings := read_mapping(path, "configuration").get("settings") or {}, dict):
        raise SpikeloomError(f"{path} lacks NeuroChaT's section settings. Save it again there.")
    files = {name: str(settings.get(f"{name}_file") or "") for name in ("excel", "spike", "spatial", "lfp")}
    tags = {name: text.rpartition("/")[2] if "+/" in text else "" for name, text in files.items()}
    files = {name: text.rpartition("+/")[0] or text for name, text in files.items()}
    mode = str(settings.get("analysis_mode", settings.get("mode_id", ""))).lower()
    if mode in ("listed units", "2"):
        if not files["excel"]:
            raise SpikeloomError(f"{path} is for listed units, but names no excel_file. Give the list, with --config.")
        workbook = Paths(root or path.parent, [files["excel"]]).find(files["excel"])
        if (listing := neurochat_list(workbook, root)) is None:
            raise SpikeloomError(f"{workbook}, which {path.name} names, is no list of NeuroChaT's. Check its columns.")
        return listing
    if not (given := [text for name, text in files.items() if text and name != "excel"]):
        raise SpikeloomError(f"{path} names no recording. Give a list or a folder, and this file as --config.")
    source = Paths(root or path.parent, given).find(given[0])
    unit = str(settings.get("unit_no") or "") if mode in ("single unit", "0") else ""
    lfp = tags["lfp"] or _channel(re.split(r"[/\\]", files["lfp"])[-1])
    units = _units(tags["spike"] or source.name, unit) if files["spike"] else {}
    return Listing([Row(str(path), source, run=units, lfp_channel=lfp or None)])


def _row(where: str, paths: Paths, folder: str, position: str, spikes: str, unit: str, lfp: str) -> Row:
    """Convert one row of the sheet.

    The system is not in the sheet, so it is told from the files.
    """

    def file(name: str) -> Path:
        return paths.find(f"{folder}/{name}")

    if not folder:
        return Row(where, Path(), faults=("Its folder is empty. Fill it in, or remove the row.",))
    if unit and not _UNITS.fullmatch(unit):
        return Row(where, file(spikes), faults=(f"Its unit, {unit!r}, is no number. Correct it.",))
    hdf5 = file(f"{position.removesuffix('.hdf5')}.hdf5")
    candidates = [file(spikes)] if spikes else [file(f"{position}{end}") for end in ("", ".txt", ".nvt") if position]
    candidates += [hdf5] if position else []
    candidates += [file(f"{lfp}{end}") for end in ("", ".ncs") if lfp and not spikes]
    source = next((candidate for candidate in candidates if candidate.is_file()), (candidates or [file("")])[0])
    return Row(where, source, run=_units(spikes, unit) if spikes else {}, lfp_channel=_channel(lfp) or None)


def _units(spikes: str, unit: str) -> dict[str, str]:
    """Return the selector of a row's units.

    The tetrode is the last number of the spike file's name. No unit, or 0, stands for all of its units.
    """
    if not (numbers := re.findall(r"\d+", re.sub(r"(_\d{4})?\.n(tt|st|se)$", "", spikes, flags=re.IGNORECASE))):
        numbers = ["*"]
    tetrode = numbers[-1].lstrip("0") or "0"
    clusters = [cluster for cluster in re.findall(r"\d+", unit.removesuffix(".0")) if int(cluster)] or ["*"]
    return {"units": ",".join(f"t{tetrode}c{cluster}" for cluster in clusters)}


def _channel(lfp: str) -> str:
    """Return an LFP file's channel name: its extension for Axona, and its stem for Neuralynx."""
    return re.sub(r"\.ncs$", "", lfp, flags=re.IGNORECASE).rpartition(".")[2]
