"""The .set file: gains and wiring."""

import re
from pathlib import Path

import spikeloom
from spikeloom.formats.axona._header import Header, Unusable

WIRES = 4
_LARGEST_BYTES = 2**22
_MODES = ("signal", "reference", "-signal", "-reference", "signal - reference", "reference - signal", "grounded")
SIGN_CORRECTED = "sign corrected"
_INVERTING_MODES = (2, 3, 5)
_REFERENCED_MODES = (1, 3, 4, 5)
# Only these are kept: the file also holds personal paths and a proxy password.
_KEPT = re.compile(
    r"sw_version|duration|adc_fullscale_mv|rawrate|pretrigsamps|spike2msmode|tracked_spots"
    r"|saveegf|mode128channels|stim_pwidth"
    r"|(collectmask|colactive|lightbearing|ref)_\d+|(gain|mode|filter|filt[a-z]+\d?|[ab]_in|eeg|saveeeg)_ch_\d+"
)
_SCALING = re.compile(r"adc_fullscale_mv|rawrate|(gain|eeg)_ch_\d+", re.I)


def read_set(path: Path, context: spikeloom.ReadContext) -> Header:
    with path.open("rb") as file:
        data = file.read(_LARGEST_BYTES + 1)
    if len(data) > _LARGEST_BYTES:
        raise Unusable("it is larger than 4 MB, which no .set file is")
    settings = Header.parse(data)
    if not any(map(_KEPT.fullmatch, settings.entries)):
        raise Unusable("it holds no settings")
    key, *value = spikeloom.decode_text(data).rpartition("\n")[2].split() or [""]
    if value and _SCALING.fullmatch(key):
        context.warn(f"{path.name} ends within its line for {key}. If it was cut short, that value is wrong.")
    return settings


def shareable(settings: Header) -> dict[str, str]:
    return {key: value for key, value in settings.entries.items() if _KEPT.fullmatch(key)}


def switched_on(settings: Header, prefix: str) -> set[int]:
    """The numbers N for which ``<prefix>N`` is 1."""
    matches = (re.fullmatch(rf"{prefix}(\d{{1,3}})", key, re.I) for key in settings.entries)
    return {int(match[1]) for match in matches if match and settings.whole(match[0]) == 1}


def wire(settings: Header, number: int, sample_bytes: int, correct_polarity: bool) -> spikeloom.Channel:
    """The system's channel ``number``, from 0, named as a wire of its tetrode."""
    tetrode = f"t{number // WIRES + 1}"
    return channel(settings, tetrode + "abcd"[number % WIRES], tetrode, number, sample_bytes, correct_polarity)


def channel(
    settings: Header, name: str, group: str, number: int | None, sample_bytes: int, correct_polarity: bool
) -> spikeloom.Channel:
    """``number`` counts the system's channels from 0, and is None if it is not known."""
    full_scale_mv, gain = settings.number("ADC_fullscale_mv"), settings.number(f"gain_ch_{number}")
    scale = float("nan")
    if full_scale_mv and gain and 0 < full_scale_mv < 1e6 and 1e-3 < gain < 1e9:
        scale = full_scale_mv / 1000 / (gain * 2 ** (8 * sample_bytes - 1))
    mode = settings.whole(f"mode_ch_{number}")
    inverted = mode in _INVERTING_MODES
    notes = [] if number is None else [f"Axona channel {number + 1}"]
    if gain:
        notes.append(f"gain {gain:g}")
    if mode is not None and 0 <= mode < len(_MODES):
        notes.append(f"mode {mode} ({_MODES[mode]})")
    slot = settings.whole(f"b_in_ch_{number}")
    if mode in _REFERENCED_MODES and (reference := settings.whole(f"ref_{slot}")) is not None:
        notes.append(f"reference from channel {reference + 1}")
    if inverted:
        notes.append(SIGN_CORRECTED if correct_polarity else "sign as recorded")
    return spikeloom.Channel(
        name,
        volts_per_step=-scale if inverted and correct_polarity else scale,
        group=group,
        inverted=inverted and not correct_polarity,
        notes="; ".join(notes),
    )
