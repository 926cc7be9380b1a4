"""Spike tables (CSV, TSV, Excel), and MATLAB or NumPy files whose variables the user names."""

from typing import Any

import spikeloom
from spikeloom.formats.tables import _matlab, _matlab_files, _spike_table


@spikeloom.hookimpl
def spikeloom_readers() -> list[spikeloom.Reader[Any]]:
    return [
        spikeloom.Reader(
            "table",
            version=1,
            description="A spike table with the columns unit and time_s: .csv, .tsv, .txt, .xlsx or .xls",
            confidence=_spike_table.confidence,
            sessions=_spike_table.sessions,
            read=_spike_table.read,
            options=_spike_table.Options,
        ),
        spikeloom.Reader(
            "matlab",
            version=1,
            description="MATLAB .mat and NumPy .npz files, whose variables you name with --set",
            confidence=_matlab_files.confidence,
            sessions=_matlab_files.sessions,
            read=_matlab.read,
            options=_matlab.Options,
            session_name=_matlab_files.session_name,
        ),
    ]
