"""What the attributes of a group tell of the recording that it came from."""

import re
from datetime import datetime
from pathlib import PureWindowsPath

import spikeloom
from spikeloom.formats.neurochat._file import Node

LONGEST_S = 1e7
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


def system_of(node: Node) -> str:
    return node.text("Format").lower()


def source_of(node: Node) -> PureWindowsPath:
    """The raw file, on a computer that may have used either slash."""
    return PureWindowsPath(node.text("Source"))


def volts_per_step(node: Node, axona_v: float, where: str, context: spikeloom.ReadContext) -> float:
    """No unit is stored. From Axona it is ``axona_v``, and from Neuralynx µV, unless NeuroChaT misread the scale."""
    if system_of(node) == "axona":
        return axona_v
    full_scale_uv = node.numbers("ADC Fullscale mv")  # in µV from Neuralynx, despite its name
    if system_of(node) != "neuralynx":
        cause = f"its unit is unknown for the format {node.text('Format')[:40]!r}"
    elif len(full_scale_uv) and ((full_scale_uv >= 1) & (full_scale_uv <= 1e6)).all():
        return 1e-6
    else:
        cause = "NeuroChaT misread or did not find the file's ADBitVolts"
    context.warn(f"{where}: {cause}. The samples are kept, but their volts are NaN.")
    return float("nan")


def start_time(node: Node) -> datetime | None:
    """Axona's date reads "Tuesday 14 Dec 2010", and Neuralynx's is month/day/year. Neither has a zone."""
    date = node.text("Date").lower()
    if named := re.search(rf"(\d\d?) +({_MONTHS.replace(' ', '|')})[a-z]* +(\d{{4}})", date):
        date = f"{_MONTHS.split().index(named[2]) + 1}/{named[1]}/{named[3]}"
    for year in ("%Y", "%y"):
        try:
            return datetime.strptime(f"{date} {node.text('Time').partition('.')[0]}", f"%m/%d/{year} %H:%M:%S")  # noqa: DTZ007
        except ValueError:
            continue
    return None
