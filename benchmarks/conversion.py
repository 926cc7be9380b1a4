"""Converts continuous .dat and .ncs files: memory and time by size, and beside neuroconv.

    python benchmarks/conversion.py [--gb 1 10] [--neuroconv PYTHON]

PYTHON is the interpreter of an environment with neuroconv[neuralynx,neuroscope]. The largest size needs twice its room
in the temporary folder.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from machine import describe_machine, measured
from scipy.signal import lfilter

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--gb", type=float, nargs="+", default=[1, 10])
    parser.add_argument("--neuroconv", metavar="PYTHON")
    options = parser.parse_args()
    print(describe_machine())
    print("| Input | Converter | Wall time | CPU time | Peak memory | Output |\n|---|---|---|---|---|---|")
    for kind, size_gb in ((kind, size_gb) for kind in ("dat", "ncs") for size_gb in options.gb):
        with tempfile.TemporaryDirectory() as scratch:
            source, out = Path(scratch) / "raw", Path(scratch) / "a.nwb"
            write_session(kind, source, size_gb)
            size_bytes = sum(path.stat().st_size for path in source.iterdir())
            commands = {"spikeloom": [sys.executable, "-m", "spikeloom", "convert", source, "-o", out]}
            if options.neuroconv and size_gb == min(options.gb):
                commands["neuroconv"] = [options.neuroconv, "-c", NEUROCONV, kind, source, out]
            for name, command in commands.items():
                wall_s, cpu_s, peak_mb = measured(command)
                print(
                    f"| {size_bytes / 1e9:.1f} GB of .{kind} | {name} | {wall_s:.1f} s | {cpu_s:.1f} s | "
                    f"{peak_mb:,.0f} MB | {out.stat().st_size / size_bytes:.1%} |",
                    flush=True,
                )
                out.unlink()


if __name__ == "__main__":
    main()
