"""Holds a file against the NWB schema."""

from pathlib import Path


def schema_errors(path: Path) -> list[str]:
    import pynwb

    try:
        with pynwb.NWBHDF5IO(path, "r") as io:
            io.read()
            return [str(error) for error in pynwb.validate(io=io)]
    except Exception as error:
        return [f"pynwb cannot read it ({type(error).__name__}: {str(error)[-300:]})"]
