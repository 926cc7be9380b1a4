"""The scale, polarity and filters of each wire."""

from math import isnan

import spikeloom
from spikeloom.formats.neuralynx._header import Header
from spikeloom.formats.neuralynx._records import Records

_PER_WIRE = ("ADChannel", "InputRange", "AmpGain")
_SHARED = ("ReferenceChannel", "AmpLowCut", "AmpHiCut", "DspDelayCompensation", "DspFilterDelay_µs")


def volts_per_step(header: Header, wire: int, n_wires: int) -> float:
    """Negative for an inverted input, which turns it upright with no sample changed."""
    scale = _of_wire(header, "ADBitVolts", wire, n_wires)
    if scale is None or not 1e-15 < scale <= 1:
        return float("nan")
    return -scale if is_inverted(header) else scale


def is_inverted(header: Header) -> bool:
    return header.text("InputInverted").lower().startswith(("true", "1"))


def channel(header: Header, name: str, group: str, wire: int = 0, n_wires: int = 1) -> spikeloom.Channel:
    notes = [f"{key} {value:g}" for key in _PER_WIRE if (value := _of_wire(header, key, wire, n_wires)) is not None]
    for edge in ("LowCut", "HighCut"):
        if (hz := header.text(f"Dsp{edge}Frequency")) and header.text(f"Dsp{edge}FilterEnabled").lower() != "false":
            notes.append(f"Dsp{edge} {hz} Hz {header.text(f'Dsp{edge}FilterType')}".strip())
    notes += [f"{key} {header.text(key)}" for key in _SHARED if header.text(key)]
    scale = volts_per_step(header, wire, n_wires)
    if is_inverted(header):
        notes.append("input inverted" + ("" if isnan(scale) else ", and turned upright by the negative scale"))
    inverted = is_inverted(header) and isnan(scale)
    return spikeloom.Channel(name, volts_per_step=scale, group=group, inverted=inverted, notes="; ".join(notes))


def report(files: list[tuple[Records, int]], delay_corrected: bool, context: spikeloom.ReadContext) -> None:
    """``files`` come with their number of wires."""
    unscaled, doubtful, unsigned, inverted, late = [], [], [], [], []
    for records, n_wires in files:
        header, name = records.header, records.source.name
        scale = abs(volts_per_step(header, 0, n_wires))
        range_uv, largest = header.number("InputRange", 1e-3, 1e9), header.number("ADMaxValue", 1, 2**32)
        unscaled += [name] * any(isnan(volts_per_step(header, wire, n_wires)) for wire in range(n_wires))
        doubtful += [name] * bool(range_uv and largest and abs(scale * largest / (range_uv * 1e-6) - 1) > 0.05)
        polarity = header.text("InputInverted").lower()
        unsigned += [name] * bool(polarity and polarity.split()[0] not in ("true", "false", "0", "1"))
        inverted += [name] * is_inverted(header)
        late += [name] * bool(header.late_by_us)
    longest_ms = max((records.header.late_by_us for records, _ in files), default=0) / 1000
    delay = "It is subtracted." if delay_corrected else "To subtract it, give --set correct_filter_delay=true."
    for tell, names, message in (
        (context.warn, unscaled, "The header gives no ADBitVolts, so the samples are kept but their volts are NaN"),
        (context.warn, doubtful, "ADBitVolts is used, though it disagrees with InputRange, so check the volts"),
        (context.warn, unsigned, "InputInverted is neither True nor False, so check the polarity"),
        (
            context.note,
            inverted,
            "The input was inverted. The samples are as recorded, and a negative scale rights them",
        ),
    ):
        if names:
            tell(f"{message}: {some(names)}.")
    if late:
        context.note(f"A filter delay of up to {longest_ms:g} ms was not compensated in {some(late)}. {delay}")


def some(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def _of_wire(header: Header, key: str, wire: int, n_wires: int) -> float | None:
    values = header.numbers(key)
    return values[wire] if len(values) == n_wires else values[0] if len(values) == 1 else None
