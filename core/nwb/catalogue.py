"""Which results an NWB file holds, which objects are theirs, and which are out of date."""

import json
import re
from collections.abc import Collection

import h5py

from spikeloom.model.provenance import Provenance, with_staleness
from spikeloom.nwb import datasets
from spikeloom.nwb.layout import object_name
from spikeloom.nwb.links import holds
from spikeloom.nwb.records import read_record
from spikeloom.nwb.tables import record_table
from spikeloom.nwb.write_table import write_table

_PROVENANCE = re.compile(r"[a-z0-9_-]+\.provenance(@.+)?")
_INPUTS_CHANGED = "inputs_changed"


def read_catalogue(file: h5py.File) -> dict[str, Provenance]:
    return with_marks(read_provenances(file))


def read_provenances(file: h5py.File) -> list[tuple[Provenance, bool]]:
    """Each provenance as it is stored, and whether its inputs were changed since."""
    tables = [
        read_record(module[name], without=("contents",))
        for module in _modules(file)
        for name in module
        if _PROVENANCE.fullmatch(name) and holds(module, f"{name}/key")
    ]
    records = [(Provenance.model_validate(table), bool(table.get(_INPUTS_CHANGED))) for table in tables]
    return sorted(records, key=lambda pair: (pair[0].presentation.order, pair[0].analysis, pair[0].label or ""))


def _modules(file: h5py.File) -> list[h5py.Group]:
    """The results in a linked file are about that file's recording, so they are not among this one's."""
    processing = file["processing"] if holds(file, "processing") else {}
    return [processing[name] for name in processing if holds(processing, name)]


def with_marks(records: list[tuple[Provenance, bool]]) -> dict[str, Provenance]:
    # To those that rest on it, a result whose inputs were changed is as good as gone.
    judged = with_staleness({record.name: record for record, is_changed in records if not is_changed})
    return {
        record.name: judged.get(record.name) or record.model_copy(update={"out_of_date": True}) for record, _ in records
    }


def mark_changed_inputs(file: h5py.File, names: Collection[str]) -> None:
    """Records that the recording is no longer what these results read, and that it is what all others read."""
    for record, is_changed in read_provenances(file):
        if is_changed != (record.name in names):
            table = file[path := path_of(record, "provenance")]
            entries, about = {**read_record(table), _INPUTS_CHANGED: not is_changed}, table.attrs["description"]
            del file[path]
            module, _, name = path.rpartition("/")
            write_table(file[module], record_table(name, about, entries))
    _write_marks(file, read_provenances(file))


def _write_marks(file: h5py.File, records: list[tuple[Provenance, bool]]) -> dict[str, Provenance]:
    """Brings the stored out-of-date marks, which other tools read, in line with the catalogue, and returns that."""
    catalogue = with_marks(records)
    for record, _ in records:
        if record.out_of_date != catalogue[record.name].out_of_date:
            table = file[path_of(record, "provenance")]
            row = list(datasets.values(table["key"])).index("out_of_date")
            table["value"][row] = json.dumps(not record.out_of_date)
    return catalogue


def path_of(owner: Provenance, part: str) -> str:
    return f"processing/{owner.plugin}/{object_name(owner.analysis, owner.label, part)}"


def objects_of(file: h5py.File, owner: Provenance) -> list[str]:
    """The paths of a stored result's objects."""
    module = f"processing/{owner.plugin}"
    names = list(file.get(module, ()))
    if object_name(owner.analysis, owner.label, "provenance") not in names:
        return []
    label = "" if owner.label is None else re.escape(f"@{owner.label}")
    own = re.compile(rf"{re.escape(owner.analysis)}(\.[^@]+)?{label}")
    return [f"{module}/{name}" for name in names if own.fullmatch(name)]


def remove(file: h5py.File, owner: Provenance) -> None:
    for path in objects_of(file, owner):
        del file[path]


def refresh(file: h5py.File, new: Provenance, records: list[tuple[Provenance, bool]]) -> None:
    """Brings the other results' out-of-date marks, and their links to a replaced sorting, in line with the new one."""
    for record in _write_marks(file, records).values():
        if record.sorting == new.name and path_of(record, "units") not in file:
            for dependent in objects_of(file, record):
                _relink(file[dependent], file.get(path_of(new, "units")) if not record.out_of_date else None)


def _relink(table: h5py.Group, units: h5py.Group | None) -> None:
    """Points a table's links at the rewritten units or, if those are other units now, removes the links."""
    for name in [name for name in table if "table" in table[name].attrs]:
        if units is not None:
            table[name].attrs["table"] = units.ref
        else:
            del table[name]
            kept = [column for column in map(datasets.text, table.attrs["colnames"]) if column != name]
            table.attrs.create("colnames", kept, dtype=h5py.string_dtype())
