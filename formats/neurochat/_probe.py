"""A script that walks through an HDF5 file, to be run in a process of its own.

On a damaged file the HDF5 library can crash, loop for ever or take all memory, and no exception handler stops that.
"""

import faulthandler
import sys
from contextlib import suppress
from typing import Any

DAMAGED = 3
_SPARE_BYTES = 2**28
_MOST_TEXTS = 10**6


def main(path: str, patience_s: float) -> int:
    import h5py

    def touch(_: str, item: Any) -> None:
        faulthandler.dump_traceback_later(patience_s, exit=True)
        dict(item.attrs)
        if isinstance(item, h5py.Group):
            for name in item:
                item.get(name, getlink=True)
        elif isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual) and item.id.get_storage_size():
            whole = item.dtype.hasobject and item.size <= _MOST_TEXTS
            item[() if whole else (slice(1),) * item.ndim]

    _limit_memory()
    faulthandler.dump_traceback_later(patience_s, exit=True)
    try:
        with h5py.File(path, "r", locking=False) as file:
            touch("", file)
            file.visititems(touch)
    except Exception as error:
        print(ascii(str(error))[1:-1])
        return DAMAGED
    return 0


def _limit_memory() -> None:
    if sys.platform != "win32":
        import resource

        import psutil

        with suppress(ValueError, OSError):
            limit = psutil.Process().memory_info().vms + _SPARE_BYTES
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], float(sys.argv[2])))
