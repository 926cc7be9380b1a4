"""The results in an NWB file."""

import json
import pickle
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import h5py
from numpy.typing import NDArray

from spikeloom.errors import SpikeloomError, UsageError, listed
from spikeloom.files.atomic import require_writable
from spikeloom.model.digest import digest
from spikeloom.model.named_array import Array
from spikeloom.model.provenance import STUDY_ROWS, Provenance, with_staleness
from spikeloom.model.result import Result
from spikeloom.nwb import datasets
from spikeloom.nwb.diagnosis import READ_ERRORS, storage_cause, system_cause
from spikeloom.nwb.foreign.units import units_path as own_units
from spikeloom.nwb.handle import Handle
from spikeloom.nwb.layout import ArrayEntry, object_name
from spikeloom.nwb.links import holds, make_own
from spikeloom.nwb.load_result import contents_of, load_result, load_values
from spikeloom.nwb.records import read_record
from spikeloom.nwb.tables import record_table
from spikeloom.nwb.transaction import state_of
from spikeloom.nwb.write_result import digest_of_rest, graft, staged
from spikeloom.nwb.write_table import write_table

_PROVENANCE = re.compile(r"[a-z0-9_-]+\.provenance(@.+)?")
_INPUTS_CHANGED = "inputs_changed"
# The arrays that were handed out unread, with the identifier of their file and the name of their result.
_unread: WeakKeyDictionary[Array, tuple[str, str]] = WeakKeyDictionary()


class DamagedResult(SpikeloomError):
    """A stored result is not what was written."""


class Store:
    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        self.path = handle.path
        # Pickled, so that no caller who changes a provenance's parameters changes those of the next.
        self._last_catalogue: tuple[object, bytes] = (None, b"")

    def catalogue(self) -> dict[str, Provenance]:
        """The provenance of each stored result, by name, in the order of a report."""
        state, pickled = self._last_catalogue
        if state != state_of(self.path):
            with self._handle.read() as file:
                self._last_catalogue = _, pickled = state_of(self.path), pickle.dumps(_catalogue(file))
        return dict(pickle.loads(pickled))

    def load(self, name: str, *, whole: bool = False) -> Result:
        """Unless it is wanted ``whole``, its large arrays are read and checked when they are first used."""
        with self._handle.read() as file:
            stored = self.catalogue()
            if name not in stored:
                raise UsageError(
                    f"{self.path} holds no result {name!r}. Stored: {listed(stored)}. Compute it with 'spikeloom run'."
                )
            try:
                return self._load(file, stored[name], whole=whole)
            except DamagedResult:
                # Where a file system's times are coarse, the catalogue can have missed that it was replaced.
                return self._load(file, _catalogue(file).get(name, stored[name]), whole=whole)

    def load_unchecked(self, provenance: Provenance) -> Result:
        """Even if it was altered."""
        with self._handle.read() as file, self._reading(file, provenance):
            module = file[f"processing/{provenance.plugin}"]
            return load_result(module, provenance, contents_of(module, provenance))

    def load_all(self) -> tuple[list[Result], list[DamagedResult]]:
        """Every sound result, in the order of the catalogue, and the error for each damaged one. See ``load``."""
        results, damaged = [], []
        with self._handle.read() as file:
            for provenance in _catalogue(file).values():
                try:
                    results.append(self._load(file, provenance, whole=False))
                except DamagedResult as error:
                    damaged.append(error)
        return results, damaged

    def require_writable(self) -> None:
        require_writable(self.path)

    def save(self, result: Result, check: Callable[[Mapping[str, Provenance]], None]) -> None:
        """Stores a result in place of any of its name. ``check`` sees the catalogue under the lock, and may raise."""
        new = result.provenance
        for array, owner in list(_unread.items()):
            if owner == (self._handle.identifier, new.name):  # whoever holds the old result keeps all of it
                with suppress(SpikeloomError):
                    array._load()
        with self._handle.read() as file:
            if result.sorting is not None:  # a sorter's tables are about the units that it found
                units_path, names = _path(new, "units"), [unit.name for unit in result.sorting.units]
            else:
                is_own = new.sorting is None or new.presentation.rows == STUDY_ROWS
                units_path = (
                    (own_units(file) or "units") if is_own else _path(self.catalogue()[str(new.sorting)], "units")
                )
                # HDF5 has no references into another file, so a table on linked units has their names only.
                names = datasets.unit_names(file[units_path]) if holds(file, units_path) else []
            resolution_s = file["units/spike_times"].attrs.get("resolution") if "units/spike_times" in file else None
        with staged(result, names, resolution_s and float(resolution_s)) as module:
            if load_result(module, new, contents_of(module, new))._digest() != new.digest:
                raise SpikeloomError(f"{new.name} holds values that NWB cannot keep exactly. Tell its authors.")
            with self._handle.change() as file:
                for group in ("processing", f"processing/{new.plugin}"):
                    make_own(file, group, self.path)
                records = _records(file)
                before = _with_marks(records)
                check(before)
                _remove(file, before.get(new.name, new))
                if taken := [name for name in module if name in set(file.get(f"processing/{new.plugin}", ()))]:
                    raise SpikeloomError(f"{self.path} already has processing/{new.plugin}/{taken[0]}. Use a --label.")
                graft(module, file, new.plugin, units_path)
                _refresh(file, new, [*(pair for pair in records if pair[0].name != new.name), (new, False)])

    def _load(self, file: h5py.File, provenance: Provenance, *, whole: bool) -> Result:
        with self._reading(file, provenance):
            contents = contents_of(module := file[f"processing/{provenance.plugin}"], provenance)
            later = {entry.name: entry.digest for entry in contents.arrays if entry.digest and not whole}
            result = load_result(module, provenance, contents, partial(self._values, provenance) if later else None)
        if later:
            is_sound = digest_of_rest(result, later) == contents.digest_of_rest
            _unread.update({result.arrays[name]: (self._handle.identifier, provenance.name) for name in later})
        else:
            is_sound = result._digest() == provenance.digest
        if not is_sound:
            raise self._damaged(provenance.name)
        return result

    def _values(self, provenance: Provenance, entry: ArrayEntry) -> NDArray[Any]:
        with self._handle.read() as file:
            if (now := self.catalogue().get(provenance.name)) is None or now.digest != provenance.digest:
                raise SpikeloomError(
                    f"{provenance.name} in {self.path} was replaced while it was in use. Load it again."
                )
            with self._reading(file, provenance):
                values = load_values(file[f"processing/{provenance.plugin}"], provenance, entry)
        if digest(values) != entry.digest:
            raise self._damaged(provenance.name)
        return values

    @contextmanager
    def _reading(self, file: h5py.File, provenance: Provenance) -> Iterator[None]:
        try:
            yield
        except (KeyError, OSError, ValueError, SpikeloomError) as error:
            cause = system_cause(self.path, error)
            with suppress(*READ_ERRORS):
                for path in _objects(file, provenance):
                    cause = cause or storage_cause(self.path, file[path])
            if cause:
                raise SpikeloomError(cause) from error
            raise self._damaged(provenance.name) from error

    def _damaged(self, name: str) -> DamagedResult:
        return DamagedResult(
            f"The result {name!r} in {self.path} was altered or damaged after it was written. Run it again."
        )


def _catalogue(file: h5py.File) -> dict[str, Provenance]:
    return _with_marks(_records(file))


def _records(file: h5py.File) -> list[tuple[Provenance, bool]]:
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


def _with_marks(records: list[tuple[Provenance, bool]]) -> dict[str, Provenance]:
    # To those that rest on it, a result whose inputs were changed is as good as gone.
    judged = with_staleness({record.name: record for record, is_changed in records if not is_changed})
    return {
        record.name: judged.get(record.name) or record.model_copy(update={"out_of_date": True}) for record, _ in records
    }


def mark_changed_inputs(file: h5py.File, names: Collection[str]) -> None:
    """Records that the recording is no longer what these results read, and that it is what all others read."""
    for record, is_changed in _records(file):
        if is_changed != (record.name in names):
            table = file[path := _path(record, "provenance")]
            entries, about = {**read_record(table), _INPUTS_CHANGED: not is_changed}, table.attrs["description"]
            del file[path]
            module, _, name = path.rpartition("/")
            write_table(file[module], record_table(name, about, entries))
    _write_marks(file, _records(file))


def _write_marks(file: h5py.File, records: list[tuple[Provenance, bool]]) -> dict[str, Provenance]:
    """Brings the stored out-of-date marks, which other tools read, in line with the catalogue, and returns that."""
    catalogue = _with_marks(records)
    for record, _ in records:
        if record.out_of_date != catalogue[record.name].out_of_date:
            table = file[_path(record, "provenance")]
            row = list(datasets.values(table["key"])).index("out_of_date")
            table["value"][row] = json.dumps(not record.out_of_date)
    return catalogue


def _path(owner: Provenance, part: str) -> str:
    return f"processing/{owner.plugin}/{object_name(owner.analysis, owner.label, part)}"


def _objects(file: h5py.File, owner: Provenance) -> list[str]:
    """The paths of a stored result's objects."""
    module = f"processing/{owner.plugin}"
    names = list(file.get(module, ()))
    if object_name(owner.analysis, owner.label, "provenance") not in names:
        return []
    label = "" if owner.label is None else re.escape(f"@{owner.label}")
    own = re.compile(rf"{re.escape(owner.analysis)}(\.[^@]+)?{label}")
    return [f"{module}/{name}" for name in names if own.fullmatch(name)]


def _remove(file: h5py.File, owner: Provenance) -> None:
    for path in _objects(file, owner):
        del file[path]


def _refresh(file: h5py.File, new: Provenance, records: list[tuple[Provenance, bool]]) -> None:
    """Brings the other results' out-of-date marks, and their links to a replaced sorting, in line with the new one."""
    for record in _write_marks(file, records).values():
        if record.sorting == new.name and _path(record, "units") not in file:
            for dependent in _objects(file, record):
                _relink(file[dependent], file.get(_path(new, "units")) if not record.out_of_date else None)


def _relink(table: h5py.Group, units: h5py.Group | None) -> None:
    """Points a table's links at the rewritten units or, if those are other units now, removes the links."""
    for name in [name for name in table if "table" in table[name].attrs]:
        if units is not None:
            table[name].attrs["table"] = units.ref
        else:
            del table[name]
            kept = [column for column in map(datasets.text, table.attrs["colnames"]) if column != name]
            table.attrs.create("colnames", kept, dtype=h5py.string_dtype())
