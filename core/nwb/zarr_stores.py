"""NWB files that are stored as Zarr."""

from contextlib import suppress
from pathlib import Path

from spikeloom.errors import SpikeloomError


def require_hdf5(path: Path) -> None:
    for name in (".zattrs", "zarr.json"):
        with suppress(OSError):
            if b"nwb_version" in (path / name).read_bytes():
                raise SpikeloomError(
                    f"{path} is an NWB file stored as Zarr, and spikeloom reads only HDF5. Export it with hdmf-zarr: "
                    "NWBHDF5IO('session.nwb', 'w').export(src_io=NWBZarrIO(STORE, 'r'), "
                    "write_args={'link_data': False})."
                )
