"""Converts continuous .dat and .ncs files, beside neuroconv. It needs 20 GB in the temporary folder."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from benchmarks.machine import SPIKELOOM, measured
from benchmarks.table import Peers, Row
from spikeloom.simulate.neuralynx import write_ncs
from spikeloom.simulate.neurosuite import write_samples, write_xml

N_CHANNELS = 32
BLOCK_ROWS = 2**19
NEUROCONV = """
import sys
from datetime import UTC, datetime
from neuroconv import datainterfaces
from neuroconv.tools.nwb_helpers import configure_and_write_nwbfile, get_default_backend_configuration
kind, source, out = sys.argv[1:]
if kind == "dat":
    paths = {"file_path": source + "/a.dat", "xml_file_path": source + "/a.xml"}
    interface = datainterfaces.NeuroScopeRecordingInterface(**paths, gain=0.195)
else:
    interface = datainterfaces.NeuralynxRecordingInterface(folder_path=source)
metadata = interface.get_metadata()
metadata["NWBFile"]["session_start_time"] = datetime.now(UTC)
nwb = interface.create_nwbfile(metadata=metadata)
configuration = get_default_backend_configuration(nwb, "hdf5")
for dataset in configuration.dataset_configurations.values():
    if dataset.dtype.kind == "i" and len(dataset.full_shape) == 2:
        dataset.compressors, dataset.compressor_options = ["shuffle", "gzip"], [None, {"level": 4}]
configure_and_write_nwbfile(nwb, nwbfile_path=out, backend_configuration=configuration)
"""


def write_session(kind: str, folder: Path, size_gb: float) -> None:
    """Slow waves plus white noise, which compress about as real wide-band data do."""
    rng = np.random.default_rng(0)
    slow = lfilter([1], [1, -0.98], rng.normal(0, 25, (BLOCK_ROWS, N_CHANNELS)), axis=0)
    block = (slow + rng.normal(0, 30, slow.shape)).astype(np.int16)
    n_blocks = max(1, round(size_gb * 1e9 / block.nbytes))
    folder.mkdir()
    if kind == "dat":
        write_xml(folder / "a.xml", N_CHANNELS, [list(range(first, first + 8)) for first in range(0, N_CHANNELS, 8)])
        write_samples(folder / "a.dat", [block] * n_blocks)
        return
    for number, samples in enumerate(block.T.copy()):
        keys = {"FileType": "CSC", "HardwareSubSystemType": "DigitalLynxSX", "InputRange": 1000, "ADChannel": number}
        write_ncs(folder / f"CSC{number + 1}.ncs", [samples] * n_blocks, 32000, InputInverted=False, **keys)


def rows(peers: Peers) -> Iterator[Row]:
    for kind, size_gb in (("dat", 1), ("dat", 10), ("ncs", 1), ("ncs", 10)):
        with tempfile.TemporaryDirectory() as scratch:
            source, ours, theirs = (Path(scratch) / name for name in ("raw", "ours.nwb", "theirs.nwb"))
            write_session(kind, source, size_gb)
            size_bytes = sum(path.stat().st_size for path in source.iterdir())
            wall_s, cpu_s, peak_mb = measured([*SPIKELOOM, "convert", source, "-o", ours])
            task = f"{size_gb} GB of .{kind} (to {ours.stat().st_size / size_bytes:.0%}, {cpu_s:.0f} s of CPU)"
            peer, peer_s = "neuroconv" * (size_gb == 1), None
            if peer and peers.neuroconv:
                peer_s, cpu_s, peer_mb = measured([peers.neuroconv, "-c", NEUROCONV, kind, source, theirs])
                peer += f" (to {theirs.stat().st_size / size_bytes:.0%}, {cpu_s:.0f} s of CPU, {peer_mb:,.0f} MB)"
        yield Row(task, wall_s, peak_mb, peer, peer_s, wall=True)
