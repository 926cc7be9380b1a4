"""Reading and damaging the raw files of Neuralynx and Neurosuite sessions."""

import re

import numpy as np
import pynwb
import pytest

import spikeloom
from spikeloom.importing.sources import find_reader, read_session
from spikeloom.registry.discovery import installed


def read(path, **options):
    return read_session(path, find_reader(path, None, installed()), {"timezone": "UTC", **options})


def refusal(path, **options):
    with pytest.raises(spikeloom.SpikeloomError) as caught:
        read(path, **options)
    assert "fault in the reader" not in str(caught.value)
    return str(caught.value)


def converted(path, out, **options):
    spikeloom.convert(path, out, force=True, **options)
    assert pynwb.validate(path=out) == []
    return spikeloom.open(out)


def warned(session, words):
    return [message for message in session.warnings if words in message]


def noted(session, words):
    return [message for message in session.notes if words in message]


def edit(path, old, new):
    data = path.read_bytes()
    assert re.search(old, data, re.S)
    path.write_bytes(re.sub(old, new, data, count=1, flags=re.S))


def cut(path, n_bytes):
    path.write_bytes(path.read_bytes()[:-n_bytes])


def times_of(signal):
    return np.concatenate([signal.times_s(segment) for segment in signal.segments])


def amounts(recording):
    """How much of each kind there is. Everything lazy is read."""
    arrays = [signal.samples for signal in recording.signals]
    arrays += [part for group in recording.groups for part in (group.waveforms, group.features) if part is not None]
    return np.array(
        [
            sum(np.asarray(array).size for array in arrays),
            sum(len(group.times_s) for group in recording.groups),
            len(recording.raw_tracking.times_s) if recording.raw_tracking else 0,
            sum(map(len, recording.events.values())),
        ]
    )


def damaged(data, rng, header_bytes, text_bytes):
    """Yields each kind of damage. The body begins at ``header_bytes``; the first ``text_bytes`` are worth aiming at."""

    def anywhere():
        in_body = header_bytes < len(data) and rng.random() < 0.75
        return int(rng.integers(header_bytes, len(data)) if in_body else rng.integers(min(text_bytes, len(data))))

    def overwritten(at, patch):
        return data[:at] + patch[: len(data) - at] + data[at + len(patch) :]

    yield "cut", data[: anywhere()]
    yield "zeroed", overwritten(anywhere(), bytes(int(rng.integers(1, 4096))))
    yield "noise", overwritten(anywhere(), rng.bytes(int(rng.integers(1, 4096))))
    yield "ones", overwritten(anywhere(), b"\xff" * int(rng.integers(1, 2048)))
    flipped = bytearray(data)
    for _ in range(int(rng.integers(1, 200))):
        flipped[anywhere()] ^= 1 << int(rng.integers(8))
    yield "flipped", bytes(flipped)
    at = anywhere()
    yield "shifted", data[:at] + data[at + int(rng.integers(1, 30)) :]
    yield "repeated", data + data[header_bytes:]
    if numbers := list(re.finditer(rb"\d[\d.]*", data[:text_bytes])):
        number = numbers[rng.integers(len(numbers))]
        lie = rng.choice([b"0", b"-1", b"nan", b"1e308", b"999999999999", b"1e-300", b"", b"7"])
        lying = data[: number.start()] + lie + data[number.end() : max(header_bytes, number.end())]
        yield (
            "lying",
            lying.ljust(header_bytes, b"\0")[: header_bytes or None] + data[max(header_bytes, number.end()) :],
        )


def fuzz(folder, name, seed, rounds, *, header_bytes=0, text_bytes=10**6, out=None, **options):
    """Damages one file in every way. Yields the kind of damage, the bytes, and the session, unless it was refused."""
    path, rng = folder / name, np.random.default_rng(seed)
    original = path.read_bytes()
    variants = [("empty", b""), ("garbage", rng.bytes(len(original)))]
    variants += [variant for _ in range(rounds) for variant in damaged(original, rng, header_bytes, text_bytes)]
    through_nwb = rng.integers(2, len(variants))
    for number, (kind, data) in enumerate(variants):
        path.write_bytes(data)
        try:
            session = read(folder, **options)
        except spikeloom.SpikeloomError as error:
            assert "fault in the reader" not in str(error), (kind, error)
            assert str(folder) in str(error), (kind, error)
            continue
        yield kind, data, session
        if out and number >= through_nwb:
            assert (amounts(converted(folder, out, **options)) == amounts(session.recording)).all()
            out = None
    path.write_bytes(original)
