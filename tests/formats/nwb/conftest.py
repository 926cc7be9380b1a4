"""Other tools' files, laid out with h5py: pynwb refuses many of the things that are found in them."""

from itertools import count

import h5py
import numpy as np
import pytest


class Theirs:
    def __init__(self, path):
        self.path = path
        with h5py.File(path, "w") as file:
            file.attrs.update(nwb_version="2.6.0", neurodata_type="NWBFile", namespace="core")
            file.update(identifier=path.name, session_description="Theirs", session_start_time="2020-01-02T00:00:00Z")

    def group(self, path, kind, attrs=(), **members):
        with h5py.File(self.path, "r+") as file:
            group = file.require_group(path)
            group.attrs.update(attrs, neurodata_type=kind)
            for name, values in members.items():
                is_text = not isinstance(values, h5py.ExternalLink) and np.asarray(values).dtype.kind == "U"
                group[name] = np.array(values, h5py.string_dtype()) if is_text else values
        return self

    def series(self, path, data, timestamps, unit="cm", kind="SpatialSeries", inside=None, attrs=(), **more):
        if inside:
            self.group(path.rpartition("/")[0], inside)
        about = {"description": more.pop("description", "")}
        self.group(path, kind, about, data=data, timestamps=timestamps, **more)
        with h5py.File(self.path, "r+") as file:
            file[f"{path}/data"].attrs.update(attrs, unit=unit)
            if "electrodes" in more:
                file[f"{path}/electrodes"].attrs["table"] = file["general/extracellular_ephys/electrodes"].ref
        return self

    def table(self, path, kind, ragged=(), **columns):
        """``ragged`` has a list of rows for each such column."""
        ragged = dict(ragged)
        members = {name: np.concatenate(rows) for name, rows in ragged.items()}
        members |= {f"{name}_index": np.cumsum([len(row) for row in rows]) for name, rows in ragged.items()}
        n_rows = len(next(iter((ragged | columns).values())))
        self.group(path, kind, {"colnames": [*ragged, *columns]}, id=np.arange(n_rows), **members, **columns)
        with h5py.File(self.path, "r+") as file:
            for name in ragged:
                file[f"{path}/{name}_index"].attrs["target"] = file[f"{path}/{name}"].ref
            if "electrodes" in ragged | columns:
                file[f"{path}/electrodes"].attrs["table"] = file["general/extracellular_ephys/electrodes"].ref
        return self

    def electrodes(self):
        """Two tetrodes."""
        groups, regions = np.repeat(["tt1", "tt2"], 4), np.repeat(["CA1", "MEC"], 4)
        return self.table("general/extracellular_ephys/electrodes", "DynamicTable", group_name=groups, location=regions)

    def units(self, *trains, ragged=(), **columns):
        trains = trains or [np.arange(0.05, 20, 0.11)]
        return self.table("units", "Units", {"spike_times": trains, **dict(ragged)}, **columns)


@pytest.fixture
def theirs(tmp_path):
    numbers = count()
    return lambda: Theirs(tmp_path / f"theirs{next(numbers)}.nwb")
